// Transactions on libSQL. SQLite has one writer at a time, so writers queue in the process, and
// the one at the head of the queue polls for another process's lock.

import { setTimeout as sleep } from 'node:timers/promises';
import { ignore } from '../../core/awaitable.js';
import { isSqliteBusy } from './driver-errors.js';
import type { Connection, Driver, Statement, StatementKind } from './driver.js';
import { type LibsqlStatement, type LibsqlTransaction, SafeLibsqlClient } from './libsql-client.js';
import { Mutex } from './mutex.js';

const MAX_BACKOFF = 32;

export class LibsqlDriver implements Driver {
  readonly dialect = 'sqlite';
  readonly #client: SafeLibsqlClient;
  readonly #writer = new Mutex();

  constructor(client: object) {
    this.#client = SafeLibsqlClient.of(client);
  }

  async begin(timeout: number): Promise<Connection> {
    const deadline = performance.now() + timeout;
    await this.#writer.acquire(timeout);
    try {
      const isRemote = (await this.#client.location()) === 'remote';
      const transaction = await retry(deadline, () => this.#open(isRemote));
      return this.#connection(transaction, isRemote, timeout);
    } catch (error) {
      this.#writer.release();
      throw error;
    }
  }

  async run<T>(kind: StatementKind, statement: Statement<T>, timeout: number): Promise<T> {
    const deadline = performance.now() + timeout;
    const client = this.#client;
    const inQueue = <R>(work: () => Promise<R>): Promise<R> =>
      this.#writer.hold(Math.max(0, deadline - performance.now()), work);

    return statement({
      async execute(query: LibsqlStatement) {
        const execute = (): Promise<unknown> => retry(deadline, () => client.execute(query));
        // It cannot take its lock beforehand, so a second attempt might not be committed.
        if (kind === 'other') return inQueue(() => client.execute(query));
        if (kind !== 'read' || (await client.location()) === 'memory') return inQueue(execute);
        return execute().catch((error: unknown) => {
          // An embedded replica, too, has one connection, which a transaction may be holding.
          if ((error as { code?: string }).code !== 'TRANSACTION_ACTIVE') throw error;
          return inQueue(execute);
        });
      },
      migrate: (queries: LibsqlStatement[]) =>
        inQueue(async () => {
          await (await retry(deadline, () => client.transaction())).rollback();
          return client.migrate(queries);
        }),
    });
  }

  async #open(isRemote: boolean): Promise<LibsqlTransaction> {
    const transaction = await this.#client.transaction();
    // A remote transaction sends BEGIN with its first statement, and closes if that fails.
    if (isRemote) {
      await transaction.execute('select 1').catch(async (error: unknown) => {
        await transaction.rollback().catch(ignore);
        throw error;
      });
    }
    return transaction;
  }

  #connection(transaction: LibsqlTransaction, isRemote: boolean, timeout: number): Connection {
    const rollback = (): Promise<void> => transaction.rollback().catch(ignore);
    return {
      async run(statement) {
        try {
          return await statement(transaction);
        } catch (error) {
          // Some errors end the transaction. A remote client may not notice, and would commit each
          // later statement alone. BEGIN succeeds only if that has happened.
          if (isRemote) await transaction.execute('begin').then(rollback, ignore);
          throw error;
        }
      },
      execute: (sql) => transaction.execute(sql),
      commit: async () => {
        // Without a write-ahead log, a commit waits for the readers in other processes.
        const deadline = performance.now() + timeout;
        await retry(
          deadline,
          () => transaction.commit(),
          () => !transaction.closed,
        );
        this.#writer.release();
      },
      rollback: () => rollback().then(() => this.#writer.release()),
    };
  }
}

/** Repeats an attempt while the database is locked, with a random, growing delay. */
async function retry<T>(
  deadline: number,
  attempt: () => Promise<T>,
  canRetry = (): boolean => true,
): Promise<T> {
  for (let backoff = 2; ; backoff = Math.min(backoff * 2, MAX_BACKOFF)) {
    try {
      return await attempt();
    } catch (error) {
      if (!isSqliteBusy(error) || !canRetry() || performance.now() >= deadline) throw error;
    }
    await sleep(Math.random() * backoff);
  }
}
