// Sends each statement to the transaction of the current unit of work, if there is one.

import { ignore } from '../../core/awaitable.js';
import { checkInteger, checkOptions } from '../../core/option-validators.js';
import { type Transaction, UnitOfWork, rolledBack } from '../../core/transaction.js';
import type { Attempt } from './attempt.js';
import { contention } from './driver-errors.js';
import {
  type Connection,
  type Driver,
  type Statement,
  type StatementKind,
  type TransactionMode,
  runAndCommit,
} from './driver.js';
import { translateError } from './errors.js';
import { Mutex, serialQueue } from './mutex.js';

/** The options of `transactional()`. */
export interface TransactionalOptions {
  /** The longest wait for a connection or a lock, in milliseconds. The default is 10,000. */
  timeout?: number;
}

const DEFAULT_TIMEOUT = 10_000;
/** The limit of both `setTimeout` and PostgreSQL's `lock_timeout`. */
const MAX_TIMEOUT = 2 ** 31 - 1;

/** Checks the options, and returns the time-out that they ask for. */
export function timeoutOf(options: TransactionalOptions): number {
  checkOptions('transactional()', options, ['timeout']);
  const { timeout = DEFAULT_TIMEOUT } = options;
  checkInteger('transactional()', 'timeout', timeout);
  return Math.min(timeout, MAX_TIMEOUT);
}

export class TransactionalDatabase {
  readonly #driver: Driver;
  readonly #timeout: number;

  constructor(driver: Driver, timeout: number) {
    this.#driver = driver;
    this.#timeout = timeout;
  }

  run<T>(kind: () => StatementKind, statement: Statement<T>): Promise<T> {
    const unit = UnitOfWork.current();
    const alone = (): Promise<T> => this.#driver.run(kind(), statement, this.#timeout);
    if (!unit) return alone();
    if (!unit.isRolledBack) {
      return this.join(unit).then((transaction) => transaction?.run(statement) ?? alone());
    }
    return kind() === 'read'
      ? this.#readAfterRollback(unit.survivor, statement)
      : Promise.reject(rolledBack());
  }

  /** The mode applies only if this call is the one that begins the transaction. */
  join(unit: UnitOfWork, mode?: TransactionMode): Promise<SqlTransaction | undefined> {
    // Keyed by the driver, so that two ORM instances on one client share a transaction.
    return unit.join(this.#driver, () => this.#begin(mode));
  }

  /** Notes a source's write, so that a constraint that fails at the commit can be attributed. */
  noteWrite(attempt: Attempt): void {
    const unit = UnitOfWork.current();
    // The write itself reports a failure to join.
    if (unit) this.join(unit).then((transaction) => transaction?.noteWrite(attempt), ignore);
  }

  async #begin(mode?: TransactionMode): Promise<SqlTransaction> {
    const timeout = this.#timeout;
    const connection = await this.#driver.begin(timeout, mode).catch((error: unknown) => {
      throw contention(error) ?? error;
    });
    return new SqlTransaction({ connection, timeout, enqueue: serialQueue(), writes: [] });
  }

  async #readAfterRollback<T>(unit: UnitOfWork | undefined, statement: Statement<T>): Promise<T> {
    const outer = unit && (await this.join(unit));
    if (this.#driver.dialect === 'sqlite') {
      return outer ? outer.run(statement) : this.#driver.run('read', statement, this.#timeout);
    }
    // A SELECT can call a function that writes.
    if (this.#driver.dialect === 'mysql') {
      const transaction = await (outer?.savepoint() ?? this.#begin({ accessMode: 'read only' }));
      // A savepoint cannot be made read-only, so whatever it did is undone.
      return transaction.run(statement).finally(() => transaction.rollback());
    }
    const transaction = await (outer?.savepoint() ?? this.#begin());
    transaction.execute('set transaction read only').catch(ignore);
    return runAndCommit(transaction, statement);
  }
}

/** What a transaction shares with its savepoints. */
interface Session {
  readonly connection: Connection;
  readonly timeout: number;
  readonly enqueue: ReturnType<typeof serialQueue>;
  readonly writes: Attempt[];
  /** Set if a savepoint could not be rolled back, after which nothing may be committed. */
  isBroken?: boolean;
}

/** A transaction, or a savepoint if it has a parent. */
class SqlTransaction implements Transaction {
  readonly #session: Session;
  readonly #parent: SqlTransaction | undefined;
  readonly #depth: number;
  /** An open savepoint holds this, as its rollback would also undo whatever ran beside it. */
  readonly #mutex = new Mutex();
  #hasEnded = false;

  constructor(session: Session, parent?: SqlTransaction) {
    this.#session = session;
    this.#parent = parent;
    this.#depth = parent ? parent.#depth + 1 : 0;
  }

  get #isOpen(): boolean {
    return !this.#hasEnded && (!this.#parent || this.#parent.#isOpen);
  }

  get #name(): string {
    return `rest_framework_${this.#depth}`;
  }

  run<T>(statement: Statement<T>): Promise<T> {
    return this.#inTurn((connection) => connection.run(statement));
  }

  execute(sql: string): Promise<unknown> {
    return this.#inTurn((connection) => connection.execute(sql));
  }

  noteWrite(attempt: Attempt): void {
    this.#session.writes.push(attempt);
  }

  async savepoint(): Promise<SqlTransaction> {
    await this.#mutex.acquire(this.#session.timeout);
    const savepoint = new SqlTransaction(this.#session, this);
    try {
      await this.#send((connection) => connection.execute(`savepoint ${savepoint.#name}`));
      return savepoint;
    } catch (error) {
      this.#mutex.release();
      throw error;
    }
  }

  async commit(): Promise<void> {
    try {
      await this.#inTurn(async (connection) => {
        if (this.#session.isBroken) throw rolledBack();
        if (this.#parent) await connection.execute(`release savepoint ${this.#name}`);
        else await connection.commit();
      });
      this.#end();
    } catch (error) {
      await this.rollback();
      throw await translateError(error, this.#parent ? [] : this.#session.writes);
    }
  }

  /** It does not wait for an open savepoint, whose work may never end. */
  async rollback(): Promise<void> {
    if (!this.#isOpen) return this.#end();
    const done = this.#send(async (connection) => {
      if (!this.#parent) return connection.rollback();
      try {
        await connection.execute(`rollback to savepoint ${this.#name}`);
        await connection.execute(`release savepoint ${this.#name}`);
      } catch {
        this.#session.isBroken = true;
      }
    });
    this.#end();
    await done;
  }

  #end(): void {
    if (!this.#hasEnded && this.#parent) this.#parent.#mutex.release();
    this.#hasEnded = true;
  }

  /** Sends a task once no savepoint is open. The wait for earlier statements has no time limit. */
  #inTurn<T>(task: (connection: Connection) => Promise<T>): Promise<T> {
    return this.#mutex.isHeld ? this.#afterSavepoint(task) : this.#send(task);
  }

  async #afterSavepoint<T>(task: (connection: Connection) => Promise<T>): Promise<T> {
    await this.#mutex.acquire(this.#session.timeout);
    const result = this.#send(task);
    this.#mutex.release();
    return result;
  }

  #send<T>(task: (connection: Connection) => Promise<T>): Promise<T> {
    const { connection, enqueue } = this.#session;
    return this.#isOpen ? enqueue(() => task(connection)) : Promise.reject(rolledBack());
  }
}
