// Makes a Drizzle database choose the connection for each statement when the statement runs.

import { memoize } from '../../core/memoize.js';
import { ImproperlyConfigured, checkInteger, checkOptions } from '../../core/option-validators.js';
import { UnitOfWork } from '../../core/transaction.js';
import { TransactionalDatabase } from '../sql/database.js';
import { contention } from '../sql/driver-errors.js';
import {
  type Driver,
  type Statement,
  type StatementKind,
  type TransactionMode,
  statementKind,
} from '../sql/driver.js';
import { LibsqlDriver } from '../sql/libsql-driver.js';
import { MysqlDriver } from '../sql/mysql-driver.js';
import { PostgresDriver } from '../sql/postgres-driver.js';
import {
  type Session,
  checkHasTransactions,
  checkVersion,
  copyOf,
  hasReplicas,
  isTransaction,
  kindOf,
  protectFromBusy,
  sessionOf,
  transactionalSessions,
  usedSessions,
} from './sessions.js';
import { driverError } from './statements.js';
import { transactionOn } from './transaction-objects.js';

/** The options of `transactional()`. */
export interface TransactionalOptions {
  /** The longest wait for a connection or a lock, in milliseconds. The default is 10,000. */
  timeout?: number;
}

const DEFAULT_TIMEOUT = 10_000;
/** The limit of both `setTimeout` and PostgreSQL's `lock_timeout`. */
const MAX_TIMEOUT = 2 ** 31 - 1;

// One driver for each client, however many Drizzle databases share it.
const postgres = memoize((client: object): Driver => new PostgresDriver(client));
const libsql = memoize((client: object): Driver => new LibsqlDriver(client));
const mysql = memoize((client: object): Driver => new MysqlDriver(client));
const DRIVERS: Readonly<Record<string, (client: object) => Driver>> = {
  NodePgSession: postgres,
  PgliteSession: postgres,
  LibSQLSession: libsql,
  MySql2Session: mysql,
};

/**
 * Makes every statement on a Drizzle database join the transaction that is running, whether a view
 * or `db.transaction` began it. Changes the database in place, and returns it.
 *
 * @example
 * export const db = transactional(drizzle(url));
 */
export function transactional<Database extends { transaction(work: never): unknown }>(
  db: Database,
  options: TransactionalOptions = {},
): Database {
  checkOptions('transactional()', options, ['timeout']);
  const { timeout = DEFAULT_TIMEOUT } = options;
  checkInteger('transactional()', 'timeout', timeout);
  const session = checkedSession(db);
  if (transactionalSessions.has(session)) {
    if (options.timeout === undefined) return db;
    throw refusal('was called twice for one database. Pass the options the first time.');
  }
  if (usedSessions.has(session)) {
    throw refusal('was called after a source had used the database. Wrap drizzle() directly.');
  }
  protectFromBusy(session);
  const driver = DRIVERS[kindOf(session)]!(session.client);
  const database = new TransactionalDatabase(driver, Math.min(timeout, MAX_TIMEOUT));
  route(session, database, (work) => work());
  return db;
}

function checkedSession(db: object): Session {
  checkVersion('transactional()');
  const session = db && sessionOf(db);
  if (!session || isTransaction(db)) throw refusal('takes the database that drizzle() returns.');
  if (hasReplicas(db)) {
    throw refusal('cannot send reads to replicas. Pass it the primary, and give sources that.');
  }
  checkHasTransactions(db, 'transactional()');
  if (Object.hasOwn(DRIVERS, kindOf(session))) return session;
  throw refusal(`supports node-postgres, PGlite, libSQL and mysql2, and not ${kindOf(session)}.`);
}

function refusal(problem: string): ImproperlyConfigured {
  return new ImproperlyConfigured(`transactional() ${problem}`);
}

/** Runs work in the unit that a session belongs to: the caller's for `db`, its own for a `tx`. */
type Enter = <T>(work: () => T) => T;
type Run = <T>(kind: () => StatementKind, statement: Statement<T>) => Promise<T>;

