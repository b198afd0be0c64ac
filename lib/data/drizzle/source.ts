import { type Table, count, sql } from 'drizzle-orm';
import { ImproperlyConfigured, checkOptions } from '../../core/option-validators.js';
import type { Field, FieldDeclarations } from '../fields.js';
import { compileQuery, compileSelection } from '../query.js';
import {
  type AnyRow,
  type DataSource,
  type FieldName,
  type LockingQuery,
  type Query,
  ROW_LOCK,
  type RowValues,
  type Selection,
} from '../source.js';
import { SourceTable } from '../sql/source-table.js';
import type { TableInfo } from '../table.js';
import { Clauses } from './clauses.js';
import { Executor } from './executor.js';
import { type Builder, StatementCache, StatementKey, insertOne } from './statements.js';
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

/** The key under which a query selects its sort keys' times to the microsecond. */
const PRECISE = '$precise';
const COUNT = { rows: count() };

/** The rows of one Drizzle table, on SQLite or PostgreSQL. A successful call is one statement. */
export class DrizzleSource<T extends Table> implements DataSource<RowOf<T>> {
  readonly primaryKey: string;
  readonly #db: Builder;
  readonly #table: T;
  readonly #options: DrizzleSourceOptions<RowOf<T>>;
  readonly #drizzle: DrizzleTable;
  readonly #schema: SourceTable;
  readonly #clauses: Clauses;
  readonly #executor: Executor;
  readonly #statements = new StatementCache();
  readonly #preciseValues = new WeakMap<object, Record<string, string | null>>();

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
    this.#clauses = new Clauses(this.#schema, this.#drizzle.columns);
    this.#executor = new Executor(this.#db, this.#drizzle);
    this.primaryKey = this.#schema.primaryKey;
  }

  /** The same table in a transaction: `db.transaction((tx) => source.using(tx).create(values))`. */
  using(transaction: DrizzleDatabase): DrizzleSource<T> {
    return new DrizzleSource(transaction, this.#table, this.#options);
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
  $defaultOf(field: string): unknown {
    return this.$table.columns.get(field)?.defaultValue;
  }

  async find(query?: Query<RowOf<T>>): Promise<RowOf<T>[]> {
    const { condition, order, offset, limit } = compileQuery(this, query);
    const times = order
      .map(({ field }) => [field, this.#clauses.preciseTime(field)] as const)
      .filter(([, time]) => time);
    const columns =
      times.length > 0
        ? { ...Object.fromEntries(this.#drizzle.columns), [PRECISE]: Object.fromEntries(times) }
        : undefined;

    // SQLite does not allow an offset without a limit.
    const slice =
      offset > 0 ? [limit ?? Number.MAX_SAFE_INTEGER, offset] : limit === null ? [] : [limit];
    // A transaction on SQLite locks the whole database.
    const lock =
      this.$table.dialect === 'sqlite'
        ? undefined
        : (query as LockingQuery | undefined)?.[ROW_LOCK];
    const key = new StatementKey(`find${lock ?? ''}${slice.length}${JSON.stringify(order)}`);
    this.#clauses.addToKey(condition, key);
    for (const value of slice) key.add(value);

    const start = this.#db.select(columns);
    const rows = await this.#executor.run(() =>
      this.#statements.run(start, key, (next) => {
        let select = start.from(this.#table).where(this.#clauses.where(condition, next));
        if (order.length > 0) select = select.orderBy(...this.#clauses.orderBy(order));
        if (lock) select = select.for(lock === 'share' ? 'share' : 'no key update');
        if (slice.length > 0) select = select.limit(next());
        return slice.length > 1 ? select.offset(next()) : select;
      }),
    );
    if (!columns) return rows;
    return rows.map(({ [PRECISE]: precise, ...row }) => {
      this.#preciseValues.set(row, precise as Record<string, string | null>);
      return row;
    });
  }

  preciseValue(row: RowOf<T>, field: string): string | undefined {
    return this.#preciseValues.get(row)?.[field] ?? undefined;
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
    const start = this.#db.insert(this.#table);
    const insert = (): PromiseLike<AnyRow[]> =>
      rows.length === 1
        ? insertOne(start, rows[0]!, this.#drizzle.columns, this.#statements)
        : start.values(rows).returning();
    return this.#executor.run(insert, { kind: 'insert', rows });
  }

  async update(selection: Selection<RowOf<T>>, changes: RowValues<RowOf<T>>): Promise<RowOf<T>[]> {
    const where = this.#clauses.where(compileSelection(this, selection));
    const values = this.#schema.storedValues(changes);
    if (Object.keys(values).length === 0) return this.find(selection);
    const update = this.#db.update(this.#table).set(values).where(where).returning();
    return this.#executor.run(() => update, { kind: 'update', rows: [values] });
  }

  async delete(selection: Selection<RowOf<T>>): Promise<number> {
    const where = this.#clauses.where(compileSelection(this, selection));
    const deletion = this.#db.delete(this.#table).where(where);
    return (await this.#executor.run(() => deletion.returning({ one: sql`1` }))).length;
  }
}
