// Writes the routes of an app's views as OpenAPI paths.

import { type Token, parse } from 'path-to-regexp';
import type { RouteTable } from '../http/compat/koa-router.js';
import type { App } from '../http/compat/koa.js';
import { type MountedView, viewsOfApp, viewsOfRouter } from '../views/app-routes.js';
import type { ResolvedSettings } from '../views/settings.js';
import type { Endpoint } from '../views/view-config.js';

/** One path that leads to a view. A pattern with optional parts has several. */
export interface ViewRoute {
  /** As OpenAPI writes it: `/books/{id}/`. */
  readonly path: string;
  readonly name: string;
  readonly methods: readonly string[];
  readonly endpoint: Endpoint;
  /** Undefined if no `restFramework()` comes before the view. */
  settingsFor(version: string | null): ResolvedSettings | undefined;
}

export function routesOfApp(app: App): ViewRoute[] {
  return viewsOfApp(app).flatMap(pathsOf);
}

export function routesOfRouter(router: RouteTable, outer?: ResolvedSettings): ViewRoute[] {
  return viewsOfRouter(router, outer).flatMap(pathsOf);
}

function pathsOf(mounted: MountedView): ViewRoute[] {
  const { route, endpoint } = mounted;
  if (typeof route?.path !== 'string') return [];
  return [...new Set(expansions(parse(route.path).tokens))].map((path) => ({
    path: path || '/',
    name: route.name ?? '',
    methods: route.methods,
    endpoint,
    // Any value would do for a parameter, but `router.use('/v2', …)` can single out a version.
    settingsFor: (version) =>
      mounted.settingsAt(path.replace(PARAMETER, () => version ?? '-') || '/'),
  }));
}

/** OpenAPI has no optional part of a path, so each choice is a path of its own. */
function expansions([first, ...rest]: readonly Token[]): string[] {
  if (!first) return [''];
  const tails = expansions(rest);
  return choices(first).flatMap((head) => tails.map((tail) => head + tail));
}

function choices(token: Token): string[] {
  if (token.type === 'text') return [token.value.replace(/[{}]/g, encodeURIComponent)];
  if (token.type !== 'group') return [`{${token.name}}`];
  const inner = expansions(token.tokens);
  // These two change nothing about an operation. The slash is kept, as it is in links.
  if (inner.join() === '/') return inner;
  return inner.join() === '.{format}' ? [''] : ['', ...inner];
}

export const PARAMETER = /\{([^}]+)\}/g;

export function parameterNames(path: string): string[] {
  return [...path.matchAll(PARAMETER)].map(([, name]) => name!);
}
