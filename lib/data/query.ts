// Checks a query against its source, and reduces it to the few forms that a source must implement.

import { ImproperlyConfigured, checkInteger, checkOptions } from '../core/option-validators.js';
import type { Scalar } from './codecs/codec.js';
import { checkComparable } from './comparisons.js';
import { SCOPES, type Scopes, aggregateOf, compileSearch, compileWhere } from './conditions.js';
import {
  BASIC_TEXT_LOOKUPS,
  type Fields,
  firstRelation,
  isTextLookup,
  parsePath,
  typeOfPath,
} from './paths.js';
import { type Aggregate, type Predicate, leavesOf } from './predicates.js';
import type { Query, Selection } from './source.js';
import type { BasicTextLookup, Ordinal } from './where.js';

export { fieldOf } from './paths.js';

/** `{ all: [] }` always holds, and `{ any: [] }` never does. Null fails every value comparison. */
export type Condition =
  | { readonly all: readonly Condition[] }
  | { readonly any: readonly Condition[] }
  | { readonly field: string; readonly lookup: 'in'; readonly value: readonly Scalar[] }
  | { readonly field: string; readonly lookup: 'isnull'; readonly value: boolean }
  | { readonly field: string; readonly lookup: BasicTextLookup; readonly value: string }
  | { readonly field: string; readonly lookup: 'exact' | 'ne' | Ordinal; readonly value: Scalar };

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

/** With `of`, rows are ordered by an aggregate, and `field` is only its name. */
export type PlannedKey = SortKey & { readonly of?: Aggregate };

/** A compiled query for a built-in source, which may follow relations. */
export interface QueryPlan extends Pick<CompiledQuery, 'offset' | 'limit'> {
  readonly condition: Predicate;
  readonly order: readonly PlannedKey[];
}

/** Compiles a query for a built-in source. */
export function planQuery<Row>(source: Fields, query: Query<Row> = {}): QueryPlan {
  checkOptions('A query', query, ['where', 'search', 'order', 'offset', 'limit']);
  const { search, order = [], offset = 0, limit = null } = query;
  checkInteger('A query', 'offset', offset, 0);
  if (limit !== null) checkInteger('A query', 'limit', limit, 0);

  const scopes = (query as { [SCOPES]?: Scopes })[SCOPES];
  const keys = order.map((name) => plannedKey(source, sortKey(name), scopes));
  const where = query.where === undefined ? [] : compileWhere(source, query.where, scopes);
  const searched = search && compileSearch(source, search, scopes);
  const terms = !searched ? [] : searched.each ? [searched] : searched.all;
  return { condition: { all: [...where, ...terms] }, order: keys, offset, limit };
}

export function planSelection<Row>(source: Fields, selection: Selection<Row>): Predicate {
  checkOptions('An update or a delete', selection, ['where']);
  return { all: compileWhere(source, selection.where) };
}

function plannedKey(source: Fields, key: SortKey, scopes: Scopes): PlannedKey {
  const path = parsePath(source, key.field);
  checkComparable(key.field, typeOfPath(path));
  if (path.relations.length === 0) return key;
  return { ...key, of: aggregateOf(path, path.aggregate ?? extremeOf(key), scopes) };
}

/** Of several related values, the one that would come first decides. */
function extremeOf({ descending }: SortKey): 'min' | 'max' {
  return descending ? 'max' : 'min';
}

/** The same ordering, under a name that means the same value in a condition or in reverse. */
export function explicitOrder(source: Fields, name: string): string {
  const key = sortKey(name);
  if (!firstRelation(source, key.field)) return name;
  const { field, aggregate, relations } = parsePath(source, key.field);
  if (aggregate) return name;
  const last = field === null ? `__${relations.at(-1)!.source.primaryKey}` : '';
  return `${name}${last}__${extremeOf(key)}`;
}

/**
 * For custom data sources. A value that is invalid for its field, such as `abc` or 2^70 for an
 * integer, never reaches the result: its condition becomes one that always or never holds.
 */
export function compileQuery<Row>(source: Fields, query: Query<Row> = {}): CompiledQuery {
  const plan = planQuery(source, query);
  if (plan.order.some(({ of }) => of)) throw unsupported('an ordering by a relation');
  return { ...plan, condition: basic(plan.condition) };
}

/** For custom data sources: the condition of an update or a delete. */
export function compileSelection<Row>(source: Fields, selection: Selection<Row>): Condition {
  return basic(planSelection(source, selection));
}

/** A custom source knows only the forms of `Condition`, and might take any other for a match. */
function basic(predicate: Predicate): Condition {
  for (const leaf of leavesOf(predicate)) {
    if (!('field' in leaf) || leaf.of) throw unsupported('a relation, or SQL');
    if (!isBasicLookup(leaf.lookup)) throw unsupported(`the lookup "${leaf.lookup}"`);
  }
  return predicate as Condition;
}

/** Whether a lookup compiles to a `Condition`, which every source can evaluate. */
export function isBasicLookup(lookup: string): boolean {
  return !isTextLookup(lookup) || BASIC_TEXT_LOOKUPS.includes(lookup as never);
}

function unsupported(what: string): ImproperlyConfigured {
  return new ImproperlyConfigured(`A query has ${what}, which only the built-in sources can run.`);
}

export function sortKey(name: string): SortKey {
  const descending = name.startsWith('-');
  return { field: descending ? name.slice(1) : name, descending };
}
