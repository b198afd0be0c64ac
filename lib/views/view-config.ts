// Joins what a view class declares with the settings, once, into what its requests run on.

import { ImproperlyConfigured, type ValidOptions } from '../core/option-validators.js';
import { displayName } from '../core/text.js';
import { type Policy, type PolicyList, buildPolicy } from '../policies/policy.js';
import { checkRates } from '../policies/throttling/limits.js';
import { AnonRateThrottle, UserRateThrottle } from '../policies/throttling/throttles.js';
import type { ViewSchema } from './operation.js';
import type { VIEW_VALIDATORS } from './option-validators.js';
import type { ResolvedSettings } from './settings.js';

/** What one `asView()` serves. */
export interface Endpoint {
  /** A new instance of the view, with the policies that hold for a method. It has no request yet. */
  viewFor(method: string, settings: ResolvedSettings): object;
}

/** What is known of a view before any settings are. */
export interface Declaration {
  readonly className: string;
  readonly options: Partial<ValidOptions<typeof VIEW_VALIDATORS>>;
  /** The name of the handler for each HTTP method. */
  readonly handlers: ReadonlyMap<string, string>;
  readonly endpoint: Endpoint;
  /** Whether the view has its own version of one of APIView's methods. */
  overrides(method: 'options' | 'getThrottles'): boolean;
}

export interface ViewConfig extends ResolvedSettings {
  readonly endpoint: Endpoint;
  /** The settings alone, without the view's own options. */
  readonly settings: ResolvedSettings;
  readonly throttleScope: string | null;
  readonly viewName: string;
  readonly description: string;
  readonly schema?: ViewSchema | null;
  readonly handlers: ReadonlyMap<string, string>;
  readonly allowedMethods: readonly string[];
  /** Returns instances for a list from one of the view's `get…` methods, which may hold classes. */
  build<T extends Policy<string>>(list: PolicyList<T>, kind: T['policyKind']): readonly T[];
}

export function configure(declaration: Declaration, settings: ResolvedSettings): ViewConfig {
  const { className, options } = declaration;
  const merged = { ...settings, ...options, throttleScope: options.throttleScope ?? null };
  checkRates(merged.throttles, merged.throttleScope, merged.throttleRates, className);
  checkScopeIsUsed(declaration, settings);

  const handlers = new Map(declaration.handlers);
  const describesItself =
    handlers.get('OPTIONS') === 'options' && !declaration.overrides('options');
  if (describesItself && !merged.metadata) handlers.delete('OPTIONS');

  return {
    ...merged,
    endpoint: declaration.endpoint,
    settings,
    limits: { ...settings.limits, ...options.limits },
    viewName: options.viewName ?? displayName(className),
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
  const { className, options } = declaration;
  if (!options.throttleScope || declaration.overrides('getThrottles')) return;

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
