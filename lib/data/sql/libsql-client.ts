// libSQL never resets a prepared statement that fails with SQLITE_BUSY, or a COMMIT that fails.
// Until that statement is garbage-collected, its connection keeps its locks, and may report writes
// that it does not commit. `executeMultiple` does clean up, so locks and commits go through it.
// spec/data/drizzle/driver-internals.spec.ts pins this.

import { memoize } from '../../core/memoize.js';
import { statementKind } from './driver.js';
import { serialQueue } from './mutex.js';

export interface LibsqlStatement {
  readonly sql: string;
}

interface ResultSet {
  readonly rows: readonly Record<string, unknown>[];
}

export interface LibsqlTransaction {
  readonly closed: boolean;
  execute(statement: LibsqlStatement | string): Promise<ResultSet>;
  batch(statements: LibsqlStatement[]): Promise<ResultSet[]>;
  commit(): Promise<void>;
  rollback(): Promise<void>;
}

interface NativeTransaction extends LibsqlTransaction {
  executeMultiple(sql: string): Promise<void>;
  close(): void;
}

interface NativeClient {
  readonly protocol: string;
  execute(statement: LibsqlStatement | string): Promise<ResultSet>;
  batch(statements: LibsqlStatement[]): Promise<ResultSet[]>;
  migrate(statements: LibsqlStatement[]): Promise<ResultSet[]>;
  transaction(mode: 'write' | 'deferred'): Promise<NativeTransaction>;
}

// The client lends a connection only with a transaction, and a deferred one takes no lock. Each
// list of scripts then takes one, or else leaves the transaction closed.
const WRITE_LOCK = ['rollback; begin immediate'];
// If the read fails, there is no inner savepoint, and the release ends the transaction.
const READ_LOCK = ['rollback; savepoint s; pragma schema_version; savepoint s', 'release s'];

// Calls on a file are synchronous, so this costs no concurrency. It makes the client reuse its
// connections in stack order: every write is on the first, which has the app's pragmas.
const inTurn = serialQueue();

/** The methods of a libSQL client that an ORM calls, made safe to use after SQLITE_BUSY. */
export class SafeLibsqlClient {
  static readonly of = memoize((client: object): SafeLibsqlClient =>
    client instanceof SafeLibsqlClient ? client : new SafeLibsqlClient(client as NativeClient),
  );

  readonly #client: NativeClient;
  #location: 'file' | 'memory' | 'remote' | undefined;
  /** With a write-ahead log, a read waits for no lock. */
  #isWal: boolean | undefined;

  private constructor(client: NativeClient) {
    this.#client = client;
    if (client.protocol !== 'file') this.#location = 'remote';
  }

  async location(): Promise<'file' | 'memory' | 'remote'> {
    return (this.#location ??= await inTurn(async () => {
      if (this.#location) return this.#location;
      const { rows } = await this.#client.execute('pragma database_list');
      return (this.#location = rows[0]!.file ? 'file' : 'memory');
    }));
  }

  async execute(statement: LibsqlStatement): Promise<ResultSet> {
    if ((await this.location()) !== 'file') return this.#client.execute(statement);
    const kind = statementKind(statement.sql);
    return inTurn(async () => {
      if (kind === 'write' || kind === 'schema') return this.#atOnce(WRITE_LOCK, statement);
      if (kind === 'other') this.#isWal = undefined;
      else this.#isWal ??= await this.#usesWal();
      return this.#isWal === false
        ? this.#atOnce(READ_LOCK, statement)
        : this.#client.execute(statement);
    });
  }

  async batch(statements: LibsqlStatement[]): Promise<ResultSet[]> {
    if ((await this.location()) !== 'file') return this.#client.batch(statements);
    const isRead = statements.every(({ sql }) => statementKind(sql) === 'read');
    return inTurn(async () => {
      const transaction = await this.#open(isRead ? READ_LOCK : WRITE_LOCK);
      try {
        const results = await transaction.batch(statements);
        await transaction.executeMultiple('commit');
        return results;
      } finally {
        transaction.close();
      }
    });
  }

  migrate(statements: LibsqlStatement[]): Promise<ResultSet[]> {
    return this.#client.migrate(statements);
  }

  /** Unless it is remote, a commit that fails leaves the transaction open, for a retry or rollback. */
  async transaction(): Promise<LibsqlTransaction> {
    if ((await this.location()) === 'remote') return this.#client.transaction('write');
    const transaction = await inTurn(() => this.#open(WRITE_LOCK));
    return {
      get closed() {
        return transaction.closed;
      },
      execute: (statement) => transaction.execute(statement),
      batch: (statements) => transaction.batch(statements),
      commit: () =>
        inTurn(() => transaction.executeMultiple('commit').then(() => transaction.close())),
      rollback: () => inTurn(() => Promise.resolve().then(() => transaction.close())),
    };
  }

  async #usesWal(): Promise<boolean> {
    const { rows } = await this.#atOnce(READ_LOCK, { sql: 'pragma journal_mode' });
    return rows[0]!.journal_mode === 'wal';
  }

  /** Nothing is awaited while the lock is held, so no other code in the process can meet it. */
  async #atOnce(lock: string[], statement: LibsqlStatement): Promise<ResultSet> {
    const transaction = await this.#client.transaction('deferred');
    // If the lock is refused, the other two steps find the transaction closed, and do nothing.
    const locking = lock.map((script) => transaction.executeMultiple(script));
    const result = transaction.execute(statement);
    const steps = Promise.allSettled([...locking, result, transaction.executeMultiple('commit')]);
    transaction.close();
    for (const step of await steps) if (step.status === 'rejected') throw step.reason;
    return result;
  }

  async #open(lock: string[]): Promise<NativeTransaction> {
    const transaction = await this.#client.transaction('deferred');
    try {
      for (const script of lock) await transaction.executeMultiple(script);
      return transaction;
    } catch (error) {
      transaction.close();
      throw error;
    }
  }
}
