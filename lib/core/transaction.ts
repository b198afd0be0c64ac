// Units of work. A unit follows the code that runs in it through AsyncLocalStorage, and each
// transactional database joins it at its first statement. Nothing here knows a database.

import { AsyncLocalStorage } from 'node:async_hooks';

/** One database's transaction, or a savepoint in it. */
export interface Transaction {
  savepoint(): Promise<Transaction>;
  /** Rejects, having rolled back, unless the changes were kept. */
  commit(): Promise<void>;
  /** Never rejects. */
  rollback(): Promise<void>;
}

// Node tracks no context until the first `run`, so an app without transactions pays nothing.
const storage = new AsyncLocalStorage<UnitOfWork>();

export class UnitOfWork {
  /** Whether `atomically` started this unit or one around it, so that every write must join. */
  readonly isAtomic: boolean;
  readonly #outer: UnitOfWork | undefined;
  readonly #transactions = new Map<object, Promise<Transaction>>();
  readonly #callbacks: (() => Promise<void>)[] = [];
  #state: 'open' | 'committed' | 'rolledBack' = 'open';
  /** Set when the work has resolved. It settles, and never rejects, once the outcome is known. */
  #committing: Promise<unknown> | undefined;

  /** The unit that the running code belongs to. Work that outlives a commit has left its unit. */
  static current(): UnitOfWork | undefined {
    return UnitOfWork.#uncommitted(storage.getStore());
  }

  static #uncommitted(unit: UnitOfWork | undefined): UnitOfWork | undefined {
    return unit && unit.#state === 'committed' ? UnitOfWork.#uncommitted(unit.#outer) : unit;
  }

  /** Runs `work` in a new unit, which is a savepoint if there is a current one. */
  static async run<T>(work: (unit: UnitOfWork) => Promise<T>, isAtomic = false): Promise<T> {
    const unit = new UnitOfWork(UnitOfWork.current(), isAtomic);
    let result: T;
    try {
      // The `await` is inside, as a query builder that is returned runs only once it is awaited.
      result = await storage.run(unit, async () => await work(unit));
    } catch (error) {
      await unit.#rollback();
      throw error;
    }
    const commit = unit.#commit();
    unit.#committing = commit.catch(() => {});
    await commit;

    const parent = unit.#parent;
    const callbacks = unit.#callbacks.splice(0);
    if (parent) for (const callback of callbacks) parent.defer(callback);
    else for (const callback of callbacks) await callback();
    return result;
  }

  private constructor(outer: UnitOfWork | undefined, isAtomic: boolean) {
    this.#outer = outer;
    this.isAtomic = isAtomic || (outer?.isAtomic ?? false);
  }

  get #parent(): UnitOfWork | undefined {
    return UnitOfWork.#uncommitted(this.#outer);
  }

  get isRolledBack(): boolean {
    return this.#state === 'rolledBack' || (this.#outer?.isRolledBack ?? false);
  }

  /** This unit, or else the nearest one around it that has not been rolled back. */
  get survivor(): UnitOfWork | undefined {
    return this.isRolledBack ? this.#parent?.survivor : this;
  }

  /**
   * The unit's transaction on a database, which is started the first time. During a commit it waits
   * for the outcome, and is undefined if that leaves no unit to join.
   */
  join<T extends Transaction>(database: object, begin: () => Promise<T>): Promise<T | undefined> {
    if (this.isRolledBack) return Promise.reject(rolledBack());
    if (this.#committing) {
      return this.#committing.then(() => {
        if (this.isRolledBack) throw rolledBack();
        return this.#parent?.join(database, begin);
      });
    }
    let transaction = this.#transactions.get(database);
    if (!transaction) {
      const outer = this.#parent?.join(database, begin);
      transaction = outer?.then((each) => each?.savepoint() ?? begin()) ?? begin();
      this.#transactions.set(database, transaction);
    }
    return transaction as Promise<T>;
  }

  /** Runs `work` in this unit, unless the running code is in it, or in a savepoint of it, already. */
  enter<T>(work: () => T): T {
    let unit = storage.getStore();
    while (unit && unit !== this) unit = unit.#outer;
    return unit ? work() : storage.run(this, work);
  }

  defer(callback: () => Promise<void>): void {
    if (!this.isRolledBack) this.#callbacks.push(callback);
  }

  async #commit(): Promise<void> {
    try {
      if (this.isRolledBack) throw rolledBack();
      // A database that failed to begin must stop the others from committing.
      const transactions = await Promise.all(this.#transactions.values());
      for (const transaction of transactions) await transaction.commit();
      this.#state = 'committed';
      this.#transactions.clear();
    } catch (error) {
      await this.#rollback();
      throw error;
    }
  }

  async #rollback(): Promise<void> {
    this.#state = 'rolledBack';
    this.#callbacks.length = 0;
    const transactions = [...this.#transactions.values()];
    this.#transactions.clear();
    await Promise.allSettled(transactions.map(async (each) => (await each).rollback()));
  }
}

export function rolledBack(): Error {
  return new Error(
    'The transaction that this work belongs to was rolled back. ' +
      'Await all of its work, or start the work outside the transaction.',
  );
}

/**
 * Runs `work` in a transaction on every transactional database that it uses. Commits if it
 * resolves, and then awaits the after-commit callbacks. Inside another one, it is a savepoint.
 */
export function atomically<T>(work: () => Promise<T>): Promise<T> {
  return UnitOfWork.run(() => work(), true);
}

/**
 * Runs `callback` after the outermost commit, or at once outside a transaction. A rollback drops
 * it. Its failure goes to `onError`, and nowhere else.
 */
export function afterCommit(callback: () => unknown, onError: (error: unknown) => void): void {
  const run = async (): Promise<void> => {
    try {
      await callback();
    } catch (error) {
      onError(error);
    }
  };
  const unit = UnitOfWork.current();
  if (unit) unit.defer(run);
  else void run();
}
