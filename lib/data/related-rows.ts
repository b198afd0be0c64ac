// The loader of related rows. It takes one query for any number of parents.

import { type Awaitable, andThen } from '../core/awaitable.js';
import { ImproperlyConfigured } from '../core/option-validators.js';
import { type Scopes, compileWhere, stepsOf } from './conditions.js';
import { findByKeys, matchKeys } from './lookup.js';
import { type Aggregate, EXTRAS, EXTRA_VALUES, type Extras, allOf } from './predicates.js';
import { selectedAggregates } from './prefetch.js';
import { sortKey } from './query.js';
import { type RequestContext, relationScope, scopedQuery } from './relation-scopes.js';
import {
  type AnyRow,
  type AnySource,
  type LockingQuery,
  type Query,
  ROW_LOCK,
  type SourceRelation,
  type Where,
  keyFields,
  narrow,
} from './source.js';

export interface LoadOptions {
  readonly ordering?: readonly string[] | undefined;
  /** The most rows for each parent. */
  readonly limit?: number | undefined;
  /** The only fields that are needed. */
  readonly fields?: readonly string[] | undefined;
  /** Whether to keep the rows as they are until the transaction ends. */
  readonly isLocking?: boolean;
  /** What to select with each row, for `selectedAggregates`. */
  readonly aggregates?: readonly Aggregate[] | undefined;
}

/** The values that lead from each row to its related rows. */
export function keysIn(
  rows: readonly object[],
  names: readonly string[],
  label?: string,
): unknown[][] {
  return (rows as AnyRow[]).map((row) =>
    names.map((name) => {
      if (row[name] !== undefined || label === undefined) return row[name];
      throw new ImproperlyConfigured(`The relation ${label} was given a row with no "${name}".`);
    }),
  );
}

/** Each parent's related rows that are in the relation's scope, in order, and then by key. */
export async function loadRelated(
  relation: SourceRelation,
  parents: readonly object[],
  context: RequestContext,
  { ordering = [], limit, fields, aggregates = [], isLocking }: LoadOptions = {},
): Promise<AnyRow[][]> {
  const { source, joins, many, label } = relation;
  const [first, second] = joins;
  const named = ordering.map((name) => sortKey(name).field);
  const order = [...ordering, ...keyFields(source).filter((name) => !named.includes(name))];
  const ordered = await scopedQuery(source, { order }, context);
  const where = await relationScope(relation, context);
  const query: LockingQuery = { ...ordered, where, ...(isLocking && { [ROW_LOCK]: 'update' }) };
  // A row in memory has no member for a field that is null.
  const keys = keysIn(
    parents,
    first.from,
    source.$table && !relation.isLenient ? label : undefined,
  );

  const extras: Extras = {
    fields: fields && [...new Set([...fields, ...(second ? [] : first.to)])],
    aggregates,
    each: limit === undefined ? undefined : { by: first.to, limit },
  };
  const linkKeys = new Map<object, unknown[]>();
  const find = async (ofParents: Where): Promise<AnyRow[]> => {
    const link = second && {
      source: first.source,
      join: second,
      condition: allOf(compileWhere(first.source, ofParents)),
      fields: first.to,
    };
    const narrowed = link ? query : narrow(query, ofParents);
    const rows = await source.find(
      source.$relations ? asking(narrowed, { ...extras, link }) : narrowed,
    );
    for (const row of link || aggregates.length > 0 ? rows : []) {
      const values = takeExtras(row);
      if (link) linkKeys.set(row, values.splice(0, first.to.length));
      if (values.length > 0) selectedAggregates.set(row, values as number[]);
    }
    return rows;
  };
  const keyIn = (row: AnyRow): unknown[] => linkKeys.get(row) ?? first.to.map((name) => row[name]);

  const groups = await matchKeys(first.source, first.to, keys, find, keyIn);
  const most = many ? limit : 1;
  return most === undefined ? groups : groups.map((rows) => rows.slice(0, most));
}

/** The number of a relation's rows in its scope, or whether any of those meets `where`. */
export function aggregateFor(
  relation: SourceRelation,
  kind: 'count' | 'exists',
  context: RequestContext,
  where: Where = {},
): Awaitable<Aggregate> {
  return andThen(relationScope(relation, context), (scope) => {
    const scopes: Scopes = { get: () => scope };
    const condition = allOf(compileWhere(relation.source, where));
    return { steps: stepsOf(relation, scopes, condition), kind };
  });
}

/** The values of some aggregates, for each of these rows of a source. */
export async function loadAggregates(
  source: AnySource,
  rows: readonly object[],
  aggregates: readonly Aggregate[],
  label: string,
): Promise<(readonly number[])[]> {
  const fields = keyFields(source);
  const query = asking({}, { fields, aggregates });
  const found = await findByKeys(source, fields, keysIn(rows, fields, label), query);
  const values = new Map([...new Set(found.flat())].map((row) => [row, takeExtras(row)]));
  return found.map(([row]) => (row ? (values.get(row) as number[]) : aggregates.map(() => 0)));
}

function asking(query: Query, extras: Extras): Query {
  return { ...query, [EXTRAS]: extras } as Query;
}

function takeExtras(row: AnyRow): unknown[] {
  const values = row[EXTRA_VALUES];
  if (!values) {
    throw new ImproperlyConfigured(
      "A related source's find() must pass on its query, and return all that its rows hold. " +
        'Copy them as in { ...query } and { ...row }.',
    );
  }
  delete row[EXTRA_VALUES];
  return Object.values(values) as unknown[];
}
