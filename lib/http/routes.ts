// Reverses routes: builds the path of a route from its name.

import type { Context } from 'koa';
import { dateText } from '../core/exact-dates.js';
import { memoize } from '../core/memoize.js';
import { ImproperlyConfigured } from '../core/option-validators.js';
import { hasNoText, isBytes, isDate } from '../core/realms.js';
import { nearestName } from '../core/spelling.js';
import { mountPrefix } from './compat/koa-mount.js';
import {
  type Route,
  type RouteTable,
  readableRoutes,
  routerOf,
  routersOn,
  routesOf,
} from './compat/koa-router.js';
import { NotFound } from './exceptions.js';
import { hasDotSegment, pathBuilderOf } from './path-builder.js';

type Scalar = string | number | bigint;

/** Values for the parameters of a route's path. */
export type RouteParams = Readonly<Record<string, Scalar | null | undefined>>;

/** Values for a query string. A list repeats its name; null and undefined are left out. */
export type QueryValues = Readonly<
  Record<string, Scalar | boolean | readonly (Scalar | boolean)[] | null | undefined>
>;

/** A route, and where it is served. */
export interface FoundRoute {
  readonly route: Route;
  /** What koa-mount strips from its path. */
  readonly prefix: string;
  /** Its router, after those that see a request before it does. */
  readonly routers: readonly RouteTable[];
}

const routesByName = memoize(
  (routes: readonly Route[]) => new Map(routes.toReversed().map((route) => [route.name, route])),
);

/** A named route of the router that is serving the request, or else of any router on the app. */
export function findRoute(ctx: Context, name: string): FoundRoute | null {
  const routers = routersOn(ctx.app);
  for (const router of [routerOf(ctx), ...routers]) {
    const route = router && routesByName(routesOf(router)).get(name);
    if (!route) continue;
    const position = routers.indexOf(router);
    return position < 0
      ? { route, prefix: mountPrefix(ctx), routers: [router] }
      : { route, prefix: '', routers: routers.slice(0, position + 1) };
  }
  return null;
}

/** Thrown for values that no path to their route can carry. */
class Unlinkable extends ImproperlyConfigured {}

/** Whether `reverse` failed because of a value, rather than the route's name or parameters. */
export function isUnlinkable(error: unknown): boolean {
  return (error instanceof NotFound ? error.cause : error) instanceof Unlinkable;
}

/** The path and query of a named route. The router's own `url()` mishandles absent parameters. */
export function routePath(
  ctx: Context,
  name: string,
  params: RouteParams,
  query: QueryValues,
): string {
  const found = findRoute(ctx, name);
  if (typeof found?.route.path !== 'string') throw unknownRoute(ctx, name);
  const { route, prefix, routers } = found;
  const builder = pathBuilderOf(route);

  const values: Record<string, string> = {};
  for (const key of builder.names) {
    const text = Object.hasOwn(params, key) ? parameterText(params[key]) : null;
    // An empty value would produce the URL of another route, such as the list instead of an item.
    if (text) values[key] = text.toWellFormed();
  }
  const missing = builder.required.filter((key) => !Object.hasOwn(values, key));
  const path = missing.length === 0 ? builder.build(values, ctx, routers) : null;
  if (path !== null) return prefix + path + queryString(query);

  const problem = `The route "${name}" (${route.path}) cannot be reversed`;
  if (missing.length > 0) {
    throw new ImproperlyConfigured(
      `${problem} without ${missing.join(', ')}. Pass a value to reverse(), or name a field in hyperlink().`,
    );
  }
  const cause = new Unlinkable(
    `${problem}: with these values, such as "." or "..", its URL would lead somewhere else.`,
  );
  // A client that does not normalize its URLs can send such a value in its own path.
  const sent = Object.values((ctx.params ?? {}) as Record<string, string>).filter(hasDotSegment);
  const isClientError = Object.values(values).some((text) => sent.includes(text));
  throw isClientError ? new NotFound(undefined, { cause }) : cause;
}

/** A value as a route's parameter spells it, before percent-encoding. Null if it has no spelling. */
export function parameterText(value: unknown): string | null {
  if (typeof value === 'string') return value;
  if (value === null || value === undefined) return null;
  if (typeof value !== 'object') return (value as Scalar).toString();
  // Midnight is written as a day, which a date field and a datetime field both read.
  if (isDate(value)) return dateText(value)?.replace('T00:00:00.000Z', '') ?? null;
  if (isBytes(value)) return Buffer.from(value).toString('base64');
  if (Array.isArray(value)) {
    const items = value.map(parameterText);
    return items.includes(null) ? null : items.join();
  }
  // Such as the id and decimal classes of database drivers.
  const { toString } = value as { toString?: unknown };
  const hasText = typeof toString === 'function' && !hasNoText(value);
  return hasText ? String(toString.call(value)) : null;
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
