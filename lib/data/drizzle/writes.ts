// Writes rows on the databases whose statements return them.

import { type SQL, isSQLWrapper, sql } from 'drizzle-orm';
import { planSelection } from '../query.js';
import type { AnyRow, Selection } from '../source.js';
import { type Sql, StatementKey } from '../sql/fragments.js';
import type { SqlSource } from '../sql/source.js';
import type { Columns } from './columns.js';
import type { Executor } from './executor.js';
import type { Runner } from './select.js';
import { hasNoSideEffects } from './side-effects.js';
import { type Builder, fromDrizzle, toDrizzle } from './statements.js';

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

/** The key under which a write returns `hasNoSideEffects`. */
const IS_PLAIN = '$isPlain';

/** With `plainWrites`, it adds to that the rows whose writes have changed no others. */
export function returningWrites(
  source: SqlSource<AnyRow>,
  { db, drizzle: { table, info }, columns, statements }: Runner,
  executor: Executor,
  plainWrites: WeakSet<object> | undefined,
): Writes {
  // SQL among the values may call any function.
  const returning = (kind: 'insert' | 'update', key: StatementKey, selected: object): object =>
    plainWrites && key.isCacheable
      ? { ...selected, [IS_PLAIN]: hasNoSideEffects(info, kind) }
      : selected;
  const returned = (results: AnyRow[]): AnyRow[] => {
    const rows = columns.returned(results);
    for (const row of plainWrites ? rows : []) {
      if (row[IS_PLAIN] === true) plainWrites!.add(row);
      delete row[IS_PLAIN];
    }
    return rows;
  };

  function insertOne(start: Builder, values: AnyRow): PromiseLike<AnyRow[]> {
    const row = Object.assign({}, values);
    const key = new StatementKey('insert ');
    for (const [name, column] of columns.byField) {
      // Drizzle calls `$defaultFn` and `$onUpdateFn` as it builds a statement, so a cached one would
      // repeat the first result. Only these undocumented properties expose the two functions.
      if (row[name] === undefined && column.default === undefined) row[name] = column.defaultFn?.();
      if (row[name] === undefined && (column.defaultFn ?? column.onUpdateFn)) {
        key.isCacheable = false;
      }
    }
    const { placeholders, safe } = bind(row, columns, key);
    return statements.run(start, key, () =>
      start
        .values([placeholders()])
        .returning(returning('insert', key, columns.guardedForInsert(row, safe))),
    );
  }

  return {
    async insert(rows) {
      const start = db.insert(table);
      const insert = (): PromiseLike<AnyRow[]> =>
        rows.length === 1
          ? insertOne(start, rows[0]!)
          : start.values(rows.map((row) => columns.bound(row))).returning(columns.guarded);
      return returned(await executor.run(insert, { kind: 'insert', rows }));
    },
    async update(selection, values) {
      const key = new StatementKey('update ');
      // Drizzle calls `$onUpdateFn` as it builds the statement, even for a value that it is given.
      for (const column of columns.byField.values()) if (column.onUpdateFn) key.isCacheable = false;
      const { placeholders } = bind(values, columns, key);
      const where = source.$clauses.where(planSelection(source, selection), key);
      const start = db.update(table);
      const update = (): PromiseLike<AnyRow[]> =>
        statements.run(start, key, () =>
          start
            .set(placeholders())
            .where(where && toDrizzle(where()))
            .returning(returning('update', key, columns.guarded)),
        );
      return returned(await executor.run(update, { kind: 'update', rows: [values] }));
    },
    async delete(selection) {
      const deletion = db.delete(table).where(whereOf(source, selection));
      const statement = (): PromiseLike<AnyRow[]> => deletion.returning({ one: sql`1` });
      return (await executor.run(statement, { kind: 'delete', rows: [] })).length;
    },
  };
}

/** Puts a row's values in a key. `safe` has the fields that are known to hold no large integer. */
function bind(
  row: AnyRow,
  columns: Columns,
  key: StatementKey,
): { placeholders: () => AnyRow; safe: string[] } {
  const bound: [string, Sql][] = [];
  const safe: string[] = [];
  for (const [name, column] of columns.byField) {
    const value = row[name];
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
  // Wrapped in SQL, a placeholder's value is not encoded a second time.
  const placeholders = (): AnyRow => ({
    ...row,
    ...Object.fromEntries(bound.map(([name, each]) => [name, toDrizzle(each)])),
  });
  return { placeholders, safe };
}