function route(session: Session, database: TransactionalDatabase, enter: Enter): void {
  const original = Object.getPrototypeOf(session) as Required<Session>;
  const run: Run = (kind, statement) =>
    enter(() => database.run(kind, statement)).catch((error: unknown) => {
      throw contention(driverError(error)) ?? error;
    });

  transactionalSessions.set(session, database);
  session.prepareQuery = (query, ...rest) => {
    const prepare = (on: Session): object => original.prepareQuery.call(on, query, ...rest);
    const prepared = prepare(session) as { paramsInErrors?: boolean };
    // From Drizzle 1.0 a statement keeps its client in a closure, so it is prepared again.
    const withClient = (client: object): object =>
      'client' in prepared
        ? copyOf(prepared, { client })
        : Object.assign(prepare(copyOf(session, { client })), {
            paramsInErrors: prepared.paramsInErrors,
          });
    return routed(prepared, query.sql, withClient, run, enter);
  };
  session.transaction = (work, config) => enter(() => transaction(session, database, work, config));
  if (kindOf(session) === 'MySql2Session' && 'all' in original) {
    // The migrator's read is the one statement that is not prepared.
    session.all = (query) =>
      run(
        () => 'other',
        (client) => original.all.call(copyOf(session, { client }), query),
      );
  }
  if (kindOf(session) !== 'LibSQLSession') return;

  // `migrate` may be written in terms of `batch`.
  const { batch } = original as { batch: unknown };
  const send = (method: 'batch' | 'migrate', queries: unknown): Promise<unknown> =>
    run(
      () => 'write',
      (client) => original[method].call(copyOf(session, { client, batch }), queries),
    );
  // A batch is all or nothing, inside a transaction too.
  session.batch = (queries) => enter(() => UnitOfWork.run(() => send('batch', queries)));
  session.migrate = (queries) => send('migrate', queries);
}

type Methods = Record<PropertyKey, (...parameters: unknown[]) => Promise<unknown>>;
const TRANSACTION_CONTROL = /^\s*(begin|start\s+transaction|commit|rollback(?!\s+to\b))\b/i;
const RUNNING_METHODS = new Set<PropertyKey>(['execute', 'run', 'all', 'get', 'values']);

/** A prepared statement holds its client, so each run uses a copy that holds the right one. */
function routed(
  prepared: object,
  sql: string,
  withClient: (client: object) => object,
  run: Run,
  enter: Enter,
): object {
  if (TRANSACTION_CONTROL.test(sql)) {
    throw refusal(
      'chooses the connection of each statement. Use db.transaction() in place of BEGIN and COMMIT.',
    );
  }
  let knownKind: StatementKind | undefined;
  const kind = (): StatementKind => (knownKind ??= statementKind(sql));

  return new Proxy(prepared as Methods, {
    get(target, name) {
      if (name === 'iterator' && enter(() => UnitOfWork.current())) {
        throw refusal(
          'cannot run iterator() in a transaction, as it takes a connection of its own.',
        );
      }
      if (!RUNNING_METHODS.has(name) || !(name in target)) return target[name];
      return (placeholders?: object) => {
        const values = { ...placeholders };
        // Drizzle's query cache must neither store uncommitted rows nor answer a locking read.
        const { queryMetadata } = prepared as { queryMetadata?: { type: string } };
        const isUncached = queryMetadata?.type === 'select' && enter(() => UnitOfWork.current());
        const changes = isUncached ? { cache: undefined } : {};
        return run(kind, (client) =>
          (Object.assign(withClient(client), changes) as Methods)[name]!(values),
        );
      };
    },
  });
}

function transaction(
  outer: Session,
  database: TransactionalDatabase,
  work: (tx: object) => unknown,
  config: TransactionMode = {},
): Promise<unknown> {
  return UnitOfWork.run(async (unit) => {
    await database.join(unit, config);
    // Unlike `db`, a `tx` belongs to its transaction wherever it is used.
    const session = copyOf(outer, {});
    route(session, database, (task) => unit.enter(task));
    const tx = await transactionOn(session);
    // In a savepoint, PostgreSQL refuses an isolation level that the transaction does not have.
    const isPostgres = DRIVERS[kindOf(session)] === postgres;
    if (isPostgres && Object.values(config).some((value) => value !== undefined)) {
      await tx.setTransaction(config);
    }
    return work(tx);
  });
}
