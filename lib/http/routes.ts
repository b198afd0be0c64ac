// Reverses routes: builds the path of a route from its name.

import type { Context } from 'koa';
import { type ParamData, compile } from 'path-to-regexp';
import { memoize } from '../core/memoize.js';
import { ImproperlyConfigured } from '../core/option-validators.js';
import { nearestName } from '../core/spelling.js';
import { mountPrefix } from './compat/koa-mount.js';
import { type Route, readableRoutes, routerOf, routersOn, routesOf } from './compat/koa-router.js';

type Scalar = string | number | bigint;

/** Values for the parameters of a route's path. */
export type RouteParams = Readonly<Record<string, Scalar | null | undefined>>;

/** Values for a query string. A list repeats its name; null and undefined are left out. */
export type QueryValues = Readonly<
  Record<string, Scalar | boolean | readonly (Scalar | boolean)[] | null | undefined>
>;

/** A named route of the router that is serving the request, or else of any router on the app. */
export function findRoute(ctx: Context, name: string): { route: Route; prefix: string } | null {
  const current = routerOf(ctx);
  const routers = routersOn(ctx.app);
  for (const router of [current, ...routers]) {
    if (!router) continue;
    const route = routesOf(router).find((candidate) => candidate.name === name);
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
    // An empty value would produce the URL of another route, such as the list instead of an item.
    if (value === null || value === undefined || value === '') continue;
    const text = String(value).toWellFormed();
    values[key] = route.isWildcard(key) ? text.split('/') : text;
  }
  try {
    return prefix + build(values) + queryString(query);
  } catch (cause) {
    const problem = `The route "${name}" (${route.path}) cannot be reversed`;
    throw new ImproperlyConfigured(`${problem}: ${(cause as Error).message}.`, { cause });
  }
}

function unknownRoute(ctx: Context, name: string): ImproperlyConfigured {
  const routes = readableRoutes([routerOf(ctx), ...routersOn(ctx.app)]);
  const names = routes.flatMap((route) => (route.name && route.name !== name ? [route.name] : []));
  const suggestion = nearestName(name, names);
  const fix = suggestion
    ? `Did you mean "${suggestion}"?`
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
