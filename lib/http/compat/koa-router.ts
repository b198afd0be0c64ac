// Reads @koa/router's routes, and which one matched. Its public API finds a route by name, but
// cannot list routes or their middleware. spec/http/compat/koa-router.spec.ts pins each internal.

import type { Context } from 'koa';
import { pathToRegexp } from 'path-to-regexp';
import { memoize, memoizeByLength } from '../../core/memoize.js';
import { type App, middlewareOf } from './koa.js';
import { fromLegacy, isLegacyLayer } from './legacy-patterns.js';

declare const opaque: unique symbol;

/** A router. Read it with `routesOf`. */
export interface RouteTable {
  readonly [opaque]: true;
}

/** Declared here, as the router has types of its own only from version 15. */
export interface Layer {
  readonly name?: string | null | undefined;
  readonly path: string | RegExp;
  readonly methods: readonly string[];
  readonly stack: readonly object[];
  readonly regexp: RegExp;
  readonly opts: { readonly prefix?: string; readonly pathAsRegExp?: boolean };
  captures(path: string): string[];
  params(path: string, captures: string[]): Record<string, string>;
}

interface RouterMembers {
  router?: RouteTable & { readonly stack?: readonly Layer[]; readonly exclusive?: boolean };
  routeMatched?: boolean;
  matched?: readonly (Layer | readonly Layer[])[];
  routerName?: string | null;
  routerPath?: string | RegExp;
  _matchedRoute?: string | RegExp;
}

const ignoringCase = memoize((regexp: RegExp) => new RegExp(regexp, 'i'));

/** A route, or middleware from `router.use`. It copies nothing: `router.prefix()` edits layers. */
export class Route {
  readonly #layer: Layer;
  #written: string | RegExp | undefined;
  #path: string | RegExp = '';

  constructor(layer: Layer) {
    this.#layer = layer;
  }

  get name(): string | undefined {
    return this.#layer.name ?? undefined;
  }

  /** In the syntax of path-to-regexp 8, whichever the router has. */
  get path(): string | RegExp {
    const { path } = this.#layer;
    if (path !== this.#written) {
      this.#written = path;
      this.#path = typeof path === 'string' && isLegacyLayer(this.#layer) ? fromLegacy(path) : path;
    }
    return this.#path;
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
    return intendedRegexp(this.#layer).test(path);
  }

  matchesIgnoringCase(path: string): boolean {
    return ignoringCase(intendedRegexp(this.#layer)).test(path);
  }

  /** The parameters that the route reads from a path, percent-decoded. */
  paramsOf(path: string): Record<string, string> {
    return this.#layer.params(path, this.#layer.captures(path));
  }

  isWildcard(parameter: string): boolean {
    return (
      String(this.path)
        .match(/(?<=\*)\w+/g)
        ?.includes(parameter) ?? false
    );
  }

  /** Whether this is the route's path as its router spells it. */
  isWritten(path: string | RegExp): boolean {
    return this.#layer.path === path;
  }
}

const repaired = new WeakMap<RegExp, RegExp>();

/**
 * Version 14 takes the path of `router.use` for a regular expression, so under a parameter it never
 * runs the middleware. The paths that it was meant for must be known, to refuse a view that skips it.
 */
function intendedRegexp({ regexp, methods, opts, path }: Layer): RegExp {
  if (methods.length > 0 || !opts.pathAsRegExp || typeof path !== 'string') return regexp;
  if (!repaired.has(regexp)) {
    const start = /^[\w/.~:-]*/.exec(path)![0].replace(/\/$/, '');
    const isBroken = /:\w/.test(start);
    repaired.set(regexp, isBroken ? pathToRegexp(start, { end: false }).regexp : regexp);
  }
  return repaired.get(regexp)!;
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
 * Older routers have no `routeMatched`, but list the layers that matched. With neither, the router
 * is taken to be serving, so that its checks still apply.
 */
export function servingRouter(ctx: Context): RouteTable | undefined {
  const { router, routeMatched, matched } = ctx as RouterMembers;
  const isOwn = (layer: Layer): boolean =>
    layer.methods.includes(ctx.method) && (router?.stack?.includes(layer) ?? true);
  return (routeMatched ?? matched?.flat().some(isOwn)) === false ? undefined : router;
}

/** The name of the route that matched, if it has one. */
export function matchedRouteName(ctx: Context): string | undefined {
  return (ctx as RouterMembers).routerName ?? undefined;
}

/** The path pattern of the route that matched, if that is a string. */
export function matchedPattern(ctx: Context): string {
  const path = matchedPath(ctx);
  if (typeof path !== 'string') return '';
  const layer = (ctx as RouterMembers).router?.stack?.[0];
  return layer && isLegacyLayer(layer) ? fromLegacy(path) : path;
}

/** Whether the request is in this route. If the router does not say, any that matches counts. */
export function isMatchedRoute(ctx: Context, route: Route): boolean {
  if (!route.methods.includes(ctx.method)) return false;
  const path = matchedPath(ctx);
  return path === undefined ? route.matches(ctx.path) : route.isWritten(path);
}

/** The documented `routerPath` is only the fallback, because apps assign it to reroute requests. */
function matchedPath(ctx: Context): string | RegExp | undefined {
  const members = ctx as RouterMembers;
  return members._matchedRoute ?? (members.router && members.routerPath);
}
