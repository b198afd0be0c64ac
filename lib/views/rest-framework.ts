// Carries settings from the middleware to the views, on each request's own context.

import type { Context, Middleware, Next } from 'koa';
import { memoize } from '../core/memoize.js';
import { message } from '../core/messages.js';
import { onDirectMount, whenLeavingMount } from '../http/compat/koa-mount.js';
import { type RouteTable, routesOf } from '../http/compat/koa-router.js';
import type { App } from '../http/compat/koa.js';
import { defaultExceptionHandler } from '../http/exception-handlers.js';
import { ParseError } from '../http/exceptions.js';
import { samplePath, servedMethods, viewsOfApp } from './app-routes.js';
import {
  type PassedSettings,
  checkMountOrder,
  checkNoBareViews,
  refuseBareMount,
  settingsByMiddleware,
  settingsOnRouter,
} from './mount-order.js';
import type { Settings } from './options.js';
import { type ResolvedSettings, readSettings, resolveSettings } from './settings.js';
import { findingsOf, refuse } from './strict.js';
import { wrap } from './wrapping.js';

/** One `restFramework()` that a request has passed through. */
interface Scope extends PassedSettings {
  readonly settings: ResolvedSettings;
  readonly outer: Scope | undefined;
  /** Set when the request leaves the mounted app that these settings belong to. */
  hasExited: boolean;
}

const SCOPE = Symbol('restFramework');

/**
 * Applies its settings to every view that comes after it. A second one, in a mounted app for
 * instance, changes only what it names.
 *
 * @example
 * app.use(restFramework({ permissions: [IsAuthenticated], authenticators: [tokens] }));
 * app.use(router.routes());
 */
export function restFramework(settings: Settings = {}): Middleware {
  const given = readSettings(settings);
  const alone = resolveSettings(given);
  const within = memoize((outer: ResolvedSettings) => resolveSettings(given, outer));
  const over = (outer?: ResolvedSettings): ResolvedSettings => (outer ? within(outer) : alone);
  const checkApp = memoize((app: App) => {
    checkNoBareViews(app);
    if (given.strict) checkStrictViews(app);
  });

  function restFramework(ctx: Context, next: Next): Promise<unknown> {
    checkApp(ctx.app);
    try {
      // Koa throws here at a target such as "http://[/", and a router would make a 500 of that.
      void ctx.path;
    } catch {
      const refusal = defaultExceptionHandler(new ParseError(message('invalid_target')));
      ctx.body = wrap(alone.envelope ?? {}, refusal).data;
      ctx.status = 400;
      return Promise.resolve();
    }
    const outer = scopeOf(ctx);
    const scope: Scope = {
      middleware: restFramework,
      settings: over(outer?.settings),
      outer,
      hasExited: false,
    };
    ctx[SCOPE] = scope;
    whenLeavingMount(ctx, () => (scope.hasExited = true));
    return next();
  }
  settingsByMiddleware.set(restFramework, over);
  return onDirectMount(restFramework, refuseBareMount);
}

/** Settings meet their app only at its first request. A mistake anywhere then stops the whole app. */
function checkStrictViews(app: App): void {
  const served = viewsOfApp(app).flatMap((mounted) => {
    const settings = mounted.settingsAt(samplePath(mounted));
    return settings?.strict ? servedMethods(mounted, settings) : [];
  });
  refuse(served.flatMap((each) => findingsOf(each)));
}

/** The settings for a view that this request has reached. */
export function settingsOf(ctx: Context): ResolvedSettings {
  const scope = scopeOf(ctx);
  checkMountOrder(ctx, scope);
  return scope?.settings ?? defaultsOf(ctx.app);
}

/** The settings, if any, that this request had when it entered the router that is serving it. */
export function settingsOutside(ctx: Context, router: RouteTable): ResolvedSettings | undefined {
  const inside = settingsOnRouter(routesOf(router)).map(({ middleware }) => middleware);
  let scope = scopeOf(ctx);
  while (scope && (scope.hasExited || inside.includes(scope.middleware))) scope = scope.outer;
  return scope?.settings;
}

/** The settings of an app's views that no `restFramework()` comes before. */
export const defaultsOf = memoize((_app: object) => resolveSettings({}));

function scopeOf(ctx: Context): Scope | undefined {
  let scope = ctx[SCOPE] as Scope | undefined;
  while (scope?.hasExited) scope = scope.outer;
  return scope;
}
