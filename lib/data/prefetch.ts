// What a statement selects along with its rows, to save the queries that would follow it. None of it
// is needed: whatever is missing afterwards is loaded in the usual way.

import type { Aggregate } from './predicates.js';
import type { AnyRow, DataSource, Join, Query, SourceRelation } from './source.js';

/** The key under which a query asks a source that `prefetches` for a `Prefetch`. */
export const PREFETCH = Symbol('prefetch');

/** The key of an object in which such a source may put the number of all rows that match. */
export const TOTAL = Symbol('total');

export interface Prefetch {
  /** The source that it was planned for. A query may be passed on to another. */
  readonly source: DataSource;
  readonly aggregates: readonly Aggregate[];
  readonly joins: readonly PrefetchJoin[];
  readonly into: Prefetched;
}

/** A to-one relation's row, with aggregates of its own. */
export interface PrefetchJoin {
  readonly join: Join;
  readonly aggregates: readonly Aggregate[];
  /** What the rows are kept under. Each field has its own, as a serializer may change a row. */
  readonly owner: object;
}

export type PrefetchingQuery = Query & {
  readonly [PREFETCH]?: Prefetch | undefined;
  readonly [TOTAL]?: { count?: number };
};

/** Whether a source takes `PREFETCH` and `TOTAL`, and no override of the app's would be left out. */
export function prefetches(source: DataSource): boolean {
  return source.$prefetches?.(source) ?? false;
}

/** Related rows that one request has just read. */
export class Prefetched {
  readonly #rows = new Map<object, AnyRow[]>();

  add(owner: object, row: AnyRow): void {
    if (!this.#rows.get(owner)?.push(row)) this.#rows.set(owner, [row]);
  }

  /** The rows that have each value in a unique field. Undefined unless all of them are here. */
  find(owner: object, field: string, values: readonly unknown[]): AnyRow[][] | undefined {
    const byValue = new Map<unknown, AnyRow>();
    for (const row of this.#rows.get(owner) ?? []) byValue.set(row[field], row);
    const groups: AnyRow[][] = [];
    for (const value of values) {
      // A key that was rounded as it was read may stand for several.
      if (typeof value === 'number' && !Number.isSafeInteger(value)) return undefined;
      const row = value === null ? null : byValue.get(value);
      if (row === undefined) return undefined;
      groups.push(row ? [row] : []);
    }
    return groups;
  }
}

/** Whether a row has one related row at most, whoever asks. A scope is asked for when it is needed. */
export function isPlainToOne({ many, scope, joins: [{ from }] }: SourceRelation): boolean {
  return !many && !scope && from.length === 1;
}

/** The values of the aggregates that were selected with a row. */
export const selectedAggregates = new WeakMap<object, readonly number[]>();

/** Beyond this offset a round trip hardly matters, and a slice past the end would be costly. */
const MAX_COUNTED_OFFSET = 10_000;

/** Counts a query's rows. It also returns a slice of them, if one statement can do both. */
export async function countWithSlice(
  source: DataSource,
  query: Query,
  offset: number,
  limit: number,
): Promise<{ count: number; rows?: AnyRow[] }> {
  if (!prefetches(source) || offset > MAX_COUNTED_OFFSET) {
    return { count: await source.count(query) };
  }
  const total: { count?: number } = {};
  const slice: PrefetchingQuery = { ...query, offset, limit, [TOTAL]: total };
  const rows = await source.find(slice);
  const isLast = rows.length < limit && (rows.length > 0 || offset === 0);
  return {
    count: total.count ?? (isLast ? offset + rows.length : await source.count(query)),
    rows,
  };
}
