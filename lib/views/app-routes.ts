// Finds the views of an app, each with the settings that reach it.

import {
  type Route,
  type RouteTable,
  readableRoutes,
  routerOf,
} from '../http/compat/koa-router.js';
import { type App, middlewareOf } from '../http/compat/koa.js';
import type { ServedMethod } from './declaration.js';
import { settingsByMiddleware } from './mount-order.js';
import type { ResolvedSettings } from './settings.js';
import { type Endpoint, endpointOf } from './view-config.js';

export interface MountedView {
  /** Null for a view that was given to `app.use`. */
  readonly route: Route | null;
  readonly endpoint: Endpoint;
  /** The settings for a request to this path. Undefined if no `restFramework()` comes before. */
  settingsAt(path: string): ResolvedSettings | undefined;
  /** Whether a `restFramework()` that is meant for this path comes after the view. */
  isBeforeSettings(path: string): boolean;
}

export function viewsOfApp(app: App, outer?: ResolvedSettings): MountedView[] {
  const stack = middlewareOf(app);
  return stack.flatMap((middleware, position): MountedView[] => {
    const settings = settingsAfter(stack.slice(0, position), outer);
    const isEarly = hasSettings(stack.slice(position));
    const router = routerOf(middleware);
    if (router) return viewsOfRouter(router, settings, isEarly);
    const endpoint = endpointOf(middleware);
    if (!endpoint) return [];
    return [{ route: null, endpoint, settingsAt: () => settings, isBeforeSettings: () => isEarly }];
  });
}

export function viewsOfRouter(
  router: RouteTable,
  outer: ResolvedSettings | undefined,
  isEarly = false,
): MountedView[] {
  const routes = readableRoutes([router]);
  const uses = routes.filter(({ methods }) => methods.length === 0);
  return routes.flatMap((route, position): MountedView[] => {
    const viewAt = route.handlers.findIndex(endpointOf);
    if (viewAt < 0 || isSuffixVariant(route, routes)) return [];
    const around = (path: string, isBefore: boolean): object[] => [
      ...uses
        .filter((use) => routes.indexOf(use) < position === isBefore && use.matches(path))
        .flatMap((use) => use.handlers),
      ...(isBefore ? route.handlers.slice(0, viewAt) : route.handlers.slice(viewAt)),
    ];
    return [
      {
        route,
        endpoint: endpointOf(route.handlers[viewAt]!)!,
        settingsAt: (path) => settingsAfter(around(path, true), outer),
        isBeforeSettings: (path) => isEarly || hasSettings(around(path, false)),
      },
    ];
  });
}

/** A path that a view's route matches, where any value would do for a parameter. */
export function samplePath({ route }: MountedView): string {
  const pattern = typeof route?.path === 'string' ? route.path : '';
  return pattern.replace(/[{}]/g, '').replace(/[:*]\w+/g, '-') || '/';
}

/** The settings, if any, that hold once a request has passed through middleware of any kind. */
export function settingsAfter(
  stack: readonly object[],
  before: ResolvedSettings | undefined,
): ResolvedSettings | undefined {
  return stack.reduce<ResolvedSettings | undefined>(
    (settings, middleware) => settingsByMiddleware.get(middleware)?.(settings) ?? settings,
    before,
  );
}

function hasSettings(stack: readonly object[]): boolean {
  return stack.some((middleware) => settingsByMiddleware.has(middleware));
}

/** The methods of a view that its route passes on to it. */
export function servedMethods(
  { route, endpoint }: MountedView,
  settings: ResolvedSettings,
): ServedMethod[] {
  const isRouted = (method: string): boolean =>
    !route?.methods.length || route.methods.includes(method);
  return endpoint.methods(settings).filter(({ method }) => isRouted(method));
}

/** Whether a route only adds a format suffix to another: `/books.:format` beside `/books/`. */
function isSuffixVariant(route: Route, routes: readonly Route[]): boolean {
  const hasSuffix = ({ path }: Route): boolean => String(path).endsWith('.:format');
  const view = route.handlers.find(endpointOf)!;
  return (
    hasSuffix(route) && routes.some((other) => !hasSuffix(other) && other.handlers.includes(view))
  );
}
