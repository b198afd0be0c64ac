// Has Drizzle run a planned SELECT.

import { type SQL, count } from 'drizzle-orm';
import { EXTRA_VALUES } from '../predicates.js';
import type { AnyRow } from '../source.js';
import { type Count, type Rows, SORT_KEYS, type Select, type SelectParts } from '../sql/select.js';
import { type Columns, columnsOf, onlyFields } from './columns.js';
import { type Builder, type StatementCache, toDrizzle } from './statements.js';
import type { DrizzleTable } from './table.js';

const COUNT = { rows: count() };

/** What one source runs its statements with. */
export interface Runner {
  readonly db: Builder;
  readonly drizzle: DrizzleTable;
  readonly columns: Columns;
  readonly statements: StatementCache;
}

/** If it `isGuarded`, it selects the columns that `Columns.guarded` has. */
export function runSelect(
  { db, drizzle, columns, statements }: Runner,
  select: Select,
  isGuarded: boolean,
): PromiseLike<AnyRow[]> {
  const { key, lock, fields, link } = select;
  if (isGuarded) key.shape += 'guarded';
  // `select()` chooses a replica, and so the cache. The columns are added only if that misses.
  const selected: AnyRow = {};
  const start = db.select(selected);
  return statements.run(start, key, () => {
    const parts = select.build();
    const all = isGuarded ? columns.guarded : columns.selected;
    Object.assign(selected, fields ? onlyFields(all, fields) : all);
    if (select.isForCursor) selected[SORT_KEYS] = selectedSortKeys(parts.sortKeys, select);
    const extra = [
      ...parts.linkKeys.map((each, at) =>
        columnsOf.get(link!.source)!.valueOf(link!.fields[at]!, toDrizzle(each)),
      ),
      ...parts.aggregates.map((each) => toDrizzle(each).mapWith(Number)),
    ];
    if (extra.length > 0) selected[EXTRA_VALUES] = { ...extra };

    let query = narrowed(start.from(drizzle.table), parts);
    if (parts.orderBy.length > 0) query = query.orderBy(...parts.orderBy.map(toDrizzle));
    // MariaDB has no FOR SHARE, and Drizzle cannot write its LOCK IN SHARE MODE.
    if (lock && drizzle.info.dialect === 'mysql') query = query.for('update');
    else if (lock) query = query.for(lock === 'share' ? 'share' : 'no key update');
    if (parts.limit) query = query.limit(toDrizzle(parts.limit));
    return parts.offset ? query.offset(toDrizzle(parts.offset)) : query;
  });
}

export function selectedSortKeys(
  sortKeys: SelectParts['sortKeys'],
  { readSortKey }: Select,
): Record<string, SQL> {
  return Object.fromEntries(
    sortKeys.map(([field, each]) => [field, toDrizzle(each).mapWith(readSortKey)]),
  );
}

export function runCount({ db, drizzle, statements }: Runner, count: Count): PromiseLike<AnyRow[]> {
  const start = db.select(COUNT);
  return statements.run(start, count.key, () => {
    const rows = count.build();
    return narrowed(start.from(rows.from ? toDrizzle(rows.from) : drizzle.table), rows);
  });
}

function narrowed(from: Builder, { joins, where }: Rows): Builder {
  const joined = joins.reduce(
    (query, { table, on }) => query.innerJoin(toDrizzle(table), toDrizzle(on)),
    from,
  );
  return joined.where(where && toDrizzle(where));
}
