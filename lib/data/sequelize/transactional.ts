// Makes Sequelize send each statement to the transaction of the current unit of work.

import { AsyncLocalStorage } from 'node:async_hooks';
import { memoize } from '../../core/memoize.js';
import { ImproperlyConfigured } from '../../core/option-validators.js';
import { isError } from '../../core/realms.js';
import { UnitOfWork, afterCommit } from '../../core/transaction.js';
import type { Attempt } from '../sql/attempt.js';
import { TransactionalDatabase, type TransactionalOptions, timeoutOf } from '../sql/database.js';
import { contention, withoutValues } from '../sql/driver-errors.js';
import { type Driver, statementKind } from '../sql/driver.js';
import { driverError } from './errors.js';
import { type Options, type Sequelize, type Transaction, dialectOf } from './internals.js';
import { type Client, driverOf } from './pools.js';

type Work<T> = (transaction: Transaction) => T | Promise<T>;

const optedIn = new WeakSet<object>();
/** The databases that the running code is in a source's write to. */
const writing = new AsyncLocalStorage<readonly Sequelize[]>();
const routerOf = memoize((sequelize: Sequelize) => new Router(sequelize));

/**
 * Makes every query of a Sequelize instance join the transaction that is running, whether a view or
 * `sequelize.transaction` began it. Changes the instance in place, and returns it.
 *
 * @example
 * export const sequelize = transactional(new Sequelize(url));
 */
export function transactional<Database extends { getDialect(): string }>(
  sequelize: Database,
  options: TransactionalOptions = {},
): Database {
  const timeout = timeoutOf(options);
  if (typeof sequelize?.getDialect !== 'function') {
    throw new ImproperlyConfigured('transactional() takes what new Sequelize() returns.');
  }
  const own = sequelize as unknown as Sequelize;
  dialectOf(own, 'transactional()');
  if (optedIn.has(own)) {
    if (options.timeout === undefined) return sequelize;
    throw new ImproperlyConfigured(
      'transactional() was called twice for one database. Pass the options the first time.',
    );
  }
  optedIn.add(own);
  routerOf(own).setTimeout(timeout);
  return sequelize;
}

export function isTransactional(sequelize: Sequelize): boolean {
  return optedIn.has(sequelize);
}

/**
 * Runs a source's write and its hooks as one transaction, or savepoint. The hooks' queries join it
 * even without `transactional()`, as on another connection they could wait for its locks for ever.
 */
export function inWrite<T>(sequelize: Sequelize, attempt: Attempt, work: Work<T>): Promise<T> {
  const router = routerOf(sequelize);
  const run = (): Promise<T> =>
    router.managed({}, (transaction) => {
      router.database.noteWrite(attempt);
      return work(transaction);
    });
  if (optedIn.has(sequelize)) return run();
  if (!UnitOfWork.current()?.isAtomic) {
    return writing.run([...(writing.getStore() ?? []), sequelize], run);
  }
  throw new ImproperlyConfigured(
    `An atomic view cannot roll back a write to "${attempt.table.name}". ` +
      'Pass its Sequelize instance to transactional().',
  );
}

class Router {
  database: TransactionalDatabase;
  readonly #sequelize: Sequelize;
  readonly #driver: Driver;
  readonly #original: Pick<Sequelize, 'query' | 'transaction'>;
  /** The unit that each of our own `Transaction` objects stands for. */
  readonly #units = new WeakMap<Transaction, UnitOfWork>();

  constructor(sequelize: Sequelize) {
    this.#sequelize = sequelize;
    this.#driver = driverOf(sequelize);
    this.database = new TransactionalDatabase(this.#driver, timeoutOf({}));
    this.#original = {
      query: sequelize.query.bind(sequelize),
      transaction: sequelize.transaction.bind(sequelize),
    };
    sequelize.query = (sql, options) => this.#query(sql, options);
    sequelize.transaction = (options, work) =>
      typeof options === 'function'
        ? this.#transaction({}, options as Work<unknown>)
        : this.#transaction((options ?? {}) as Options, work as Work<unknown> | undefined);
  }

  setTimeout(timeout: number): void {
    this.database = new TransactionalDatabase(this.#driver, timeout);
  }

  managed<T>(options: Options, work: Work<T>): Promise<T> {
    const level = options.isolationLevel ?? this.#sequelize.options.isolationLevel;
    return UnitOfWork.run(async (unit) => {
      await this.database.join(unit, { isolationLevel: (level as string | null) ?? undefined });
      const transaction = this.#handleOf(unit);
      if (options.deferrable) {
        await this.#sequelize.getQueryInterface().deferConstraints(transaction, options);
      }
      return work(transaction);
    });
  }

  get #isRouting(): boolean {
    return optedIn.has(this.#sequelize) || (writing.getStore()?.includes(this.#sequelize) ?? false);
  }

  /** None for `transaction: null`, and for a transaction of Sequelize's own. */
  #unitFor({ transaction }: Options): UnitOfWork | undefined {
    if (transaction === undefined) return this.#isRouting ? UnitOfWork.current() : undefined;
    let root = transaction as Transaction | null;
    while (root?.parent) root = root.parent;
    return root ? this.#units.get(root) : undefined;
  }

  #query(sql: unknown, options: Options = {}): Promise<unknown> {
    const unit = this.#unitFor(options);
    // Sequelize has an error of its own for a savepoint that has ended.
    if (!unit || (options.transaction as Transaction | undefined)?.finished) {
      return this.#original.query(sql, options);
    }
    const text = typeof sql === 'string' ? sql : (sql as { query: string }).query;
    // A retry would follow an error that has aborted the transaction.
    const statement = (client: object): Promise<unknown> => {
      const { connection } = client as Client;
      return this.#original.query(sql, {
        ...options,
        transaction: { connection },
        retry: { max: 1 },
      });
    };
    return unit
      .enter(() => this.database.run(() => statementKind(text), statement))
      .catch((error: unknown) => {
        throw contention(driverError(error)) ?? error;
      });
  }

  async #transaction(options: Options, work: Work<unknown> | undefined): Promise<unknown> {
    const unit = this.#unitFor(options);
    if (work && unit) return unit.enter(() => this.managed(options, work));
    if (work && !options.transaction && this.#isRouting && !UnitOfWork.current()) {
      return this.managed(options, work);
    }
    if (work || !unit) return this.#original.transaction(options, work);

    // No callback says which code belongs to it, so it is a savepoint as Sequelize makes them.
    const parent = (options.transaction as Transaction | undefined) ?? this.#handleOf(unit);
    const savepoint = (await this.#original.transaction({
      ...options,
      transaction: parent,
    })) as Transaction;
    savepoint.afterCommit = (callback) =>
      parent.afterCommit(() => savepoint.finished === 'commit' && callback(savepoint));
    return savepoint;
  }

  /** What a callback or a hook receives as its `transaction`. */
  #handleOf(unit: UnitOfWork): Transaction {
    const handle = new this.#sequelize.constructor.Transaction(this.#sequelize, {});
    handle.connection = {};
    handle.afterCommit = (callback) => unit.enter(() => afterCommit(() => callback(handle), warn));
    handle.commit = handle.rollback = () =>
      Promise.reject(
        new ImproperlyConfigured(
          'This transaction commits when its work resolves. Throw to roll it back.',
        ),
      );
    this.#units.set(handle, unit);
    return handle;
  }
}

/** The changes are committed, so the request must not fail. */
function warn(error: unknown): void {
  const failure = driverError(error);
  const safe = failure ? withoutValues(failure, failure.parameters) : error;
  process.emitWarning(isError(safe) ? safe : String(safe));
}
