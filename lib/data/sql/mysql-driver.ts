// Transactions on a mysql2 pool, or on a single connection, where everything queues.

import { ignore } from '../../core/awaitable.js';
import { causeOf } from './driver-errors.js';
import {
  type Connection,
  type Driver,
  type Statement,
  type StatementKind,
  type TransactionMode,
  runAndCommit,
} from './driver.js';
import { Mutex } from './mutex.js';
import type { MysqlClient } from './mysql-session.js';
import { acquireWithin } from './pool.js';

interface Client extends MysqlClient {
  destroy(): void;
}

interface Pool {
  getConnection(): Promise<Client & { release(): void }>;
}

interface Lease {
  readonly client: Client;
  release(isBroken: boolean): void;
}

/** A deadlock, a lock time-out, a snapshot conflict, a full lock table and a killed connection. */
const MAY_ROLL_BACK = [1213, 1205, 1020, 1206, 1927];
const RESTORE_TIMEOUTS =
  'set innodb_lock_wait_timeout = @rest_framework_rows, lock_wait_timeout = @rest_framework_tables';

export class MysqlDriver implements Driver {
  readonly dialect = 'mysql';
  readonly #client: Client | Pool;
  readonly #mutex = new Mutex();

  constructor(client: object) {
    this.#client = client as Client | Pool;
  }

  /** Under the server's REPEATABLE READ, a read after a lock would not see what it had waited for. */
  async begin(timeout: number, mode: TransactionMode = {}): Promise<Connection> {
    const connection = new MysqlConnection(await this.#lease(timeout));
    const seconds = Math.ceil(timeout / 1000);
    try {
      await connection.execute(
        'set @rest_framework_rows = @@innodb_lock_wait_timeout, @rest_framework_tables = @@lock_wait_timeout, ' +
          `innodb_lock_wait_timeout = least(@@innodb_lock_wait_timeout, ${seconds}), ` +
          `lock_wait_timeout = least(@@lock_wait_timeout, ${seconds})`,
      );
      await connection.execute(
        `set transaction isolation level ${mode.isolationLevel ?? 'read committed'}`,
      );
      const characteristics = [
        mode.withConsistentSnapshot && 'with consistent snapshot',
        mode.accessMode,
      ];
      await connection.execute(`start transaction ${characteristics.filter(Boolean).join(', ')}`);
      return connection;
    } catch (error) {
      await connection.rollback();
      throw error;
    }
  }

  async run<T>(kind: StatementKind, statement: Statement<T>, timeout: number): Promise<T> {
    if (kind === 'write') return runAndCommit(await this.begin(timeout), statement);
    const lease = await this.#lease(timeout);
    try {
      return await statement(lease.client);
    } finally {
      // The pool drops a connection that has died.
      lease.release(false);
    }
  }

  async #lease(timeout: number): Promise<Lease> {
    const owner = this.#client;
    if (!('getConnection' in owner)) {
      await this.#mutex.acquire(timeout);
      return { client: owner, release: () => this.#mutex.release() };
    }
    const client = await acquireWithin(timeout, owner.getConnection(), (late) => late.release());
    return { client, release: (isBroken) => (isBroken ? client.destroy() : client.release()) };
  }
}

class MysqlConnection implements Connection {
  readonly #lease: Lease;
  /** Once the server has rolled a transaction back, it would commit each later statement by itself. */
  #abortedBy: Error | undefined;

  constructor(lease: Lease) {
    this.#lease = lease;
  }

  async run<T>(statement: Statement<T>): Promise<T> {
    if (this.#abortedBy) throw this.#abortedBy;
    try {
      return await statement(this.#lease.client);
    } catch (error) {
      if (MAY_ROLL_BACK.includes(causeOf(error)?.errno ?? 0)) this.#abortedBy = causeOf(error);
      throw error;
    }
  }

  execute(sql: string): Promise<unknown> {
    return this.run(() => this.#lease.client.query({ sql }));
  }

  async commit(): Promise<void> {
    await this.execute('commit');
    await this.#end([RESTORE_TIMEOUTS]);
  }

  rollback(): Promise<void> {
    return this.#end(['rollback', RESTORE_TIMEOUTS]);
  }

  async #end(statements: readonly string[]): Promise<void> {
    let isBroken = true;
    const send = async (): Promise<void> => {
      for (const sql of statements) await this.#lease.client.query({ sql });
      isBroken = false;
    };
    await send().catch(ignore);
    this.#lease.release(isBroken);
  }
}
