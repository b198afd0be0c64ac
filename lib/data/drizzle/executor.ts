// Runs a source's statements, and translates their errors.

import { type SQL, count, sql } from 'drizzle-orm';
import { ImproperlyConfigured } from '../../core/option-validators.js';
import { isError } from '../../core/realms.js';
import { UnitOfWork } from '../../core/transaction.js';
import { APIException } from '../../http/exceptions.js';
import type { AnyRow } from '../source.js';
import type { Attempt, Inspector, Write } from '../sql/attempt.js';
import { translateError } from '../sql/errors.js';
import { type MysqlClient, type MysqlSettings, mysqlSettings } from '../sql/mysql-session.js';
import type { ForeignKey } from '../table.js';
import {
  checkHasTransactions,
  checkIsMysql2,
  isTransaction,
  protectFromBusy,
  sessionOf,
  transactionalDatabase,
  usedSessions,
} from './sessions.js';
import { type Builder, driverError, prepare } from './statements.js';
import { tableConfig } from './table-config.js';
import type { DrizzleTable } from './table.js';

export class Executor implements Inspector {
  readonly #db: Builder;
  readonly #table: DrizzleTable;

  constructor(db: Builder, table: DrizzleTable) {
    if (isTransaction(db)) checkHasTransactions(db, 'source.using()');
    if (table.info.dialect === 'mysql') checkIsMysql2(db);
    protectFromBusy(sessionOf(db));
    this.#db = db;
    this.#table = table;
  }

  get isTransactional(): boolean {
    return transactionalDatabase(this.#db) !== undefined;
  }

  async run(statement: () => PromiseLike<AnyRow[]>, write?: Write): Promise<AnyRow[]> {
    const session = sessionOf(this.#db);
    if (session && !usedSessions.has(session)) {
      // A proxy for a database may have another session each time.
      protectFromBusy(session);
      usedSessions.add(session);
    }
    if (write) this.#beforeWrite(write);
    try {
      if (this.#isMysql) await this.mysqlSettings();
      const pending = statement();
      return await ('prepare' in pending ? prepare(pending as Builder).execute({}) : pending);
    } catch (wrapped) {
      const error = driverError(wrapped);
      // Any other error is from the app's own code, such as a custom column type.
      if (error === wrapped && !(isError(error) && 'code' in error)) throw error;
      const { params = [] } = wrapped as { params?: unknown[] };
      throw await translateError(error, [this.#attempt(write)], params);
    }
  }

  get #isMysql(): boolean {
    return this.#table.info.dialect === 'mysql';
  }

  /** It goes around Drizzle, whose log and cache are for the app's statements. */
  mysqlSettings(): Promise<MysqlSettings> {
    const { client } = sessionOf(this.#db)!;
    return mysqlSettings(client, async (text) => {
      const ask = (own: object): Promise<[unknown, unknown]> =>
        (own as MysqlClient).query({ sql: text, rowsAsArray: true });
      const database = transactionalDatabase(this.#db);
      const [rows] = await (database?.run(() => 'read', ask) ?? ask(client));
      return (rows as unknown[][])[0]!;
    });
  }

  async translateDeleteError(wrapped: unknown): Promise<Error | undefined> {
    const error = driverError(wrapped);
    if (error === wrapped) return undefined;
    const translated = await translateError(
      error,
      [this.#attempt({ kind: 'delete', rows: [] })],
      [],
    );
    return translated instanceof APIException && translated.status === 409 ? translated : undefined;
  }

  #beforeWrite(write: Write): void {
    const database = transactionalDatabase(this.#db);
    if (database) return database.noteWrite(this.#attempt(write));
    if (!UnitOfWork.current()?.isAtomic) return;
    throw new ImproperlyConfigured(
      `An atomic view cannot roll back a write to "${this.#table.info.name}". ` +
        'Give its source a database from transactional(db).',
    );
  }

  #attempt(write: Write | undefined): Attempt {
    return { table: this.#table.info, write, inspector: this };
  }

  async countReferenced(key: ForeignKey, tuples: readonly unknown[][]): Promise<number> {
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

  async catalogue(query: string): Promise<unknown[]> {
    const db = this.#db as unknown as Record<
      'values' | 'execute',
      (query: SQL) => Promise<unknown[][]>
    >;
    if (!this.#isMysql) return (await db.values(sql.raw(query))).map((row) => row[0]);
    const [rows] = await db.execute(sql.raw(query));
    return rows!.map((row) => Object.values(row as AnyRow)[0]);
  }

  declaredCheck(name: string): string | undefined {
    const { table, info } = this.#table;
    if (info.dialect !== 'postgresql') return undefined;
    const check = tableConfig(table).checks.find((each) => each.name === name);
    return check && sessionOf(this.#db)?.dialect.sqlToQuery(check.value).sql;
  }
}
