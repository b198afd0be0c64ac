// Checks a query against its source, and reduces it to the few forms that a source must implement.

import { isPromise } from '../core/awaitable.js';
import { isRecord } from '../core/objects.js';
import { ImproperlyConfigured, checkInteger, checkOptions } from '../core/option-validators.js';
import { isStorable } from '../core/text.js';
import type { Scalar } from './codecs/codec.js';
import { overflow } from './codecs/numbers.js';
import { type Field, isComparable, toScalar } from './fields.js';
import {
  type AnySource,
  type Lookup,
  type Query,
  type Selection,
  StoredValue,
  type Where,
} from './source.js';

/** `{ all: [] }` always holds, and `{ any: [] }` never does. Null fails every value comparison. */
export type Condition =
  | { readonly all: readonly Condition[] }
  | { readonly any: readonly Condition[] }
  | { readonly field: string; readonly lookup: 'in'; readonly value: readonly Scalar[] }
  | { readonly field: string; readonly lookup: 'isnull'; readonly value: boolean }
  | { readonly field: string; readonly lookup: TextLookup; readonly value: string }
  | { readonly field: string; readonly lookup: Comparison; readonly value: Scalar };

export type TextLookup = 'iexact' | 'icontains' | 'istartswith';
type Comparison = Exclude<Lookup, TextLookup | 'in' | 'isnull'>;

/** One field of an ordering. */
export interface SortKey {
  readonly field: string;
  readonly descending: boolean;
}

/** A query whose fields all exist, and whose values all fit their fields. */
export interface CompiledQuery {
  readonly condition: Condition;
  readonly order: readonly SortKey[];
  readonly offset: number;
  readonly limit: number | null;
}

type Fields = Pick<AnySource, 'field'>;

const TEXT_LOOKUPS = ['iexact', 'icontains', 'istartswith'] as const;
export const LOOKUPS: readonly Lookup[] = [
  ...(['exact', 'ne', 'gt', 'gte', 'lt', 'lte', 'in', 'isnull'] as const),
  ...TEXT_LOOKUPS,
];
const NEVER: Condition = { any: [] };
const ALWAYS: Condition = { all: [] };
const SEARCH_PREFIXES: Record<string, TextLookup> = { '^': 'istartswith', '=': 'iexact' };

/**
 * For custom data sources. A value that is invalid for its field, such as `abc` or 2^70 for an
 * integer, never reaches the result: its condition becomes one that always or never holds.
 */
export function compileQuery<Row>(source: Fields, query: Query<Row> = {}): CompiledQuery {
  checkOptions('A query', query, ['where', 'search', 'order', 'offset', 'limit']);
  const { search, order = [], offset = 0, limit = null } = query;
  checkInteger('A query', 'offset', offset, 0);
  if (limit !== null) checkInteger('A query', 'limit', limit, 0);

  const keys = order.map(sortKey);
  for (const { field } of keys) checkComparable(field, fieldOf(source, field));
  const where = query.where === undefined ? [] : conditionsOf(source, query.where);
  const terms = search ? conditionsOf(source, searchWhere(search)) : [];
  return { condition: { all: [...where, ...terms] }, order: keys, offset, limit };
}

/** For custom data sources: the condition of an update or a delete. */
export function compileSelection<Row>(source: Fields, selection: Selection<Row>): Condition {
  checkOptions('An update or a delete', selection, ['where']);
  return { all: conditionsOf(source, selection.where) };
}

/** Whether a lookup matches text, whatever the type of its field. */
export function isTextLookup(lookup: Lookup): lookup is TextLookup {
  return (TEXT_LOOKUPS as readonly Lookup[]).includes(lookup);
}

export function sortKey(name: string): SortKey {
  const descending = name.startsWith('-');
  return { field: descending ? name.slice(1) : name, descending };
}

export function searchField(prefixed: string): { field: string; lookup: TextLookup } {
  const lookup = SEARCH_PREFIXES[prefixed.charAt(0)];
  return lookup ? { field: prefixed.slice(1), lookup } : { field: prefixed, lookup: 'icontains' };
}

/** Expands a search into the equivalent conditions. */
export function searchWhere({ terms, fields }: NonNullable<Query['search']>): Where {
  const keys = fields.map(searchField).map(({ field, lookup }) => `${field}__${lookup}`);
  return { $and: terms.map((term) => ({ $or: keys.map((key) => ({ [key]: term })) })) };
}

