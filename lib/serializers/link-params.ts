// Finds the route parameters that a hyperlink does not map. The request's value of one is used
// only where it cannot belong to another row.

import { memoize } from '../core/memoize.js';
import { ImproperlyConfigured } from '../core/option-validators.js';
import type { AnyRow } from '../data/source.js';
import { matchedPattern, routesOf } from '../http/compat/koa-router.js';
import { pathBuilderOf } from '../http/path-builder.js';
import type { APIRequest } from '../http/request.js';
import { type FoundRoute, parameterText } from '../http/routes.js';
import { BaseVersioning } from '../policies/versioning/base.js';
import { type Lookup, lookupAt, servingLookup } from './route-views.js';

/**
 * How a row was reached from the view's own rows: a `child` only through `nested` and `hasMany`,
 * and a `foreign` one through a `belongsTo`. It is undefined for the view's own.
 */
type Kinship = 'child' | 'foreign' | undefined;

export type LinkParams = Record<string, string | undefined>;

/** Returns a parameter's value for a row, or null if the row has no link. */
type Resolver = (row: AnyRow, kinship: Kinship, params: LinkParams) => string | null | undefined;

/** One parameter of one link, in one request. */
interface Unmapped {
  readonly name: string;
  readonly request: APIRequest;
  readonly found: FoundRoute;
  readonly target: Lookup;
  readonly serving: Lookup;
  /** The parameters that the link does map. */
  readonly mapped: readonly string[];
  /** Throws an error that names the fix. */
  readonly unknown: () => never;
}

/** The primary key of each ancestor in a request's path, by parameter. Its simulations share them. */
export const parentKeysOf = memoize((_state: object) => new Map<string, unknown>());

/** A resolver for each unmapped parameter that the row or the request may hold, last first. */
export function resolversFor(
  found: FoundRoute,
  mapped: readonly string[],
  request: APIRequest,
): (readonly [string, Resolver])[] {
  const { route } = found;
  const { names } = pathBuilderOf(route);
  const scheme = request.versioningScheme;
  const isInPath =
    scheme instanceof BaseVersioning && (scheme.versionLocation ?? 'path') === 'path';
  const version = isInPath ? scheme.versionParam : null;
  const [target, serving] = [lookupAt(route, request), servingLookup(request)];

  const unmapped = names.filter((name) => name !== version && !mapped.includes(name));
  return unmapped.reverse().flatMap((name) => {
    const unknown = (): never => {
      throw new ImproperlyConfigured(
        `A hyperlink to "${route.name}" (${route.path}) cannot tell the ":${name}" of its row. ` +
          `Name the field that holds it, as in hyperlink('${route.name}', { ${name}: 'field' }), ` +
          'or call request.reverse() in a computed field.',
      );
    };
    const parameter = { name, request, found, target, serving, mapped, unknown };
    const isInRequest = request.params[name] !== undefined;
    if (target.parents.has(name) || (isInRequest && serving.parents.has(name))) {
      return [[name, parentResolver(parameter)] as const];
    }
    if (!isInRequest) return [];
    const namesRow = name === 'id' || name === serving.param;
    return [[name, namesRow ? rowResolver(parameter) : otherResolver(parameter)] as const];
  });
}

/** For the parent of a nested viewset. A child's `parentField` holds the parent's key. */
function parentResolver({ name, request, target, serving, mapped, unknown }: Unmapped): Resolver {
  const served = serving.parents.get(name);
  const { source, field, holdsKey } = target.parents.get(name) ?? served!;
  // A parameter such as `:slug` may name a row of another kind in the request's own path.
  const isSameParent = field === name || (served?.field === field && served.source === source);
  const own = isSameParent ? request.params : {};
  const ownKey = isSameParent ? parameterText(parentKeysOf(request.ctx.state).get(name)) : null;
  const chain = [...target.parents.keys()];
  const nearer = chain.slice(0, Math.max(0, chain.indexOf(name))).filter((each) => own[each]);

  return (row, kinship, params) => {
    if (row[field] !== undefined) {
      const key = parameterText(row[field]);
      if (key === null || holdsKey) return key;
      if (ownKey !== null) return key === ownKey ? own[name] : null;
    }
    if (own[name] === undefined) return unknown();
    if (nearer.some((each) => params[each] === own[each])) return own[name];
    // Only some rows lie under another parent, and no row may fail a list.
    if (nearer.length === 0) return kinship === 'foreign' ? unknown() : own[name];
    return kinship === 'foreign' || nearer.some((each) => !mapped.includes(each))
      ? null
      : own[name];
  };
}

/** For the parameter that names the request's own row. */
function rowResolver({ name, request, found, target, serving, unknown }: Unmapped): Resolver {
  const own = request.params[name];
  const here = placeIn(matchedPattern(request.ctx), name);
  const there = placeIn(found.route.path as string, name);
  const isSameSource = target.param === name && target.source && target.source === serving.source;
  if (here.collection !== there.collection && !isSameSource) return unknown;
  const isParent = pathBuilderOf(found.route).names.at(-1) !== name;

  return (row, kinship) => {
    if (kinship) return unknown();
    const value = row[serving.field ?? name];
    if (value === undefined || parameterText(value) === own) return own;
    // A detail route represents only its own row, whose lookup value an update may have changed.
    if (serving.field && serving.param === name && here.isLast) return parameterText(value);
    return isParent ? own : unknown();
  };
}

/** For a prefix such as a tenant or a locale, or a parent in a path that was written by hand. */
function otherResolver({ name, request, found, target, unknown }: Unmapped): Resolver {
  const own = request.params[name];
  const here = placeIn(matchedPattern(request.ctx), name);
  const there = placeIn(found.route.path as string, name);
  const isPrefix = !there.collection || isPrefixParameter(found, name);
  const isForeignKey = /(?:Id|_id)$/.test(name);
  // A row's `locale` or `tenant` need not mean what the prefix of that name does.
  if (isPrefix && !isForeignKey) return () => own;

  const namesRow = there.isLast && (here.isLast || target.param === name);
  const isNamesake = namesRow && !isPrefix && here.collection !== there.collection;
  return (row, kinship) => {
    const value = row[name];
    if (isNamesake && parameterText(value) !== own) return unknown();
    if (!kinship) return own;
    if (value !== undefined) return parameterText(value);
    return kinship === 'foreign' && isForeignKey && !isPrefix ? unknown() : own;
  };
}

/** The segment before a parameter, such as `books`, and whether the pattern ends with it. */
function placeIn(pattern: string, name: string): { collection?: string; isLast: boolean } {
  const segments = pattern
    .replace(/\{?\.:format\}?|[{}]/g, '')
    .split('/')
    .filter(Boolean);
  const at = segments.findIndex((segment) => hasParameter(segment, name));
  const collection = segments.slice(0, Math.max(0, at)).findLast((word) => !word.includes(':'));
  return { collection, isLast: at >= 0 && at === segments.length - 1 };
}

/** Whether a parameter is in the router's prefix, or in each of its routes. */
function isPrefixParameter({ route, routers }: FoundRoute, name: string): boolean {
  return (
    hasParameter(route.prefix, name) ||
    routesOf(routers.at(-1)!).every(
      ({ methods, path }) => methods.length === 0 || hasParameter(String(path), name),
    )
  );
}

function hasParameter(pattern: string, name: string): boolean {
  return pattern.match(/(?<=[:*])\w+/g)?.includes(name) ?? false;
}
