// Turns a view class into Koa middleware.

import type { Context, Middleware } from 'koa';
import { type Subject, checkMembers } from '../core/member-checks.js';
import { memoize } from '../core/memoize.js';
import { isOverridden, memberNames } from '../core/objects.js';
import {
  ImproperlyConfigured,
  type Validators,
  checkOptions,
  validateOptions,
} from '../core/option-validators.js';
import type { Limits } from '../http/limits.js';
import { holdsPolicy } from '../policies/policy.js';
import { POLICY_VALIDATORS } from './option-validators.js';
import { settingsOf } from './rest-framework.js';
import { type ResolvedSettings, SETTING_NAMES } from './settings.js';
import { type Declaration, type Endpoint, type ViewConfig, configure } from './view-config.js';

/** Where a view instance keeps its configuration, out of the way of a subclass's own members. */
export const CONFIG = Symbol('config');

interface View {
  [CONFIG]: ViewConfig;
  dispatch(ctx: Context): Promise<void>;
}

interface ViewClass {
  new (): View;
  readonly prototype: object;
  readonly $kind: ViewKind;
}

/** What sets one family of view classes apart at start-up. */
export interface ViewKind {
  /** Which of the member checks apply. */
  readonly memberChecks: Subject['kinds'];
  /** The options that the class takes. */
  readonly validators: Validators;
  /** Throws if options that are each valid do not work together. */
  check?(View: never, options: never, specimen: never): void;
  /** By default, each HTTP method is served by the handler of its name. */
  methodTable?(View: never, view: object): MethodTable;
}

/** The handler of each HTTP method, and the options that hold for that method alone. */
export interface MethodTable {
  readonly handlers: ReadonlyMap<string, string>;
  readonly overrides?: ReadonlyMap<string, object>;
}

/** The key in a method table's `overrides` for the methods that have none of their own. */
export const OTHER_METHODS = '*';

const endpoints = new WeakMap<object, Endpoint>();

/** What a middleware serves, if it came from `asView()`. */
export function endpointOf(middleware: object): Endpoint | undefined {
  return endpoints.get(middleware);
}

/** Checks a view class and makes its middleware. `base` is APIView, which imports this module. */
export function viewMiddleware(
  Declared: ViewClass,
  base: ViewClass,
  overrides?: object,
): Middleware {
  const endpoint = {
    viewFor: (method: string, settings: ResolvedSettings): View =>
      (byMethod.get(method) ?? otherwise)(settings),
  };
  const View = overrides === undefined ? Declared : withOverrides(Declared, overrides, base);
  const common = factoryOf(View, base, endpoint);
  const byMethod = new Map<string, typeof common>();
  for (const [method, own] of methodTableOf(View, View.prototype).overrides ?? []) {
    byMethod.set(method, factoryOf(withOverrides(View, own, base), base, endpoint));
  }
  const otherwise = byMethod.get(OTHER_METHODS) ?? common;

  const middleware = (ctx: Context): Promise<void> =>
    endpoint.viewFor(ctx.req.method!, settingsOf(ctx)).dispatch(ctx);
  endpoints.set(middleware, endpoint);
  return Object.defineProperty(middleware, 'name', { value: View.name });
}

function factoryOf(
  View: ViewClass,
  base: ViewClass,
  endpoint: Endpoint,
): (settings: ResolvedSettings) => View {
  const declaration = { ...declare(View, base), endpoint };
  const configFor = memoize((settings: ResolvedSettings) => configure(declaration, settings));
  return (settings) => {
    const view = new View();
    view[CONFIG] = configFor(settings);
    return view;
  };
}

/** What can be overridden: the options of the class's kind, and the static fields that it adds. */
export function overridableNames(View: { $kind?: ViewKind }, base: object): string[] {
  const reserved = memberNames(base);
  const own = memberNames(View).filter((name) => !reserved.includes(name));
  return [...new Set([...Object.keys(View.$kind?.validators ?? {}), ...own])];
}

/** Overrides become the static fields of a subclass, so that there is one way to read options. */
function withOverrides(View: ViewClass, overrides: object, base: ViewClass): ViewClass {
  checkOptions(`${View.name}.asView()`, overrides, overridableNames(View, base));

  const Overridden = class extends View {};
  for (const [name, value] of Object.entries({ ...overrides, name: View.name })) {
    if (value !== undefined) Object.defineProperty(Overridden, name, { value, configurable: true });
  }
  return Overridden;
}

function declare(View: ViewClass, base: ViewClass): Omit<Declaration, 'endpoint'> {
  const specimen = new View();
  const { memberChecks: kinds, validators } = View.$kind;
  const known = Object.keys(validators);
  checkMembers({
    kinds,
    Class: View,
    instance: specimen,
    known,
    settings: SETTING_NAMES,
    holdsPolicy,
  });
  for (const name of Object.keys(POLICY_VALIDATORS)) {
    if (!(name in View) || Reflect.get(View, name) !== undefined) continue;
    throw new ImproperlyConfigured(
      `${View.name}.${name} is undefined. Check its import, or write null to switch it off.`,
    );
  }

  const options = validateOptions(validators, View, (name) => `${View.name}.${name}`);
  options.limits = inheritedLimits(View);
  View.$kind.check?.(View as never, options as never, specimen as never);
  return {
    className: View.name,
    options,
    handlers: methodTableOf(View, specimen).handlers,
    overrides: (method) => isOverridden(specimen, base, method as keyof View),
  };
}

/** Each limit is inherited by itself, so that naming one does not loosen another. */
function inheritedLimits(View: { name: string; limits?: unknown }): Partial<Limits> {
  if (View.limits === undefined) return {};
  const inherited = inheritedLimits(Object.getPrototypeOf(View) as typeof View);
  return { ...inherited, ...POLICY_VALIDATORS.limits(View.limits, `${View.name}.limits`) };
}

function methodTableOf(View: ViewClass, view: object): MethodTable {
  const table = View.$kind.methodTable?.(View as never, view);
  return table ?? { handlers: handlerTable(view, (method) => method) };
}

/** The handler of each method: the one of its name, or else for HEAD that of GET. */
export function handlerTable(
  view: object,
  nameFor: (method: string) => string | undefined,
): Map<string, string> {
  const handlers = new Map<string, string>();
  for (const method of ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS']) {
    const name = nameFor(method.toLowerCase());
    const handler: unknown = name === undefined ? undefined : Reflect.get(view, name);
    if (typeof handler === 'function') handlers.set(method, name!);
    else if (method === 'HEAD' && handlers.has('GET')) handlers.set(method, handlers.get('GET')!);
  }
  return handlers;
}

export function notAViewClass(): ImproperlyConfigured {
  return new ImproperlyConfigured(
    'asView needs a subclass of APIView. Write OrderView.asView(), with the parentheses, ' +
      'or asView(OrderView).',
  );
}
