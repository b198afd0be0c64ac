// Links from a row to a route, and the input that would leave a row without one.

import { maxHeaderSize } from 'node:http';
import { memoize } from '../core/memoize.js';
import { message } from '../core/messages.js';
import { isRecord } from '../core/objects.js';
import { isStorable } from '../core/text.js';
import type { AnyRow } from '../data/source.js';
import { readableRoutes, routerOf, routersOn } from '../http/compat/koa-router.js';
import { hasDotSegment, pathBuilderOf } from '../http/path-builder.js';
import type { APIRequest } from '../http/request.js';
import { isUnlinkable, parameterText } from '../http/routes.js';
import type { Definition } from './definition.js';
import { type LinkParams, resolversFor } from './link-params.js';
import type { Reads, RuleContext } from './options.js';
import { lookupAt, routeNamed, servingLookup } from './route-views.js';
import type { JSONSchema } from './standard-schema.js';
import {
  type Candidate,
  type Issues,
  type ValidationRun,
  pathTo,
  reject,
} from './validation-state.js';

/** A computed field that is the URL of a route. */
export interface Hyperlink<Ours extends string> extends Reads<Ours> {
  get(row: object, context: RuleContext<never>): string | null;
  readonly schema: JSONSchema;
}

interface Target {
  readonly route: string;
  /** Each parameter, with the field that holds it. */
  readonly pairs: readonly (readonly [string, string])[];
}

/** By `get`, which survives a copy such as `{ ...hyperlink('book-detail'), schema }`. */
const targets = new WeakMap<object, Target>();

/** Node.js refuses a longer request line or Location header. The rest is for the other headers. */
const MAX_VALUE_LENGTH = maxHeaderSize - 1024;

/**
 * The absolute URL of a named route, in the request's version; null if the row has no value that a
 * URL can carry. `params` names the row's field for each route parameter. A nested viewset's
 * parent comes from the row's `parentField`, and a prefix from the request's own path.
 *
 * @example
 * computed: { url: hyperlink('book-detail'), author: hyperlink('author-detail', { id: 'authorId' }) }
 */
export function hyperlink<Ours extends string = 'id'>(
  route: string,
  params?: Readonly<Record<string, Ours>>,
): Hyperlink<NoInfer<Ours>> {
  const pairs = Object.entries(params ?? { id: 'id' });
  const mapped = pairs.map(([param]) => param);
  const resolversOf = memoize((request: APIRequest) => {
    const found = routeNamed(route, request);
    return found ? resolversFor(found, mapped, request) : [];
  });

  const get = (row: object, context: RuleContext<never>): string | null => {
    const { request } = context;
    const values: LinkParams = { ...request.params };
    for (const [param, field] of pairs) {
      const text = parameterText((row as AnyRow)[field]);
      if (!fitsInUrl(text)) return null;
      values[param] = text;
    }
    for (const [param, resolve] of resolversOf(request)) {
      const text = resolve(row as AnyRow, context.$kinship, values);
      if (!fitsInUrl(text)) return null;
      values[param] = text;
    }
    try {
      return request.reverse(route, values);
    } catch (error) {
      if (isUnlinkable(error)) return null;
      throw error;
    }
  };
  targets.set(get, { route, pairs });
  return { schema: { type: ['string', 'null'], format: 'uri' }, get };
}

function fitsInUrl(text: string | null | undefined): text is string {
  return !!text && isStorable(text) && !isTooLong(text);
}

function isTooLong(text: string): boolean {
  // A UTF-16 unit takes at most nine characters, so most values need not be encoded to tell.
  if (text.length * 9 <= MAX_VALUE_LENGTH) return false;
  return encodeURIComponent(text.toWellFormed()).length > MAX_VALUE_LENGTH;
}

const linksOf = memoize(({ computed }: Definition) =>
  computed.flatMap(([, field]) =>
    'get' in field ? (targets.get(Reflect.get(field, 'get')) ?? []) : [],
  ),
);

/** Whether a serializer shows a link, which names a route. */
export function hasLinks(definition: Definition): boolean {
  return (
    linksOf(definition).length > 0 ||
    definition.fields.some(({ relation, nested }) => {
      const inner = (relation?.nesting ?? nested)?.definition;
      return relation?.form === 'link' || (inner && hasLinks(inner));
    })
  );
}

/** The row that a body updates, for its nested objects, which have no instance of their own. */
const updatedRows = new WeakMap<Issues, AnyRow>();

/** Rejects new values that no link can carry: in the view's lookup field, or a hyperlink's fields. */
export function checkLinkValues(
  definition: Definition,
  batch: Candidate[],
  run: ValidationRun,
): void {
  const { request, $lookupField: lookupField } = run.context;
  const instance = batch[0]?.instance;
  if (instance) updatedRows.set(run.issues, instance);

  const check = (name: string, accepts: (text: string) => boolean): void => {
    for (const item of batch) {
      const text = parameterText(item.values[name]);
      if (text === null || (fitsInUrl(text) && accepts(text))) continue;
      const path = [...item.path, name];
      if (isStoredAt(path, updatedRows.get(run.issues), text)) continue;
      reject(item, pathTo(item, name), refusal(text, name === lookupField), run);
      delete item.values[name];
    }
  };
  if (lookupField !== undefined) {
    check(
      lookupField,
      (text) => !hasDotSegment(text) || (text.includes('/') && !isWildcardLookup(request)),
    );
  }
  for (const { route, pairs } of linksOf(definition)) {
    for (const [param, field] of pairs) {
      if (isInPath(route, param, request)) {
        check(field, (text) => isCarried(route, param, text, request));
      }
    }
  }
}

function refusal(text: string, isLookup: boolean): string {
  if (isTooLong(text)) return message('link_value_too_long');
  return message(isLookup && /^\.{0,2}$/.test(text) ? 'invalid_lookup' : 'invalid_link_value');
}

/** Whether a row has this value at a path. Any item of a list counts, as an update may reorder it. */
function isStoredAt(path: Candidate['path'], stored: unknown, text: string): boolean {
  const [step, ...rest] = path;
  if (step === undefined) return parameterText(stored) === text;
  if (typeof step === 'string') return isRecord(stored) && isStoredAt(rest, stored[step], text);
  return Array.isArray(stored) && stored.some((item) => isStoredAt(rest, item, text));
}

/** Whether some route looks up the view's rows by a wildcard, whose slashes divide segments. */
function isWildcardLookup(request: APIRequest | undefined): boolean {
  if (!request) return false;
  const { ctx } = request;
  const own = servingLookup(request);
  return readableRoutes([routerOf(ctx), ...routersOn(ctx.app)]).some((route) => {
    if (!String(route.path).includes('*')) return false;
    const { source, field, param } = lookupAt(route, request);
    return source === own.source && field === own.field && !!param && route.isWildcard(param);
  });
}

/** The default `{ id: 'id' }` maps a parameter that a route may not have. */
function isInPath(route: string, param: string, request: APIRequest | undefined): boolean {
  const found = request && routeNamed(route, request);
  return !found || pathBuilderOf(found.route).names.includes(param);
}

/** Whether a path to the route can hold this value, whatever its other parameters hold. */
function isCarried(
  route: string,
  param: string,
  text: string,
  request: APIRequest | undefined,
): boolean {
  const found = request && routeNamed(route, request);
  if (!found) return text !== '.' && text !== '..';
  const builder = pathBuilderOf(found.route);
  const others = Object.fromEntries(builder.required.map((name) => [name, '0']));
  return builder.build({ ...others, [param]: text }, request.ctx, found.routers) !== null;
}
