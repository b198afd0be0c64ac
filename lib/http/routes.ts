// Reads what @koa/router knows: which route matched, and the path of a route by its name.

import type { Context } from 'koa';
import { type ParamData, compile } from 'path-to-regexp';
import { ImproperlyConfigured } from './configuration.js';

type Scalar = string | number | bigint;

/** Values for the parameters of a route's path. */
export type RouteParams = Readonly<Record<string, Scalar | null | undefined>>;

/** Values for a query string. A list repeats its name; null and undefined are left out. */
export type QueryValues = Readonly<
  Record<string, Scalar | boolean | readonly (Scalar | boolean)[] | null | undefined>
>;

/** The parts of a layer of @koa/router that we read. */
export interface Route {
  readonly name?: string;
  readonly path: string | RegExp;
  readonly regexp: RegExp;
  readonly paramNames: readonly { readonly name: string; readonly type: string }[];
  /** None for middleware that was added by `router.use`. */
  readonly methods: readonly string[];
  readonly stack: readonly object[];
}

/** The parts of @koa/router that we read. */
export interface RouteTable {
  readonly stack: readonly Route[];
}

interface RoutedContext {
  router?: RouteTable;
  routeMatched?: boolean;
  routerName?: string;
  _matchedRoute?: string | RegExp;
}

/** The router that a middleware belongs to, if it came from `router.routes()`. */
export function routerOf(middleware: object): RouteTable | undefined {
  return (middleware as RoutedContext).router;
}

/** The router whose route the request is in. `ctx.router` may be one that it only passed through. */
export function servingRouter(ctx: Context): RouteTable | undefined {
  const { router, routeMatched } = ctx as RoutedContext;
  return routeMatched === false ? undefined : router;
}

/** The name of the route that matched, if it has one. */
export function matchedRouteName(ctx: Context): string | undefined {
  return (ctx as RoutedContext).routerName;
}

/** The path pattern of the route that matched. */
export function matchedPattern(ctx: Context): string {
  const pattern = (ctx as RoutedContext)._matchedRoute;
  return typeof pattern === 'string' ? pattern : '';
}

/** The path as the client sent it, before koa-mount took its prefix off. */
export function originalPath(ctx: Context): string {
  const { request, originalUrl: url } = ctx;
  if (url === request.url) return request.path || '/';
  // A target may be a whole URL, of any scheme. Only Koa's reading agrees with what was routed.
  const asSent = Object.create(request, { req: { value: { url } } }) as Context['request'];
  return asSent.path || '/';
}

/** What koa-mount has taken off the front of the path, through any number of mounts. */
export function mountPrefix(ctx: Context): string {
  if (ctx.mountPath === undefined) return '';
  const [original, inner] = [originalPath(ctx), ctx.path];
  if (original.endsWith(inner)) return original.slice(0, -inner.length).replace(/\/$/, '');
  return inner === '/' ? original : '';
}

/**
 * Calls `onLeave` if the request comes back out of the mount that it is now in, unanswered.
 * koa-mount gives no sign of that except for putting its prefix back on `ctx.path`, and by the time
 * a view runs another mount may have taken it off again. So the assignment itself is watched.
 */
export function whenLeavingMount(ctx: Context, onLeave: () => void): void {
  const mountPath = ctx.mountPath as string | undefined;
  if (mountPath === undefined) return;
  const inner = ctx.path;
  const original = originalPath(ctx);
  const isOutside = (path: string): boolean =>
    path === mountPath + inner ||
    (inner === '/' && path === mountPath) ||
    // `mountPath` may be left over from some other mount. The path as it was sent then tells.
    (path.length > inner.length && original.endsWith(path));

  const earlier = Object.getOwnPropertyDescriptor(ctx, 'path');
  Object.defineProperty(ctx, 'path', {
    configurable: true,
    get: () => ctx.request.path,
    set(path: string) {
      if (isOutside(path)) onLeave();
      if (earlier?.set) earlier.set.call(ctx, path);
      else ctx.request.path = path;
    },
  });
}

/** A named route of the router that is serving the request, or else of any router on the app. */
export function findRoute(ctx: Context, name: string): { route: Route; prefix: string } | null {
  const current = routerOf(ctx);
  const routers = ctx.app.middleware.map(routerOf);
  for (const router of [current, ...routers]) {
    const route = router?.stack.find((candidate) => candidate.name === name);
    if (route) return { route, prefix: routers.includes(router) ? '' : mountPrefix(ctx) };
  }
  return null;
}

const pathBuilders = new WeakMap<Route, (params: ParamData) => string>();

/** The path and query of a named route. The router's own `url()` mishandles absent parameters. */
export function routePath(
  ctx: Context,
  name: string,
  params: RouteParams,
  query: QueryValues,
): string {
  const { route, prefix } = findRoute(ctx, name) ?? {};
  if (typeof route?.path !== 'string') {
    throw new ImproperlyConfigured(
      `No route with a text path is named "${name}". ` +
        `Name one where you add it: router.all('${name}', '/path', View.asView()).`,
    );
  }
  let build = pathBuilders.get(route);
  if (!build) pathBuilders.set(route, (build = compile(route.path)));

  const values: ParamData = {};
  for (const [key, value] of Object.entries(params)) {
    // An empty value would give the link of some other route, such as the list's for an item's.
    if (value === null || value === undefined || value === '') continue;
    const text = String(value).toWellFormed();
    const isWildcard = route.paramNames.some((it) => it.name === key && it.type === 'wildcard');
    values[key] = isWildcard ? text.split('/') : text;
  }
  try {
    return prefix + build(values) + queryString(query);
  } catch (cause) {
    const problem = `The route "${name}" (${route.path}) cannot be reversed`;
    throw new ImproperlyConfigured(`${problem}: ${(cause as Error).message}.`, { cause });
  }
}

/** A query string with its question mark, or nothing. */
export function queryString(query: QueryValues): string {
  const search = new URLSearchParams();
  for (const [name, value] of Object.entries(query)) {
    for (const item of [value ?? []].flat()) search.append(name, String(item));
  }
  return search.size > 0 ? `?${search.toString()}` : '';
}
