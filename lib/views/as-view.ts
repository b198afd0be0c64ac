// Turns a view class into Koa middleware.

import type { Context, Middleware } from 'koa';
import { memoize } from '../core/memoize.js';
import { memberNames } from '../core/objects.js';
import { ImproperlyConfigured, checkOptions } from '../core/option-validators.js';
import type { CallKind } from '../core/pending-calls.js';
import { trackHooks, trackOwnHook } from '../core/track-hooks.js';
import { isSafeMethod } from '../http/request.js';
import {
  OTHER_METHODS,
  type ViewClass,
  type ViewKind,
  declare,
  methodTableOf,
  overrides,
  specimenOf,
} from './declaration.js';
import { callsOfView, trackedDispatch } from './hook-tracking.js';
import { settingsOf } from './rest-framework.js';
import type { ResolvedSettings } from './settings.js';
import { findingsOf, refuse } from './strict.js';
import { type Endpoint, type ViewConfig, configure, endpoints } from './view-config.js';

/** Where a view instance keeps its configuration, out of the way of a subclass's own members. */
export const CONFIG = Symbol('config');

interface View {
  [CONFIG]: ViewConfig;
  dispatch(ctx: Context): Promise<void>;
}

/** Checks a view class and makes its middleware. `base` is APIView, which imports this module. */
export function viewMiddleware(Declared: ViewClass, base: ViewClass, options?: object): Middleware {
  const factoryFor = (method: string): ViewFactory => byMethod.get(method) ?? otherwise;
  const endpoint: Endpoint = {
    viewFor: (method, settings) => factoryFor(method).create(settings),
    methods: (settings) =>
      [...common.configFor(settings).handlers].map(([method, handler]) => {
        const config = factoryFor(method).configFor(settings);
        return { declaration: config.declaration, config, method, handler };
      }),
  };
  const View = options === undefined ? Declared : withOverrides(Declared, options, base);
  const common = new ViewFactory(View, specimenOf(Declared), endpoint, {});
  const byMethod = new Map<string, ViewFactory>();
  for (const [method, own] of methodTableOf(View, View.prototype).overrides ?? []) {
    const Action = withOverrides(View, own, base);
    byMethod.set(method, new ViewFactory(Action, specimenOf(Declared), endpoint, own));
  }
  const otherwise = byMethod.get(OTHER_METHODS) ?? common;
  const checkStrictly = memoize((settings: ResolvedSettings) =>
    refuse(endpoint.methods(settings).flatMap((served) => findingsOf(served))),
  );

  const middleware = (ctx: Context): Promise<void> => {
    const settings = settingsOf(ctx);
    const factory = factoryFor(ctx.req.method!);
    const view = factory.create(settings);
    if (settings.strict) checkStrictly(settings);
    return factory.overridesDispatch ? trackedDispatch(view, ctx) : view.dispatch(ctx);
  };
  endpoints.set(middleware, endpoint);
  return Object.defineProperty(middleware, 'name', { value: View.name });
}

/** Makes the instances of a class, with its options laid over the settings. */
class ViewFactory {
  overridesDispatch = false;
  configFor!: (settings: ResolvedSettings) => ViewConfig;
  /** The hooks that each instance has as a field, such as an arrow function. */
  #fieldHooks: [name: string, kind: CallKind][] = [];

  constructor(
    private readonly View: ViewClass,
    private specimen: object | null,
    private readonly endpoint: Endpoint,
    private readonly actionOptions: object,
  ) {
    this.#declare(specimen ?? (Object.create(View.prototype) as object));
  }

  create(settings: ResolvedSettings): View {
    const view = new this.View() as View;
    // A class that cannot be constructed at start-up shows its fields only now.
    if (!this.specimen) this.specimen = this.#declare(view);
    for (const [name, kind] of this.#fieldHooks) trackOwnHook(view, name, kind, callsOfView);
    view[CONFIG] = this.configFor(settings);
    return view;
  }

  #declare(specimen: object): object {
    const declaration = declare(this.View, specimen, this.actionOptions);
    this.configFor = memoize((settings) => configure(declaration, this.endpoint, settings));
    this.overridesDispatch = overrides(declaration, 'dispatch');

    const hooks: Record<string, CallKind> = this.overridesDispatch ? { dispatch: 'write' } : {};
    for (const [method, name] of declaration.handlers) {
      hooks[name] = isSafeMethod(method) ? 'read' : 'write';
    }
    Object.assign(hooks, this.View.$kind.hooks);
    trackHooks(this.View.prototype, hooks, callsOfView);
    this.#fieldHooks = Object.entries(hooks).filter(([name]) => Object.hasOwn(specimen, name));
    return specimen;
  }
}

/** What can be overridden: the options of the class's kind, and the static fields that it adds. */
export function overridableNames(View: { $kind?: ViewKind }, base: object): string[] {
  const reserved = memberNames(base);
  const own = memberNames(View).filter((name) => !reserved.includes(name));
  return [...new Set([...Object.keys(View.$kind?.validators ?? {}), ...own])];
}

/** Overrides become the static fields of a subclass, so that there is one way to read options. */
function withOverrides(View: ViewClass, options: object, base: ViewClass): ViewClass {
  checkOptions(`${View.name}.asView()`, options, overridableNames(View, base));

  const Overridden = class extends View {};
  for (const [name, value] of Object.entries({ ...options, name: View.name })) {
    if (value !== undefined) Object.defineProperty(Overridden, name, { value, configurable: true });
  }
  return Overridden;
}

export function notAViewClass(): ImproperlyConfigured {
  return new ImproperlyConfigured(
    'asView needs a subclass of APIView. Write OrderView.asView(), with the parentheses, ' +
      'or asView(OrderView).',
  );
}
