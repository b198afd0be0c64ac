// Finds the views behind an app's routers, each with its path and the settings that reach it.

import { type Token, parse } from 'path-to-regexp';
import { type Route, type RouteTable, routerOf } from '../http/routes.js';
import { endpointOf } from '../views/as-view.js';
import { settingsAfter } from '../views/rest-framework.js';
import type { ResolvedSettings } from '../views/settings.js';
import type { Endpoint } from '../views/view-config.js';

/** One path that leads to a view. A pattern with optional parts gives several. */
export interface ViewRoute {
  /** As OpenAPI writes it: `/books/{id}/`. */
  readonly path: string;
  readonly name: string;
  readonly methods: readonly string[];
  readonly endpoint: Endpoint;
  /** Undefined if no `restFramework()` comes before the view. */
  settingsFor(version: string | null): ResolvedSettings | undefined;
}

export function routesOfApp(stack: readonly object[]): ViewRoute[] {
  let settings: ResolvedSettings | undefined;
  return stack.flatMap((middleware) => {
    settings = settingsAfter(middleware, settings);
    const router = routerOf(middleware);
    return router ? routesOfRouter(router, settings) : [];
  });
}

export function routesOfRouter(router: RouteTable, outer?: ResolvedSettings): ViewRoute[] {
  const uses = router.stack.filter(({ methods }) => methods.length === 0);
  return router.stack.flatMap((layer, position) => {
    const viewAt = layer.stack.findIndex(endpointOf);
    if (viewAt < 0 || typeof layer.path !== 'string' || isSuffixTwin(layer, router)) return [];

    const earlier = uses.filter((use) => router.stack.indexOf(use) < position);
    return [...new Set(spellings(parse(layer.path).tokens))].map((path): ViewRoute => ({
      path: path || '/',
      name: layer.name ?? '',
      methods: layer.methods,
      endpoint: endpointOf(layer.stack[viewAt]!)!,
      settingsFor(version) {
        // Any value would do for a parameter, but `router.use('/v2', …)` can single out a version.
        const sample = path.replace(PARAMETER, () => version ?? '-') || '/';
        const passed = earlier.filter(({ regexp }) => regexp.test(sample));
        return [...passed.flatMap(({ stack }) => stack), ...layer.stack.slice(0, viewAt)].reduce(
          (before: ResolvedSettings | undefined, each) => settingsAfter(each, before),
          outer,
        );
      },
    }));
  });
}

/** Whether a route only adds a format suffix to another: `/books.:format` beside `/books/`. */
function isSuffixTwin(layer: Route, router: RouteTable): boolean {
  const hasSuffix = ({ path }: Route): boolean => String(path).endsWith('.:format');
  const view = layer.stack.find(endpointOf)!;
  return (
    hasSuffix(layer) &&
    router.stack.some((other) => !hasSuffix(other) && other.stack.includes(view))
  );
}

/** OpenAPI has no optional part of a path, so each choice is a path of its own. */
function spellings([first, ...rest]: readonly Token[]): string[] {
  if (!first) return [''];
  const tails = spellings(rest);
  return choices(first).flatMap((head) => tails.map((tail) => head + tail));
}

function choices(token: Token): string[] {
  if (token.type === 'text') return [token.value.replace(/[{}]/g, encodeURIComponent)];
  if (token.type !== 'group') return [`{${token.name}}`];
  const inner = spellings(token.tokens);
  // These two change nothing about an operation. The slash is kept, as it is in links.
  if (inner.join() === '/') return inner;
  return inner.join() === '.{format}' ? [''] : ['', ...inner];
}

export const PARAMETER = /\{([^}]+)\}/g;

export function parameterNames(path: string): string[] {
  return [...path.matchAll(PARAMETER)].map(([, name]) => name!);
}
