// Joins what a view class declares with the settings, once, into what its requests run on.

import { titleOf } from '../core/class-names.js';
import { ImproperlyConfigured } from '../core/option-validators.js';
import { type Policy, type PolicyList, buildPolicy } from '../policies/policy.js';
import { checkRates } from '../policies/throttling/limits.js';
import { AnonRateThrottle, UserRateThrottle } from '../policies/throttling/throttles.js';
import { type Declaration, type ServedMethod, overrides } from './declaration.js';
import { mergeEnvelopes } from './envelope.js';
import type { ViewSchema } from './operation.js';
import type { ResolvedSettings } from './settings.js';

/** What one `asView()` serves. */
export interface Endpoint {
  /** A new instance of the view, with the policies that hold for a method. It has no request yet. */
  viewFor(method: string, settings: ResolvedSettings): object;
  /** Each method that has a handler. No view is constructed. */
  methods(settings: ResolvedSettings): ServedMethod[];
}

/** By the middleware that `asView()` returned. */
export const endpoints = new WeakMap<object, Endpoint>();

export function endpointOf(middleware: object): Endpoint | undefined {
  return endpoints.get(middleware);
}

export interface ViewConfig extends ResolvedSettings {
  readonly declaration: Declaration;
  readonly endpoint: Endpoint;
  /** The settings alone, without the view's own options. */
  readonly settings: ResolvedSettings;
  readonly throttleScope: string | null;
  readonly viewName: string;
  readonly description: string;
  readonly schema?: ViewSchema | null;
  readonly atomic?: boolean;
  readonly handlers: ReadonlyMap<string, string>;
  readonly allowedMethods: readonly string[];
  /** Returns instances for a list from one of the view's `get…` methods, which may hold classes. */
  build<T extends Policy<string>>(list: PolicyList<T>, kind: T['policyKind']): readonly T[];
}

export function configure(
  declaration: Declaration,
  endpoint: Endpoint,
  settings: ResolvedSettings,
): ViewConfig {
  const { options } = declaration;
  const className = declaration.View.name;
  const merged = { ...settings, ...options, throttleScope: options.throttleScope ?? null };
  checkRates(merged.throttles, merged.throttleScope, merged.throttleRates, className);
  checkScopeIsUsed(declaration, settings);

  const handlers = new Map(declaration.handlers);
  const describesItself =
    handlers.get('OPTIONS') === 'options' && !overrides(declaration, 'options');
  if (describesItself && !merged.metadata) handlers.delete('OPTIONS');

  return {
    ...merged,
    declaration,
    endpoint,
    settings,
    limits: { ...settings.limits, ...options.limits },
    envelope: mergeEnvelopes(settings.envelope, options.envelope),
    viewName: options.viewName ?? titleOf(declaration.View),
    description: options.description ?? '',
    handlers,
    allowedMethods: [...handlers.keys()],
    build: policyBuilder(className),
  };
}

function policyBuilder(className: string): ViewConfig['build'] {
  const built = new WeakMap<object, Policy<string>>();
  return <T extends Policy<string>>(list: PolicyList<T>, kind: T['policyKind']) =>
    list.map((written) => {
      const known = built.get(written);
      if (known?.policyKind === kind) return known as T;
      const policy = buildPolicy<T>(written, kind, `A list that ${className} gave`);
      built.set(written, policy);
      return policy;
    });
}

/** A scope that no throttle reads looks like a limit, and is none. */
function checkScopeIsUsed(declaration: Declaration, settings: ResolvedSettings): void {
  const { options } = declaration;
  const className = declaration.View.name;
  if (!options.throttleScope || overrides(declaration, 'getThrottles')) return;

  const throttles = options.throttles ?? settings.given.throttles;
  const isSwitchedOff = throttles?.length === 0;
  const mayBeRead = throttles?.some(
    ({ constructor }) => constructor !== AnonRateThrottle && constructor !== UserRateThrottle,
  );
  if (isSwitchedOff || mayBeRead) return;
  throw new ImproperlyConfigured(
    `${className} has the throttleScope "${options.throttleScope}", but no throttle that uses it. ` +
      'Add ScopedRateThrottle to its throttles, or to those of restFramework().',
  );
}
