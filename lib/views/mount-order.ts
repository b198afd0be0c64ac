// Finds settings and views that are mounted in an order, or a way, that would leave a view open.

import type { Context } from 'koa';
import { memoize, memoizeByLength } from '../core/memoize.js';
import { ImproperlyConfigured } from '../core/option-validators.js';
import {
  type Route,
  isMatchedRoute,
  readableRoutes,
  routersOn,
  routesOf,
  servingRouter,
} from '../http/compat/koa-router.js';
import { type App, middlewareOf } from '../http/compat/koa.js';
import type { ResolvedSettings } from './settings.js';

/** Every `restFramework()` middleware, with how it changes the settings that come before it. */
export const settingsByMiddleware = new WeakMap<
  object,
  (outer?: ResolvedSettings) => ResolvedSettings
>();

/** The `restFramework()` middleware that a request has passed through, innermost first. */
export interface PassedSettings {
  readonly middleware: object;
  readonly outer: PassedSettings | undefined;
}

const MOUNTED_TOO_LATE =
  'A view was reached before restFramework(), so it would run without the settings. ' +
  'Move app.use(restFramework(...)) above the views and routers.';

const SKIPPED_ON_ROUTER =
  "A view was reached without its router's restFramework(). Put that above the routes and " +
  'before the view, on a router that is not exclusive and shares its prefix with no other.';

/** Without this, a view that was reached too early would run on the defaults, which are public. */
export function checkMountOrder(ctx: Context, passed: PassedSettings | undefined): void {
  for (const middleware of settingsOnApp(middlewareOf(ctx.app))) {
    if (!hasPassed(passed, middleware)) throw new ImproperlyConfigured(MOUNTED_TOO_LATE);
  }
  const router = servingRouter(ctx);
  if (!router) return;
  for (const { route, middleware } of settingsOnRouter(routesOf(router))) {
    if (hasPassed(passed, middleware)) continue;
    if (route.methods.length > 0) {
      if (isMatchedRoute(ctx, route)) throw new ImproperlyConfigured(SKIPPED_ON_ROUTER);
      continue;
    }
    if (route.matches(ctx.path)) throw new ImproperlyConfigured(SKIPPED_ON_ROUTER);
    // @koa/router matches routes case-insensitively, but the prefix of `use()` case-sensitively.
    if (route.matchesIgnoringCase(ctx.path)) ctx.throw(404);
  }
}

function hasPassed(passed: PassedSettings | undefined, middleware: object): boolean {
  return (
    passed !== undefined &&
    (passed.middleware === middleware || hasPassed(passed.outer, middleware))
  );
}

const settingsOnApp = memoizeByLength((stack: readonly object[]) =>
  stack.filter((middleware) => settingsByMiddleware.has(middleware)),
);

export const settingsOnRouter = memoize((routes: readonly Route[]) =>
  routes.flatMap((route) =>
    route.handlers
      .filter((middleware) => settingsByMiddleware.has(middleware))
      .map((middleware) => ({ route, middleware })),
  ),
);

export function refuseBareMount(): never {
  throw new ImproperlyConfigured(
    'restFramework() was mounted alone, where no view can follow it. ' +
      'Mount an app, or a list of middleware, that holds the views too.',
  );
}

/** Looks through an app's routers for view classes, which a router takes for any other function. */
export function checkNoBareViews(app: App): void {
  const routes = readableRoutes(routersOn(app));
  const View = routes.flatMap((route) => route.handlers).find((each) => 'asView' in each);
  if (View) throw bareView((View as { name?: string }).name ?? 'A view');
}

/** The error for a view class that was passed to Koa in place of its middleware. */
export function bareView(name: string): ImproperlyConfigured {
  return new ImproperlyConfigured(`${name} is a class, not middleware. Write ${name}.asView().`);
}
