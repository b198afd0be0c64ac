// The rows of memory sources, and transactions on them. As in SQLite, writers take turns, and
// readers see what has been committed.

import { type Transaction, UnitOfWork, rolledBack } from '../core/transaction.js';
import type { AnyRow } from './source.js';
import { Mutex } from './sql/mutex.js';

/** The longest wait for another transaction, in milliseconds. */
const TIMEOUT = 10_000;

/** The committed rows or, with a parent, one transaction's changes to its parent's. */
export class MemoryTables implements Transaction {
  /** By source. A list is replaced, and never changed. */
  readonly #rows = new Map<object, readonly AnyRow[]>();
  /** An open transaction holds its parent's. */
  readonly #mutex = new Mutex();
  #hasEnded = false;

  constructor(
    readonly isTransactional = false,
    private readonly parent?: MemoryTables,
  ) {}

  readonly rowsOf = (source: object): readonly AnyRow[] =>
    this.#rows.get(source) ?? this.parent?.rowsOf(source) ?? [];

  set(source: object, rows: readonly AnyRow[]): void {
    this.#rows.set(source, rows);
  }

  /** Runs synchronous work on the tables that the running code sees. */
  async read<T>(work: (tables: MemoryTables) => T): Promise<T> {
    const unit = this.isTransactional ? UnitOfWork.current()?.survivor : undefined;
    return work(unit ? await this.#join(unit) : this);
  }

  async write<T>(work: (tables: MemoryTables) => T): Promise<T> {
    if (!this.isTransactional) return work(this);
    const unit = UnitOfWork.current();
    const tables = unit ? await this.#join(unit) : this;
    return tables.#mutex.hold(TIMEOUT, () => {
      if (tables.#hasEnded) throw rolledBack();
      return Promise.resolve(work(tables));
    });
  }

  async #join(unit: UnitOfWork): Promise<MemoryTables> {
    return (await unit.join(this, () => this.savepoint())) ?? this;
  }

  async savepoint(): Promise<MemoryTables> {
    await this.#mutex.acquire(TIMEOUT);
    return new MemoryTables(true, this);
  }

  /** It comes after the writes that are waiting their turn. */
  commit(): Promise<void> {
    return this.#mutex.hold(TIMEOUT, () => {
      for (const [source, rows] of this.#rows) this.parent!.set(source, rows);
      return this.rollback();
    });
  }

  rollback(): Promise<void> {
    if (!this.#hasEnded) this.parent!.#mutex.release();
    this.#hasEnded = true;
    this.#rows.clear();
    return Promise.resolve();
  }
}
