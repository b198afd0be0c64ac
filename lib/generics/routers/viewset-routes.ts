// Derives the routes of one viewset.

import { ImproperlyConfigured } from '../../core/option-validators.js';
import { capitalized, displayName, kebabCase } from '../../core/text.js';
import { type Action, actionsOf } from '../action-table.js';
import type { GenericViewSet, ViewSet } from '../viewsets.js';

export type AnyViewSet = typeof ViewSet | typeof GenericViewSet;

interface ViewSetRoute {
  /** After the viewset's own path, with no trailing slash. */
  readonly path: string;
  /** After the basename: `list`, `detail`, or an extra action's path if that is one word. */
  readonly suffix: string;
  readonly viewName: string;
  readonly handlers: Record<string, string>;
}

/** The route parameter that names one of the viewset's rows. */
export function lookupParamOf(Class: AnyViewSet): string {
  const { lookupParam, lookupField, source } = Class as typeof GenericViewSet;
  return lookupParam ?? lookupField ?? source?.primaryKey ?? 'id';
}

/** In the order in which to try them: `/books/stats/` must come before `/books/:id/`. */
export function routesOf(Class: AnyViewSet): ViewSetRoute[] {
  const routes = new Map<string, ViewSetRoute>();
  const actions = [...actionsOf(Class).values()].sort((a, b) => +a.detail - +b.detail);
  for (const action of actions) {
    const fresh = routeOf(Class, action);
    const route = routes.get(fresh.path) ?? fresh;
    routes.set(route.path, route);
    for (const method of action.methods) {
      if (route.handlers[method] !== undefined) {
        throw new ImproperlyConfigured(
          `${Class.name} has both ${route.handlers[method]} and ${action.name} on ${method} ` +
            `"${action.path}". Give one another path or method.`,
        );
      }
      route.handlers[method] = action.name;
    }
  }
  if (routes.size > 0) return [...routes.values()];
  throw new ImproperlyConfigured(`${Class.name} has no actions. Add one, such as list(request).`);
}

function routeOf(Class: AnyViewSet, { detail, path, name }: Action): ViewSetRoute {
  const kind = detail ? 'detail' : 'list';
  const title = capitalized(displayName(path === null ? kind : name));
  return {
    path: (detail ? `/:${lookupParamOf(Class)}` : '') + (path === null ? '' : `/${path}`),
    // A colon in a route's name would be taken for the end of a namespace.
    suffix: path === null ? kind : /^[\w.-]+$/.test(path) ? path : kebabCase(name),
    viewName: `${Class.viewName ?? displayName(Class.name)} ${title}`,
    handlers: {},
  };
}
