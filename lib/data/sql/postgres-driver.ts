// Transactions on a node-postgres pool, or on a single connection, where everything queues.

import type { EventEmitter } from 'node:events';
import { ignore } from '../../core/awaitable.js';
import {
  type Connection,
  type Driver,
  type Statement,
  type StatementKind,
  type TransactionMode,
  runAndCommit,
} from './driver.js';
import { Mutex } from './mutex.js';
import { acquireWithin } from './pool.js';

interface Result {
  readonly command?: string;
  readonly rows: readonly Record<string, unknown>[];
}

interface Client extends Partial<Pick<EventEmitter, 'on' | 'off'>> {
  query(sql: string): Promise<Result | Result[]>;
  /** PGlite's method for several statements at once. */
  exec?(sql: string): Promise<Result[]>;
}

interface Pool extends Pick<EventEmitter, 'on'> {
  readonly totalCount: number;
  connect(): Promise<Client & { release(destroy: boolean): void }>;
}

interface Lease {
  readonly client: Client;
  release(isBroken: boolean): void;
}

export class PostgresDriver implements Driver {
  readonly dialect = 'postgresql';
  readonly #client: Client | Pool;
  readonly #mutex = new Mutex();

  constructor(client: object) {
    this.#client = client as Client | Pool;
    // The pool drops an idle connection that dies, and emits an error that would end the process.
    if ('totalCount' in this.#client) this.#client.on('error', ignore);
  }

  async begin(timeout: number, { isolationLevel }: TransactionMode = {}): Promise<Connection> {
    const lease = await this.#lease(timeout);
    const connection = new PostgresConnection(lease);
    try {
      // One round trip, and no SELECT, after which the isolation level could not be set.
      const begin = isolationLevel ? `begin isolation level ${isolationLevel}` : 'begin';
      const script = `${begin}; show lock_timeout; set local lock_timeout = ${timeout}`;
      const results = await (lease.client.exec?.(script) ?? lease.client.query(script));
      const own = (results as Result[]).flatMap(({ rows }) => rows)[0]!.lock_timeout as string;
      if (own !== '0') await connection.execute(`set local lock_timeout = '${own}'`);
      return connection;
    } catch (error) {
      await connection.rollback();
      throw error;
    }
  }

  async run<T>(kind: StatementKind, statement: Statement<T>, timeout: number): Promise<T> {
    // Only a transaction can bound the wait for a row lock and leave the session as it was.
    if (kind === 'write') return runAndCommit(await this.begin(timeout), statement);
    const lease = await this.#lease(timeout);
    let isBroken = true;
    try {
      const result = await statement(lease.client);
      isBroken = false;
      return result;
    } finally {
      // As in `pool.query`: a fatal error arrives before the event that the connection has closed.
      lease.release(isBroken);
    }
  }

  async #lease(timeout: number): Promise<Lease> {
    const owner = this.#client;
    if (!('totalCount' in owner)) {
      await this.#mutex.acquire(timeout);
      return watched(owner, () => this.#mutex.release());
    }
    const client = await acquireWithin(timeout, owner.connect(), (late) => late.release(false));
    return watched(client, (isBroken) => client.release(isBroken));
  }
}

/** A checked-out client has no `error` listener, so the loss of its connection would be fatal. */
function watched(client: Client, release: Lease['release']): Lease {
  let hasDied = false;
  const onError = (): void => void (hasDied = true);
  client.on?.('error', onError);
  return {
    client,
    release(isBroken) {
      client.off?.('error', onError);
      // A dying client may emit again.
      if (hasDied || isBroken) client.off?.('error', ignore).on('error', ignore);
      release(hasDied || isBroken);
    },
  };
}

class PostgresConnection implements Connection {
  readonly #lease: Lease;
  #hasFailed = false;

  constructor(lease: Lease) {
    this.#lease = lease;
  }

  async run<T>(statement: Statement<T>): Promise<T> {
    try {
      return await statement(this.#lease.client);
    } catch (error) {
      this.#hasFailed = true;
      throw error;
    }
  }

  execute(sql: string): Promise<Result> {
    return this.run(() => this.#lease.client.query(sql) as Promise<Result>);
  }

  async commit(): Promise<void> {
    // An aborted transaction answers COMMIT with ROLLBACK and no error. PGlite does not report the
    // answer, but any other statement fails.
    if (this.#hasFailed) await this.execute('select 1');
    const { command } = await this.execute('commit');
    if (command === 'ROLLBACK') throw new Error('The transaction was aborted, and not committed.');
    this.#lease.release(false);
  }

  async rollback(): Promise<void> {
    const isBroken = await this.execute('rollback').then(
      () => false,
      () => true,
    );
    this.#lease.release(isBroken);
  }
}
