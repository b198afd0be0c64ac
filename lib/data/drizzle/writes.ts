// Writes rows on the databases whose statements return them.

import { type SQL, isSQLWrapper, sql } from 'drizzle-orm';
import type { AnyRow, Selection } from '../source.js';
import { type Sql, StatementKey } from '../sql/fragments.js';
import type { SqlSource } from '../sql/source.js';
import type { Columns } from './columns.js';
import type { Executor } from './executor.js';
import type { Runner } from './select.js';
import { type Builder, type StatementCache, fromDrizzle, toDrizzle } from './statements.js';

/** Its values are checked and normalized already. */
export interface Writes {
  insert(rows: readonly AnyRow[]): Promise<AnyRow[]>;
  update(selection: Selection, values: AnyRow): Promise<AnyRow[]>;
  delete(selection: Selection): Promise<number>;
}

export function whereOf(source: SqlSource<AnyRow>, selection: Selection): SQL | undefined {
  const where = source.$where(selection);
  return where && toDrizzle(where);
}

export function returningWrites(
  source: SqlSource<AnyRow>,
  { db, drizzle: { table }, columns, statements }: Runner,
  executor: Executor,
): Writes {
  return {
    async insert(rows) {
      const start = db.insert(table);
      const insert = (): PromiseLike<AnyRow[]> =>
        rows.length === 1
          ? insertOne(start, rows[0]!, columns, statements)
          : start.values(rows.map((row) => columns.bound(row))).returning(columns.guarded);
      return columns.returned(await executor.run(insert, { kind: 'insert', rows }));
    },
    async update(selection, values) {
      const update = db.update(table).set(columns.bound(values)).where(whereOf(source, selection));
      const write = { kind: 'update', rows: [values] } as const;
      return columns.returned(await executor.run(() => update.returning(columns.guarded), write));
    },
    async delete(selection) {
      const deletion = db.delete(table).where(whereOf(source, selection));
      const statement = (): PromiseLike<AnyRow[]> => deletion.returning({ one: sql`1` });
      return (await executor.run(statement, { kind: 'delete', rows: [] })).length;
    },
  };
}

/** Inserts one row, through a cached statement unless the row contains SQL. */
function insertOne(
  insert: Builder,
  values: AnyRow,
  columns: Columns,
  statements: StatementCache,
): PromiseLike<AnyRow[]> {
  const row = { ...values };
  const key = new StatementKey('insert ');
  const bound: [string, Sql][] = [];
  const safe: string[] = [];

  for (const [name, column] of columns.byField) {
    // Drizzle calls `$defaultFn` and `$onUpdateFn` as it builds a statement, so a cached one would
    // repeat the first result. Only these undocumented properties expose the two functions.
    if (row[name] === undefined && column.default === undefined) row[name] = column.defaultFn?.();
    const value = row[name];
    const isLeftToDrizzle = value === undefined && Boolean(column.defaultFn ?? column.onUpdateFn);
    if (isLeftToDrizzle) key.isCacheable = false;

    // Null is part of the statement, as a column's encoder does not expect it.
    key.shape += value === undefined ? '-' : value === null ? '0' : '?';
    if (value === undefined || value === null) continue;
    // The undocumented encoder is called here because it may return SQL, which cannot be bound.
    const encoded = isSQLWrapper(value) ? value : column.mapToDriverValue(value);
    bound.push([name, key.add(fromDrizzle(encoded))]);
    if (!Number.isSafeInteger(encoded)) continue;
    key.shape += 'i';
    safe.push(name);
  }
  return statements.run(insert, key, () => {
    // Wrapped in SQL, a placeholder's value is not encoded a second time.
    const placeholders = Object.fromEntries(bound.map(([name, each]) => [name, toDrizzle(each)]));
    return insert.values([{ ...row, ...placeholders }]).returning(columns.guardedExcept(safe));
  });
}