export function fieldOf(source: Fields, name: string, owner = 'A query'): Field {
  const field = source.field(name);
  if (field) return field;
  throw new ImproperlyConfigured(`${owner} names the field "${name}", which its source lacks.`);
}

/** Adds to `all` the conditions that must all hold, and returns it. */
function conditionsOf(source: Fields, where: unknown, all: Condition[] = []): Condition[] {
  // A promise or a Map has no entries to read, and would match all rows.
  if (!isRecord(where) || Symbol.iterator in where || typeof where.then === 'function') {
    throw new ImproperlyConfigured('"where" must be an object of conditions; {} means every row.');
  }
  for (const key of Object.keys(where)) {
    const value = where[key];
    // Most often this is the id of an anonymous user, and skipping it would match all rows.
    if (value === undefined) {
      throw new ImproperlyConfigured(`The condition "${key}" is undefined. Give it a value.`);
    }
    if (key === '$and') {
      for (const each of requireList(key, value)) conditionsOf(source, each, all);
    } else if (key === '$or') {
      all.push({ any: requireList(key, value).map((each) => allOf(conditionsOf(source, each))) });
    } else {
      const split = key.lastIndexOf('__');
      const lookup = split > 0 ? LOOKUPS.find((each) => each === key.slice(split + 2)) : undefined;
      const name = lookup ? key.slice(0, split) : key;
      all.push(compare(name, fieldOf(source, name), lookup ?? 'exact', value));
    }
  }
  return all;
}

function allOf(conditions: Condition[]): Condition {
  return conditions.length === 1 ? conditions[0]! : { all: conditions };
}

function checkComparable(name: string, { type }: Field): void {
  if (type !== 'other') return;
  throw new ImproperlyConfigured(
    `The field "${name}" has a type that cannot be compared. Declare one in its source's "fields".`,
  );
}

function requireBoolean(key: string, value: unknown): boolean {
  const parsed = toScalar({ type: 'boolean' }, value);
  if (typeof parsed === 'boolean') return parsed;
  throw new ImproperlyConfigured(`The condition "${key}" needs true or false.`);
}

function requireList(key: string, value: unknown): unknown[] {
  if (Array.isArray(value)) return value;
  throw new ImproperlyConfigured(`The condition "${key}" needs a list.`);
}

/** Every row differs from a value that is none, so a mistake here would match them all. */
function requireComparable(key: string, value: unknown): void {
  if (isComparable(value)) return;
  // Nothing else will await it, and a rejection would end the process.
  if (value instanceof Promise) value.catch(() => {});
  const problem = isPromise(value) ? 'a promise. Add an await' : 'not a value that can be compared';
  throw new ImproperlyConfigured(`The condition "${key}" is ${problem}.`);
}

function compare(field: string, info: Field, lookup: Lookup, operand: unknown): Condition {
  const isNull = (value: boolean): Condition => ({ field, lookup: 'isnull', value });
  if (lookup === 'isnull') return isNull(requireBoolean(`${field}__isnull`, operand));
  if (operand === null && (lookup === 'exact' || lookup === 'ne')) {
    return isNull(lookup === 'exact');
  }
  if (isTextLookup(lookup)) {
    return typeof operand === 'string' && isStorable(operand)
      ? { field, lookup, value: operand }
      : NEVER;
  }
  checkComparable(field, info);
  if (lookup === 'in') {
    const value = requireList(`${field}__in`, operand)
      .map((each) => toScalar(info, each))
      .filter((each): each is Scalar => each !== undefined && overflow(info, each) === 0);
    return value.length > 0 ? { field, lookup, value } : NEVER;
  }

  // Only the source that made it is given one.
  if (operand instanceof StoredValue) return { field, lookup, value: operand as never };
  if (lookup === 'ne') requireComparable(`${field}__ne`, operand);
  const value = toScalar(info, operand);
  if (value === undefined || overflow(info, value) !== 0) {
    const below = value !== undefined && overflow(info, value) < 0;
    const holds = value !== undefined && lookup.startsWith(below ? 'gt' : 'lt');
    return lookup === 'ne' ? ALWAYS : holds ? isNull(false) : NEVER;
  }
  const comparison = { field, lookup, value };
  return lookup === 'ne' && info.nullable ? { any: [comparison, isNull(true)] } : comparison;
}
