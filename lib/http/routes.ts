// Reads what @koa/router knows: which route matched, and the path of a route by its name.

import type { Context } from 'koa';
import { type ParamData, compile } from 'path-to-regexp';
import { memoize } from '../core/memoize.js';
import { ImproperlyConfigured } from '../core/option-validators.js';
import { nearestName } from '../core/spelling.js';
import { mountPrefix } from './compat/koa-mount.js';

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

const pathBuilderOf = memoize((route: Route) => compile(route.path as string));

/** The path and query of a named route. The router's own `url()` mishandles absent parameters. */
export function routePath(
  ctx: Context,
  name: string,
  params: RouteParams,
  query: QueryValues,
): string {
  const { route, prefix } = findRoute(ctx, name) ?? {};
  if (typeof route?.path !== 'string') {
    throw unknownRoute(ctx, name);
  }
  const build = pathBuilderOf(route);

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

function unknownRoute(ctx: Context, name: string): ImproperlyConfigured {
  const routes = [ctx, ...ctx.app.middleware].flatMap((each) => routerOf(each)?.stack ?? []);
  const names = routes.flatMap((route) => (route.name && route.name !== name ? [route.name] : []));
  const meant = nearestName(name, names);
  const fix = meant
    ? `Did you mean "${meant}"?`
    : `Name one where you add it: router.all('${name}', '/path', View.asView()).`;
  return new ImproperlyConfigured(`No route with a text path is named "${name}". ${fix}`);
}

/** A query string with its question mark, or nothing. */
export function queryString(query: QueryValues): string {
  const search = new URLSearchParams();
  for (const [name, value] of Object.entries(query)) {
    for (const item of [value ?? []].flat()) search.append(name, String(item));
  }
  return search.size > 0 ? `?${search.toString()}` : '';
}
