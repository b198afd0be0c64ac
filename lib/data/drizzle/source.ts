import { type Table, count, sql } from 'drizzle-orm';
import { message } from '../../core/messages.js';
import { ImproperlyConfigured, checkOptions } from '../../core/option-validators.js';
import { NotFound, ValidationError } from '../../http/exceptions.js';
import { type Field, type FieldDeclarations, toScalar } from '../fields.js';
import { type CompiledQuery, compileQuery, compileSelection } from '../query.js';
import {
  type AnyRow,
  type CursorQuery,
  type DataSource,
  FOR_CURSOR,
  type FieldName,
  type LockMode,
  type LockingQuery,
  type Query,
  ROW_LOCK,
  type RowValues,
  type Selection,
  type StoredValue,
} from '../source.js';
import { SourceTable } from '../sql/source-table.js';
import type { TableInfo } from '../table.js';
import { Clauses } from './clauses.js';
import { Columns, withoutProbe } from './columns.js';
import { Executor } from './executor.js';
import { checkHasTransactions } from './sessions.js';
import {
  type Builder,
  StatementCache,
  StatementKey,
  driverError,
  insertOne,
} from './statements.js';
import { type DrizzleTable, type RowOf, readTable } from './table.js';

/** A Drizzle database, or a transaction of one. */
export interface DrizzleDatabase {
  select(): unknown;
  insert(table: never): unknown;
  update(table: never): unknown;
  delete(table: never): unknown;
}

/** The options of `new DrizzleSource()`. */
export interface DrizzleSourceOptions<Row> {
  /** A unique field that is never null, for a table with no primary key or a composite one. */
  primaryKey?: FieldName<Row>;
  /** Types that cannot be inferred from the columns, such as `date` for text in SQLite. */
  fields?: FieldDeclarations<FieldName<Row>>;
}

/** The key under which a cursor's query selects its sort keys as they are stored. */
const SORT_KEYS = '$sortKeys';
/** PostgreSQL's codes for text that is not of its type. */
const INVALID_TEXT = /^(22...|42601)$/;
const COUNT = { rows: count() };

type FindOptions = LockingQuery & CursorQuery;

interface SelectOptions {
  readonly lock?: LockMode;
  readonly isForCursor?: boolean;
  readonly isGuarded?: boolean;
}

/** The rows of one Drizzle table, on SQLite or PostgreSQL. A successful call is one statement. */
export class DrizzleSource<T extends Table> implements DataSource<RowOf<T>> {
  readonly primaryKey: string;
  readonly #db: Builder;
  readonly #table: T;
  readonly #options: DrizzleSourceOptions<RowOf<T>>;
  readonly #drizzle: DrizzleTable;
  readonly #schema: SourceTable;
  readonly #columns: Columns;
  readonly #clauses: Clauses;
  readonly #executor: Executor;
  readonly #statements = new StatementCache();
  readonly #sortKeys = new WeakMap<object, Record<string, string | null>>();

  constructor(db: DrizzleDatabase, table: T, options: DrizzleSourceOptions<RowOf<T>> = {}) {
    checkOptions('DrizzleSource', options, ['primaryKey', 'fields']);
    if (typeof db?.select !== 'function') {
      throw new ImproperlyConfigured('DrizzleSource takes what drizzle() gives, and then a table.');
    }
    this.#db = db as Builder;
    this.#table = table;
    this.#options = options;
    this.#drizzle = readTable(table, 'DrizzleSource');
    this.#schema = new SourceTable('DrizzleSource', this.#drizzle.info, options);
    this.#columns = new Columns(this.#schema, this.#drizzle.columns);
    this.#clauses = new Clauses(this.#schema, this.#columns.byField);
    this.#executor = new Executor(this.#db, this.#drizzle);
    this.primaryKey = this.#schema.primaryKey;
  }

  /** The same table in a transaction: `db.transaction((tx) => source.using(tx).create(values))`. */
  using(transaction: DrizzleDatabase): DrizzleSource<T> {
    checkHasTransactions(transaction, 'source.using()');
    return new DrizzleSource(transaction, this.#table, this.#options);
  }

  /** @internal The source of another table in the same database. */
  $sourceOf(table: Table): DrizzleSource<Table> {
    return new DrizzleSource(this.#db, table);
  }

  field(name: string): Field | undefined {
    return this.#schema.field(name);
  }

  /** @internal */
  get $table(): TableInfo {
    return this.#schema.info;
  }

  /** @internal */
  get $isTransactional(): boolean {
    return this.#executor.isTransactional;
  }

  /** @internal */
  $translateDeleteError(error: unknown): Promise<Error | undefined> {
    return this.#executor.translateDeleteError(error);
  }

  /** @internal */
  $defaultOf(field: string): unknown {
    const column = this.$table.columns.get(field);
    // PostgreSQL applies a default that Drizzle does not know of. On SQLite, Drizzle sends null.
    return column?.hasDefault || this.$table.dialect === 'sqlite'
      ? column?.defaultValue
      : undefined;
  }

  async find(query?: Query<RowOf<T>>): Promise<RowOf<T>[]> {
    const compiled = compileQuery(this, query);
    const { [ROW_LOCK]: lock, [FOR_CURSOR]: isForCursor } = (query ?? {}) as FindOptions;
    // A transaction on SQLite locks the whole database.
    const isSqlite = this.$table.dialect === 'sqlite';
    const options = { lock: isSqlite ? undefined : lock, isForCursor };

    const rows = await this.#executor.run(async () => {
      try {
        return await this.#select(compiled, options);
      } catch (wrapped) {
        const error = driverError(wrapped) as { code?: string };
        if (isSqlite && error instanceof RangeError) {
          const guarded = await this.#select(compiled, { ...options, isGuarded: true });
          return guarded.map(withoutProbe);
        }
        if (!isForCursor || !INVALID_TEXT.test(error.code ?? '')) throw wrapped;
        throw new NotFound(message('invalid_cursor'), { code: 'invalid_cursor' });
      }
    });
    if (!isForCursor) return this.#columns.unwrapped(rows);
    const withoutKeys = rows.map(({ [SORT_KEYS]: sortKeys, ...row }) => {
      this.#sortKeys.set(row, sortKeys as Record<string, string | null>);
      return row;
    });
    return this.#columns.unwrapped(withoutKeys);
  }

