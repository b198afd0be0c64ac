// Finds the other views that a page links to, in the app's routers.

import { compile } from 'path-to-regexp';
import { mountPrefix, originalPath } from '../http/compat/koa-mount.js';
import { type Route, routersOn, routesOf, servingRouter } from '../http/compat/koa-router.js';
import { basePath } from '../http/origin.js';
import type { APIRequest } from '../http/request.js';
import { queryString } from '../http/routes.js';
import { QueryParameterVersioning } from '../policies/versioning/schemes.js';
import type { APIView } from '../views/api-view.js';
import { CONFIG } from '../views/as-view.js';
import { endpointOf } from '../views/view-config.js';

export interface Link {
  readonly text: string;
  readonly href: string;
}

interface MountedRoute {
  readonly route: Route;
  /** What koa-mount strips from a path before the route sees it. */
  readonly prefix: string;
}

/** A catch-all route matches a path of any length, and each of its ancestors. */
const MAX_ANCESTORS = 12;

/** The views that answer GET above the request's path, from the top down. */
export function ancestorsOf(view: APIView): Link[] {
  const { request } = view;
  const routes = visibleRoutes(request);
  const segments = originalPath(request.ctx).replace(/\/$/, '').split('/');
  return segments
    .slice(0, -1)
    .slice(0, MAX_ANCESTORS)
    .flatMap((_, depth) => {
      const bare = segments.slice(0, depth + 1).join('/');
      const found = routes.find((each) => matches(each, `${bare}/`) || matches(each, bare));
      const above = found && viewAt(found.route, view);
      if (!above?.allowedMethods.includes('GET')) return [];
      const hasSlash = bare === '' || /\/\}?$/.test(String(found!.route.path));
      return { text: above.viewName, href: versionedHref(request, hasSlash ? `${bare}/` : bare) };
    });
}

/** Where a route is, and its view if that is one of ours. The view has no request. */
export interface Destination {
  readonly href: string;
  readonly view: APIView | undefined;
}

/** A view of some class. Of several, it is the one nearest to the request's path. */
export function nearestView(view: APIView, View: new () => APIView): Destination | null {
  const { request } = view;
  const here = originalPath(request.ctx);
  const [nearest] = visibleRoutes(request)
    .flatMap((each) => {
      const found = viewAt(each.route, view);
      const path = found instanceof View ? pathOf(each, request) : null;
      return path === null ? [] : { path, found };
    })
    .sort((a, b) => sharedLength(b.path, here) - sharedLength(a.path, here));
  return nearest ? { href: versionedHref(request, nearest.path), view: nearest.found } : null;
}

/** A named route, on whichever host the browser is at. */
export function namedRoute(view: APIView, name: string): Destination {
  const { request } = view;
  const { pathname, search } = new URL(request.reverse(name, request.params));
  const path = pathname.slice(basePath(request.frameworkSettings.baseUrl).length);
  const [found] = visibleRoutes(request)
    .filter((each) => matches(each, path))
    .flatMap(({ route }) => viewAt(route, view) ?? []);
  return { href: onThisHost(pathname) + search, view: found };
}

/** The request's own URL, or that of its data in another format. */
export function ownHref(request: APIRequest, format?: string): string {
  const { ctx } = request;
  const query = new URLSearchParams(ctx.querystring);
  let path = originalPath(ctx);
  if (format !== undefined) {
    const suffix = `.${request.acceptedRenderer.format}`;
    const hasSuffix = path.endsWith(suffix) && 'format' in Object(ctx.params);
    if (hasSuffix) path = `${path.slice(0, -suffix.length)}.${format}`;
    else query.set('format', format);
  }
  return href(request, path) + (query.size > 0 ? `?${query.toString()}` : '');
}

function visibleRoutes({ ctx }: APIRequest): MountedRoute[] {
  const onApp = routersOn(ctx.app);
  return [...new Set([servingRouter(ctx), ...onApp])].flatMap((router) => {
    if (!router) return [];
    const prefix = onApp.includes(router) ? '' : mountPrefix(ctx);
    const routes = routesOf(router).filter(({ methods }) => methods.length > 0);
    return routes.map((route) => ({ route, prefix }));
  });
}

function matches({ route, prefix }: MountedRoute, path: string): boolean {
  return path.startsWith(prefix) && route.matches(path.slice(prefix.length));
}

/** The view that a route leads to, if it is one of ours. It is given no request. */
function viewAt(route: Route, current: APIView): APIView | undefined {
  try {
    const endpoint = route.handlers.map(endpointOf).find(Boolean);
    return endpoint?.viewFor('GET', current[CONFIG].settings) as APIView | undefined;
  } catch {
    // It may be meant for other settings. If it is misconfigured, its own requests report that.
    return undefined;
  }
}

function pathOf({ route, prefix }: MountedRoute, request: APIRequest): string | null {
  if (typeof route.path !== 'string') return null;
  try {
    return prefix + compile(route.path)(request.params);
  } catch {
    // The route has a parameter that this request has no value for.
    return null;
  }
}

function sharedLength(a: string, b: string): number {
  let length = 0;
  while (length < a.length && a[length] === b[length]) length++;
  return length;
}

function versionedHref(request: APIRequest, path: string): string {
  const { versioningScheme: scheme, version } = request;
  const query = scheme instanceof QueryParameterVersioning && { [scheme.versionParam]: version };
  return href(request, path) + queryString(query || {});
}

/** With no host, so that it holds behind a proxy and when the Host header is refused. */
function href({ frameworkSettings: { baseUrl } }: APIRequest, path: string): string {
  return onThisHost(basePath(baseUrl) + path);
}

/** A browser takes what follows two slashes, of either kind, for a host. */
function onThisHost(path: string): string {
  return path.replace(/^[/\\]*/, '/');
}
