// Runs a source's statements, and translates their errors.

import { count, sql } from 'drizzle-orm';
import type { AnyRow } from '../source.js';
import { type Write, translateError } from '../sql/errors.js';
import type { ForeignKey } from '../table.js';
import { type Builder, driverError } from './statements.js';
import type { DrizzleTable } from './table.js';

export class Executor {
  readonly isTransactional = false;
  readonly #db: Builder;
  readonly #table: DrizzleTable;

  constructor(db: Builder, table: DrizzleTable) {
    this.#db = db;
    this.#table = table;
  }

  async run(statement: () => PromiseLike<AnyRow[]>, write?: Write): Promise<AnyRow[]> {
    try {
      return await statement();
    } catch (wrapped) {
      const error = driverError(wrapped);
      const countReferenced = this.#countReferenced.bind(this);
      throw (await translateError(error, this.#table.info, write, countReferenced)) ?? error;
    }
  }

  async #countReferenced(key: ForeignKey, tuples: readonly unknown[][]): Promise<number> {
    const { foreignTable, foreignColumns } = this.#table.references.get(key)!;
    const list = tuples.map(
      (values) => sql`${values.map((value, index) => sql.param(value, foreignColumns[index]))}`,
    );
    const [row] = await this.#db
      .select({ rows: count() })
      .from(foreignTable)
      .where(sql`${foreignColumns} in (values ${sql.join(list, sql`, `)})`);
    return row!.rows as number;
  }
}