  #select(
    { condition, order, offset, limit }: CompiledQuery,
    { lock, isForCursor = false, isGuarded = false }: SelectOptions,
  ): PromiseLike<AnyRow[]> {
    // SQLite does not allow an offset without a limit.
    const slice =
      offset > 0 ? [limit ?? Number.MAX_SAFE_INTEGER, offset] : limit === null ? [] : [limit];
    const variant = `${lock ?? ''}${+isForCursor}${+isGuarded}${slice.length}`;
    const key = new StatementKey(`find${variant}${JSON.stringify(order)}`);
    this.#clauses.addToKey(condition, key);
    for (const value of slice) key.add(value);

    let columns: object = isGuarded ? this.#columns.guarded : this.#columns.selected;
    if (isForCursor) {
      const sortKeys = order.map(({ field }) => [field, this.#clauses.sortKey(field)] as const);
      columns = { ...columns, [SORT_KEYS]: Object.fromEntries(sortKeys) };
    }
    const start = this.#db.select(columns);
    return this.#statements.run(start, key, (next) => {
      let select = start.from(this.#table).where(this.#clauses.where(condition, next));
      if (order.length > 0) select = select.orderBy(...this.#clauses.orderBy(order));
      if (lock) select = select.for(lock === 'share' ? 'share' : 'no key update');
      if (slice.length > 0) select = select.limit(next());
      return slice.length > 1 ? select.offset(next()) : select;
    });
  }

  preciseValue(row: RowOf<T>, field: string): string | undefined {
    if (this.$table.columns.get(field)?.storage !== 'timestamp') return undefined;
    return toScalar({ type: 'datetime' }, row[field]) as string | undefined;
  }

  /** @internal */
  $storedValue(row: RowOf<T>, field: string): StoredValue | undefined {
    const sortKey = this.#sortKeys.get(row)?.[field] ?? null;
    return sortKey === null ? undefined : this.#clauses.storedValue(field, row[field], sortKey);
  }

  async count(query?: Query<RowOf<T>>): Promise<number> {
    const { condition } = compileQuery(this, query);
    const key = new StatementKey('count');
    this.#clauses.addToKey(condition, key);

    const start = this.#db.select(COUNT);
    const [row] = await this.#executor.run(() =>
      this.#statements.run(start, key, (next) =>
        start.from(this.#table).where(this.#clauses.where(condition, next)),
      ),
    );
    return row!.rows as number;
  }

  async create(values: RowValues<RowOf<T>>): Promise<RowOf<T>> {
    return (await this.createMany([values]))[0]!;
  }

  async createMany(list: readonly RowValues<RowOf<T>>[]): Promise<RowOf<T>[]> {
    if (list.length === 0) return [];
    const rows = this.#schema.storedRows(list);
    await this.#checkReadable(rows);
    const [start, columns] = [this.#db.insert(this.#table), this.#columns];
    const insert = (): PromiseLike<AnyRow[]> =>
      rows.length === 1
        ? insertOne(start, rows[0]!, columns, this.#statements)
        : start.values(rows.map((row) => columns.bound(row))).returning(columns.guarded);
    return columns.returned(await this.#executor.run(insert, { kind: 'insert', rows }));
  }

  async update(selection: Selection<RowOf<T>>, changes: RowValues<RowOf<T>>): Promise<RowOf<T>[]> {
    const where = this.#clauses.where(compileSelection(this, selection));
    const values = this.#schema.storedValues(changes);
    if (Object.keys(values).length === 0) return this.find(selection);
    await this.#checkReadable([values]);
    const columns = this.#columns;
    const update = this.#db.update(this.#table).set(columns.bound(values)).where(where);
    const write = { kind: 'update', rows: [values] } as const;
    return columns.returned(
      await this.#executor.run(() => update.returning(columns.guarded), write),
    );
  }

  /** Refuses a number on which the app's own `db.select()` would throw from then on. */
  async #checkReadable(rows: readonly AnyRow[]): Promise<void> {
    const name = this.#columns.unreadable(rows);
    if (name === undefined) return;
    if (this.$table.dialect === 'sqlite') {
      const probe = this.#db.select({ one: sql`1` }).from(sql`(select 1)` as never);
      const [row] = await this.#executor.run(() => probe);
      // The client's `intMode` returns integers in a form that holds them all.
      if (typeof row!.one !== 'number') return;
    }
    throw new ValidationError({ [name]: message('unreadable_number') });
  }

  async delete(selection: Selection<RowOf<T>>): Promise<number> {
    const where = this.#clauses.where(compileSelection(this, selection));
    const deletion = this.#db.delete(this.#table).where(where);
    const statement = (): PromiseLike<AnyRow[]> => deletion.returning({ one: sql`1` });
    return (await this.#executor.run(statement, { kind: 'delete', rows: [] })).length;
  }
}
