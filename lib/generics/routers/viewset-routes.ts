// Works out the routes of a viewset, and refuses routes that would not serve what they say.

import { ImproperlyConfigured } from '../../core/option-validators.js';
import { capitalized, displayName, kebabCase } from '../../core/text.js';
import type { DataSource } from '../../data/source.js';
import type { IndexedRouter } from '../../http/compat/indexed-router.js';
import type { Route } from '../../http/compat/koa-router.js';
import { specimenOf } from '../../views/declaration.js';
import { endpointOf } from '../../views/view-config.js';
import { type Action, actionsOf } from '../action-table.js';
import { checkSingleKey } from '../source-options.js';
import { GenericViewSet, type ViewSet } from '../viewsets.js';
import { viewSetTitle } from './basename.js';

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
export function routesOf(Class: AnyViewSet, basename: string): ViewSetRoute[] {
  const routes = new Map<string, ViewSetRoute>();
  const actions = [...actionsOf(Class).values()].sort((a, b) => +a.detail - +b.detail);
  for (const action of actions) {
    const fresh = routeOf(Class, action, basename);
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

function routeOf(
  Class: AnyViewSet,
  { detail, path, name }: Action,
  basename: string,
): ViewSetRoute {
  const { source, lookupField } = Class as typeof GenericViewSet;
  if (detail && lookupField === undefined) checkSingleKey(Class.name, source);
  const kind = detail ? 'detail' : 'list';
  const title = capitalized(displayName(path === null ? kind : name));
  return {
    path: (detail ? `/:${lookupParamOf(Class)}` : '') + (path === null ? '' : `/${path}`),
    // A colon in a route's name would be taken for the end of a namespace.
    suffix: path === null ? kind : /^[\w.-]+$/.test(path) ? path : kebabCase(name),
    viewName: `${Class.viewName ?? viewSetTitle(Class, basename)} ${title}`,
    handlers: {},
  };
}

/** Of two parameters with one name a view sees only the last, and would be scoped by the wrong one. */
export function checkParameters(route: Route): void {
  // The router's own list repeats every parameter of a path that has an optional part.
  const names: string[] = pathOf(route).match(/(?<=[:*])\w+/g) ?? [];
  const repeated = names.find((name, at) => names.indexOf(name) < at);
  if (repeated === undefined) return;
  throw new ImproperlyConfigured(
    `The route ${pathOf(route)} has ":${repeated}" twice. Rename one, or set lookupParam.`,
  );
}

/** A view ends the chain, so a route that an earlier one shadows would never apply its policies. */
export function checkReachable(route: Route, router: IndexedRouter): void {
  // A NUL is matched by any parameter, and by no word of a path.
  const sample = pathOf(route)
    .replace(/[{}]/g, '')
    .replace(/:\w+/g, '\0')
    .replace(/\*\w+/g, '\0/'.repeat(9) + '\0');
  const first = router.routesMatching(sample).find(({ handlers }) => handlers.some(endpointOf));
  if (!first || first.handlers[0] === route.handlers[0]) return;
  throw new ImproperlyConfigured(
    `The route ${pathOf(route)} can never be reached: ${pathOf(first)} takes its requests. ` +
      'Add it before that one, or give it another path.',
  );
}

function pathOf({ path }: Route): string {
  return String(path).replace(/\{\/\}$/, '/');
}

export function checkNesting(
  base: string,
  Parent: AnyViewSet,
  Child: AnyViewSet,
  { parentField, parentParam }: { parentField: unknown; parentParam?: unknown },
): void {
  if (![Parent, Child].every(({ prototype }) => prototype instanceof GenericViewSet)) {
    throw new ImproperlyConfigured(
      `Nesting ties rows to rows, so ${Parent.name} and ${Child.name} must both have a source. ` +
        "Otherwise register the child by itself, on a path such as 'books/:bookId/reviews'.",
    );
  }
  if (((Parent as typeof GenericViewSet).source as DataSource | undefined)?.$key) {
    throw new ImproperlyConfigured(
      `${Child.name} cannot be nested under ${Parent.name}, whose rows have a composite key.`,
    );
  }
  const taken = [lookupParamOf(Child), ...(base.match(/(?<=:)\w+/g) ?? [])];
  const isNamed = parentParam !== undefined && typeof parentField === 'string';
  const [option, param] = isNamed ? ['parentParam', parentParam] : ['parentField', parentField];
  if (typeof param !== 'string' || taken.includes(param)) {
    throw new ImproperlyConfigured(
      `${Child.name} needs a "${option}" other than ${taken.join(' or ')}, which its path has already.`,
    );
  }
  if (isNamed && !/^[a-z_]\w*$/i.test(param)) {
    throw new ImproperlyConfigured(
      `${Child.name} needs a "parentParam" that is one word with no colon, such as 'slug'.`,
    );
  }
}

/** A parameter in a path scopes nothing: `/projects/1/tasks/` would list every project's tasks. */
export function checkNotNestedByHand(path: string, Class: AnyViewSet, options: object): void {
  const instance = specimenOf(Class) ?? (Object.create(Class.prototype) as object);
  const hooks = ['getScope', 'getQuery', 'getSource'] as const;
  const isUnscoped =
    instance instanceof GenericViewSet &&
    hooks.every((hook) => instance[hook] === GenericViewSet.prototype[hook]);
  const hasParameter = /:(?!version\b)/.test(path);
  if (!(hasParameter && isUnscoped) && !('parentField' in Object(options))) return;
  throw new ImproperlyConfigured(
    `Nothing would tie ${Class.name} at "${path}" to a parent's rows. Register it on its parent: ` +
      "router.register('books', Books).register('reviews', Reviews, { parentField: 'bookId' }). " +
      'Or give it a getScope() that reads request.params.',
  );
}
