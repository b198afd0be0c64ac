// Writes rows on MySQL and MariaDB. No statement returns its rows, so they are read back by key.

import { type Column, type SQL, isSQLWrapper, sql } from 'drizzle-orm';
import { ImproperlyConfigured } from '../../core/option-validators.js';
import { UnitOfWork } from '../../core/transaction.js';
import { leavesOf } from '../predicates.js';
import { planSelection } from '../query.js';
import {
  type AnyRow,
  type LockingQuery,
  ROW_LOCK,
  type Selection,
  pick,
  rowKey,
  withKeys,
} from '../source.js';
import type { Write } from '../sql/attempt.js';
import type { SqlSource } from '../sql/source.js';
import { batches } from '../writes.js';
import type { Executor } from './executor.js';
import type { Runner } from './select.js';
import type { Builder } from './statements.js';
import { type Writes, whereOf } from './writes.js';

interface Outcome {
  readonly insertId: number | string;
  /** mysql2 has the server count the rows that matched, changed or not. */
  readonly affectedRows: number;
}

export class MysqlWrites implements Writes {
  constructor(
    private readonly source: SqlSource<AnyRow>,
    private readonly runner: Runner,
    private readonly executor: Executor,
  ) {}

  get #key(): readonly string[] {
    return this.source.$clauses.schema.key;
  }

  insert(list: readonly AnyRow[]): Promise<AnyRow[]> {
    return this.#together(async () => {
      const { db, drizzle, columns } = this.runner;
      const rows = await this.#withKeys(list);
      const counter = this.#key.find((field) => isCounter(this.#column(field)));
      // The server generates a key in place of 0. Those of leading rows follow one another.
      const generated = counter ? rows.filter((row) => !row[counter]) : [];
      const given = rows.filter((row) => !counter || row[counter]);
      const insert = db
        .insert(drizzle.table)
        .values([...generated, ...given].map((row) => columns.bound(row)));
      const { insertId } = await this.#write(insert, { kind: 'insert', rows: list });

      const { increment } = await this.executor.mysqlSettings();
      for (const [at, row] of generated.entries()) {
        row[counter!] = BigInt(insertId) + BigInt(at * increment);
      }
      return this.#key.length === 0 ? rows : this.#readBack(rows, true);
    });
  }

  update(selection: Selection, values: AnyRow): Promise<AnyRow[]> {
    return this.#together(async () => {
      const { db, drizzle, columns } = this.runner;
      const moved = this.#key.filter((field) => field in values);
      if (moved.some((field) => isSQLWrapper(values[field]))) {
        throw new ImproperlyConfigured(
          `On MySQL, a key of "${drizzle.info.name}" cannot be set to SQL.`,
        );
      }
      const rows = await this.#lock(selection);
      if (rows.length === 0) return [];
      const update = db.update(drizzle.table).set(columns.bound(values));
      const write = { kind: 'update', rows: [values] } as const;
      const { affectedRows } = await this.#write(update.where(this.#only(rows, selection)), write);
      if (affectedRows === 0 && !this.executor.isTransactional) return [];
      return this.#readBack(
        rows.map((row) => ({ ...row, ...pick(values, moved) })),
        false,
      );
    });
  }

  async delete(selection: Selection): Promise<number> {
    const { db, drizzle } = this.runner;
    const remove = async (where: SQL | undefined): Promise<number> =>
      (await this.#write(db.delete(drizzle.table).where(where), { kind: 'delete', rows: [] }))
        .affectedRows;
    const isSimple = leavesOf(planSelection(this.source, selection)).every(
      (leaf) => 'field' in leaf && !leaf.of,
    );
    if (isSimple || this.#key.length === 0) return remove(whereOf(this.source, selection));
    return this.#together(async () => {
      const rows = await this.#lock(selection);
      return rows.length === 0 ? 0 : remove(this.#only(rows, selection));
    });
  }

  /** In one transaction, if the database has them. */
  #together<T>(work: () => Promise<T>): Promise<T> {
    return this.executor.isTransactional && !UnitOfWork.current() ? UnitOfWork.run(work) : work();
  }

  #lock(selection: Selection): Promise<AnyRow[]> {
    planSelection(this.source, selection);
    const query: LockingQuery = { ...selection, [ROW_LOCK]: 'update' };
    return this.source.find(query);
  }

  /**
   * Locked rows are named by key alone, as MySQL refuses a subquery of the table that it writes.
   * With no transaction they may have changed since, so the conditions are checked again.
   */
  #only(rows: readonly AnyRow[], selection: Selection): SQL | undefined {
    const keys = withKeys(this.source, rows);
    const where = this.executor.isTransactional ? keys : { $and: [keys, selection.where] };
    return whereOf(this.source, { where });
  }

  async #write(statement: Builder, write: Write): Promise<Outcome> {
    return (await this.executor.run(() => statement, write))[0] as unknown as Outcome;
  }

  /** Copies of the rows, with each part of the key that has a default. One in SQL is evaluated first. */
  async #withKeys(list: readonly AnyRow[]): Promise<AnyRow[]> {
    const rows = list.map((row) => ({ ...row }));
    for (const field of this.#key) {
      const column = this.#column(field);
      for (const row of rows) row[field] ??= column.defaultFn?.() ?? column.default;
      for (const batch of batches(rows.filter((row) => isSQLWrapper(row[field])))) {
        const { columns, db } = this.runner;
        const values = batch.map((row) => columns.valueOf(field, sql`(${row[field]})`));
        const select = db.select({ ...values }).from(sql`dual`);
        const [evaluated] = await this.executor.run(() => select);
        batch.forEach((row, at) => (row[field] = evaluated![at]));
      }
    }
    return rows;
  }

  /** The stored rows, in the same order. */
  async #readBack(rows: readonly AnyRow[], mustExist: boolean): Promise<AnyRow[]> {
    const { source } = this;
    const find = (some: readonly AnyRow[]): Promise<AnyRow[]> => {
      // A locking read is never answered from Drizzle's cache, nor from an earlier snapshot.
      const query: LockingQuery = { where: withKeys(source, some), [ROW_LOCK]: 'update' };
      return source.find(query);
    };
    const stored = new Map<string, AnyRow>();
    for (const batch of batches(rows)) {
      for (const row of await find(batch)) stored.set(rowKey(source, row), row);
    }
    const found: AnyRow[] = [];
    for (const row of rows) {
      // The column may have respelt the key.
      const own = stored.get(rowKey(source, row)) ?? (await find([row]))[0];
      if (own) found.push(own);
      else if (mustExist) throw lostRow(source.$table.name);
    }
    return found;
  }

  #column(field: string): Column {
    return this.runner.drizzle.columns.get(field)!;
  }
}

/** Undocumented. spec/data/drizzle/mysql.spec.ts fails if it changes. */
function isCounter(column: Column): boolean {
  return (column as { autoIncrement?: boolean }).autoIncrement === true;
}

function lostRow(table: string): Error {
  return new ImproperlyConfigured(
    `A new row of "${table}" was not found by its key. If the database sets that key, declare it ` +
      'with .autoincrement() or .default(sql`…`), and not in a trigger.',
  );
}
