// Reads @koa/router's routes, and which one matched. Its public API finds a route by name, but
// cannot list routes or their middleware. spec/http/compat/koa-router.spec.ts pins each internal.

import type { Layer } from '@koa/router';
import type { Context } from 'koa';
import { memoize, memoizeByLength } from '../../core/memoize.js';
import { type App, middlewareOf } from './koa.js';

declare const opaque: unique symbol;

/** A router. Read it with `routesOf`. */
export interface RouteTable {
  readonly [opaque]: true;
}

interface RouterMembers {
  router?: RouteTable & { readonly stack?: readonly Layer[]; readonly exclusive?: boolean };
  routeMatched?: boolean;
  routerName?: string;
  routerPath?: string | RegExp;
  _matchedRoute?: string | RegExp;
}

const ignoringCase = memoize((regexp: RegExp) => new RegExp(regexp, 'i'));

/** A route, or middleware from `router.use`. It copies nothing: `router.prefix()` edits layers. */
export class Route {
  readonly #layer: Layer;

  constructor(layer: Layer) {
    this.#layer = layer;
  }

  get name(): string | undefined {
    return this.#layer.name;
  }

  get path(): string | RegExp {
    return this.#layer.path;
  }

  /** The `prefix` option of the router that the route was added to. */
  get prefix(): string {
    return this.#layer.opts.prefix ?? '';
  }

  /** Empty for middleware from `router.use`. */
  get methods(): readonly string[] {
    return this.#layer.methods;
  }

  get handlers(): readonly object[] {
    return this.#layer.stack;
  }

  matches(path: string): boolean {
    return this.#layer.regexp.test(path);
  }

  matchesIgnoringCase(path: string): boolean {
    return ignoringCase(this.#layer.regexp).test(path);
  }

  /** The parameters that the route reads from a path, percent-decoded. */
  paramsOf(path: string): Record<string, string> {
    return this.#layer.params(path, this.#layer.captures(path));
  }

  isWildcard(parameter: string): boolean {
    return this.#layer.paramNames.some((it) => it.name === parameter && it.type === 'wildcard');
  }
}

const routeOf = memoize((layer: Layer) => new Route(layer));
const routesOfStack = memoizeByLength((stack: readonly Layer[]) => stack.map(routeOf));

/**
 * A router's routes, in order: the same array until one is added. It throws if they cannot be
 * read, as an empty list would hide a `restFramework()` that the request has skipped.
 */
export function routesOf(router: RouteTable): readonly Route[] {
  return routesOfStack((router as RouterMembers['router'])!.stack!);
}

/** The router behind a `router.routes()` middleware, or the last that a context passed through. */
export function routerOf(holder: object): RouteTable | undefined {
  return (holder as RouterMembers).router;
}

/** Whether a router runs just one of the routes that match, which need not be the first. */
export function isExclusive(router: RouteTable): boolean {
  return (router as RouterMembers['router'])!.exclusive === true;
}

const routersAmong = memoizeByLength((stack: readonly object[]) =>
  stack.flatMap((middleware) => routerOf(middleware) ?? []),
);

/** The routers that are mounted directly on an app. */
export function routersOn(app: App): readonly RouteTable[] {
  return routersAmong(middlewareOf(app));
}

/** The routes of these routers, for diagnostics. Another library's `router` is skipped. */
export function readableRoutes(routers: readonly (RouteTable | undefined)[]): Route[] {
  return routers.flatMap((router: RouterMembers['router']) =>
    router?.stack ? routesOf(router) : [],
  );
}

/**
 * The router whose route the request is in. `ctx.router` may be one that it only passed through.
 * Without `routeMatched` that router is taken to be serving, so that its checks still apply.
 */
export function servingRouter(ctx: Context): RouteTable | undefined {
  const { router, routeMatched } = ctx as RouterMembers;
  return routeMatched === false ? undefined : router;
}

/** The name of the route that matched, if it has one. */
export function matchedRouteName(ctx: Context): string | undefined {
  return (ctx as RouterMembers).routerName;
}

/** The path pattern of the route that matched, if that is a string. */
export function matchedPattern(ctx: Context): string {
  const path = matchedPath(ctx);
  return typeof path === 'string' ? path : '';
}

/** Whether the request is in this route. If the router does not say, any that matches counts. */
export function isMatchedRoute(ctx: Context, route: Route): boolean {
  if (!route.methods.includes(ctx.method)) return false;
  const path = matchedPath(ctx);
  return path === undefined ? route.matches(ctx.path) : route.path === path;
}

/** The documented `routerPath` is only the fallback, because apps assign it to reroute requests. */
function matchedPath(ctx: Context): string | RegExp | undefined {
  const members = ctx as RouterMembers;
  return members._matchedRoute ?? (members.router && members.routerPath);
}
