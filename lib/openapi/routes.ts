// Finds the views behind an app's routers, each with its path and the settings that reach it.

import { type Token, parse } from 'path-to-regexp';
import { type Route, type RouteTable, routerOf, routesOf } from '../http/compat/koa-router.js';
import { type App, middlewareOf } from '../http/compat/koa.js';
import { endpointOf } from '../views/as-view.js';
import { settingsAfter } from '../views/rest-framework.js';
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
  let settings: ResolvedSettings | undefined;
  return middlewareOf(app).flatMap((middleware) => {
    settings = settingsAfter(middleware, settings);
    const router = routerOf(middleware);
    return router ? routesOfRouter(router, settings) : [];
  });
}

export function routesOfRouter(router: RouteTable, outer?: ResolvedSettings): ViewRoute[] {
  const routes = routesOf(router);
  const uses = routes.filter(({ methods }) => methods.length === 0);
  return routes.flatMap((route, position) => {
    const viewAt = route.handlers.findIndex(endpointOf);
    if (viewAt < 0 || typeof route.path !== 'string' || isSuffixVariant(route, routes)) return [];

    const earlier = uses.filter((use) => routes.indexOf(use) < position);
    return [...new Set(expansions(parse(route.path).tokens))].map((path): ViewRoute => ({
      path: path || '/',
      name: route.name ?? '',
      methods: route.methods,
      endpoint: endpointOf(route.handlers[viewAt]!)!,
      settingsFor(version) {
        // Any value would do for a parameter, but `router.use('/v2', …)` can single out a version.
        const sample = path.replace(PARAMETER, () => version ?? '-') || '/';
        const passed = earlier.filter((use) => use.matches(sample));
        return [
          ...passed.flatMap((use) => use.handlers),
          ...route.handlers.slice(0, viewAt),
        ].reduce(
          (before: ResolvedSettings | undefined, each) => settingsAfter(each, before),
          outer,
        );
      },
    }));
  });
}

/** Whether a route only adds a format suffix to another: `/books.:format` beside `/books/`. */
function isSuffixVariant(route: Route, routes: readonly Route[]): boolean {
  const hasSuffix = ({ path }: Route): boolean => String(path).endsWith('.:format');
  const view = route.handlers.find(endpointOf)!;
  return (
    hasSuffix(route) && routes.some((other) => !hasSuffix(other) && other.handlers.includes(view))
  );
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
