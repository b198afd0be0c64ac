import { type SQL, count, sql } from 'drizzle-orm';
import { message } from '../../core/messages.js';
import { ImproperlyConfigured, checkOptions } from '../../core/option-validators.js';
import { NotFound, ValidationError } from '../../http/exceptions.js';
import { type Field, type FieldDeclarations, toScalar } from '../fields.js';
import { type Comparison, EXTRAS, type Extras } from '../predicates.js';
import { type QueryPlan, planQuery, planSelection } from '../query.js';
import {
  type AnyRow,
  type CursorQuery,
  type DataSource,
  FOR_CURSOR,
  type FieldName,
  type LockingQuery,
  type Query,
  ROW_LOCK,
  type RowValues,
  type Selection,
  type SourceRelation,
  StoredValue,
} from '../source.js';
import { SourceTable } from '../sql/source-table.js';
import type { TableInfo } from '../table.js';
import { Clauses, alias, clausesOf } from './clauses.js';
import { Columns, withoutProbe } from './columns.js';
import { Executor } from './executor.js';
import { withLinkJoins } from './link-joins.js';
import { SORT_KEYS, type SelectOptions, runSelect } from './select.js';
import { checkHasTransactions } from './sessions.js';
import {
  type Builder,
  StatementCache,
  StatementKey,
  driverError,
  insertOne,
} from './statements.js';
import { type DrizzleTable, type Selectable, readTable } from './table.js';

/** A Drizzle database, or a transaction of one. */
export interface DrizzleDatabase {
  select(): unknown;
  insert(table: never): unknown;
  update(table: never): unknown;
  delete(table: never): unknown;
}

/** The options of `new DrizzleSource()`. */
export interface DrizzleSourceOptions<Row> {
  /** What identifies a row, in place of the primary key. It must be unique, and never null. */
  primaryKey?: FieldName<Row> | readonly FieldName<Row>[];
  /** Types that cannot be inferred from the columns, such as `date` for text in SQLite. */
  fields?: FieldDeclarations<FieldName<Row>>;
}

/** PostgreSQL's codes for text that is not of its type. */
const INVALID_TEXT = /^(22...|42601)$/;
/** The options of a table that has no key, and so can only be a link table. */
export const WITHOUT_KEY = {};
const COUNT = { rows: count() };

type FindOptions = LockingQuery & CursorQuery & { readonly [EXTRAS]?: Extras };

/**
 * The rows of one Drizzle table or view, on SQLite or PostgreSQL. A successful call is one statement.
 * `Row` is only for `drizzleSources`, whose rows have relations.
 */
export class DrizzleSource<
  T extends Selectable,
  Row extends object = T['$inferSelect'],
> implements DataSource<Row> {
  readonly primaryKey: string;
  /** @internal */
  readonly $key: readonly string[] | undefined;
  /** @internal */
  $relations: ReadonlyMap<string, SourceRelation> | undefined;
  /** @internal */
  readonly $db: Builder;
  /** @internal */
  readonly $drizzle: DrizzleTable;
  /** @internal */
  readonly $selectable: Selectable;
  readonly #options: DrizzleSourceOptions<T['$inferSelect']>;
  readonly #schema: SourceTable;
  readonly #columns: Columns;
  readonly #clauses: Clauses;
  readonly #executor: Executor;
  readonly #statements = new StatementCache();
  readonly #sortKeys = new WeakMap<object, Record<string, string | null>>();

  constructor(
    db: DrizzleDatabase,
    table: T,
    options: DrizzleSourceOptions<T['$inferSelect']> = {},
  ) {
    checkOptions('DrizzleSource', options, ['primaryKey', 'fields']);
    if (typeof db?.select !== 'function') {
      throw new ImproperlyConfigured('DrizzleSource takes what drizzle() gives, and then a table.');
    }
    this.$db = db as Builder;
    this.$selectable = table;
    this.#options = options;
    this.$drizzle = readTable(table, 'DrizzleSource');
    this.#schema = new SourceTable(
      'DrizzleSource',
      this.$drizzle.info,
      options,
      options === WITHOUT_KEY,
    );
    this.#columns = new Columns(this.#schema, this.$drizzle.columns);
    this.#clauses = new Clauses(this.$drizzle.table, this.#schema, this.#columns);
    clausesOf.set(this, this.#clauses);
    this.#executor = new Executor(this.$db, this.$drizzle);
    const { key } = this.#schema;
    this.primaryKey = key.join();
    this.$key = key.length === 1 ? undefined : key;
  }

  /** The same table in a transaction: `db.transaction((tx) => source.using(tx).create(values))`. */
  using(transaction: DrizzleDatabase): DrizzleSource<T, Row> {
    checkHasTransactions(transaction, 'source.using()');
    const source = new DrizzleSource<T, Row>(transaction, this.$selectable as T, this.#options);
    source.$relations = this.$relations;
    return source;
  }

  /** @internal The source of another table in the same database. */
  $sourceOf(table: Selectable): DrizzleSource<Selectable> {
    return new DrizzleSource(this.$db, table);
  }

  field(name: string): Field | undefined {
    return this.#schema.field(name);
  }

  /** @internal */
  $hasField(name: string): boolean {
    return this.$table.columns.has(name);
  }

  /** @internal */
  get $unique(): readonly (readonly string[])[] {
    return [this.#schema.key, ...this.$table.unique].filter((group) => group.length > 0);
  }

  /** @internal */
  get $isReadOnly(): boolean {
    return this.$table.isView ?? false;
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

  async find(query?: Query<Row>): Promise<Row[]> {
    const compiled = planQuery(this, query);
    const {
      [ROW_LOCK]: lock,
      [FOR_CURSOR]: isForCursor,
      [EXTRAS]: extras,
    } = (query ?? {}) as FindOptions;
    // A transaction on SQLite locks the whole database.
    const isSqlite = this.$table.dialect === 'sqlite';
    const options = { lock: isSqlite || this.$isReadOnly ? undefined : lock, isForCursor, extras };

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
    if (!isForCursor) return this.#columns.unwrapped(rows) as Row[];
    const withoutKeys = rows.map(({ [SORT_KEYS]: sortKeys, ...row }) => {
      this.#sortKeys.set(row, sortKeys as Record<string, string | null>);
      return row;
    });
    return this.#columns.unwrapped(withoutKeys) as Row[];
  }

  #select(plan: QueryPlan, options: SelectOptions): PromiseLike<AnyRow[]> {
    return runSelect(this.$db, this.#statements, this.#clauses, plan, options);
  }

  preciseValue(row: Row, field: string): string | undefined {
    if (this.$table.columns.get(field)?.storage !== 'timestamp') return undefined;
    return toScalar({ type: 'datetime' }, (row as AnyRow)[field]) as string | undefined;
  }

  /** @internal */
  $storedValue(row: Row, field: string): StoredValue | undefined {
    const sortKey = this.#sortKeys.get(row)?.[field] ?? null;
    if (sortKey === null) return undefined;
    // A row does not hold the values that paths lead to.
    if (!this.$hasField(field)) return new StoredValue(sortKey);
    return this.#clauses.comparisons.storedValue(field, (row as AnyRow)[field], sortKey);
  }

  async count(query?: Query<Row>): Promise<number> {
    const key = new StatementKey('count');
    const [rest, joinLinks] = withLinkJoins(this.#clauses, planQuery(this, query).condition, key);
    const where = this.#clauses.where(rest, key);
    const start = this.$db.select(COUNT);
    const [row] = await this.#executor.run(() =>
      this.#statements.run(start, key, () =>
        joinLinks(start.from(this.$drizzle.table)).where(where?.()),
      ),
    );
    return row!.rows as number;
  }

  /** @internal The union gives the value the column's own type and collation. */
  async $wouldMatch(comparison: Comparison, value: unknown): Promise<boolean> {
    const { field } = comparison;
    const column = this.#clauses.column(field);
    const stored = sql.param(this.#schema.storedValues({ [field]: value })[field], column);
    const name = alias('value');
    const none = sql`select ${column} as ${name} from ${this.$drizzle.table} where false`;
    const where = this.#clauses.comparisons.ofField(comparison, new StatementKey(), name)();
    // The limit keeps SQLite from moving the condition into each side of the union.
    const row = sql`(${none} union all select ${stored} limit 1) ${alias('row')}`;
    const [found] = await this.#executor.run(() => this.$db.select(COUNT).from(row).where(where));
    return found!.rows === 1;
  }

  async create(values: RowValues<Row>): Promise<Row> {
    return (await this.createMany([values]))[0]!;
  }

  async createMany(list: readonly RowValues<Row>[]): Promise<Row[]> {
    if (list.length === 0) return [];
    const rows = this.#schema.storedRows(list);
    await this.#checkReadable(rows);
    const [start, columns] = [this.$db.insert(this.#writable), this.#columns];
    const insert = (): PromiseLike<AnyRow[]> =>
      rows.length === 1
        ? insertOne(start, rows[0]!, columns, this.#statements)
        : start.values(rows.map((row) => columns.bound(row))).returning(columns.guarded);
    return columns.returned(await this.#executor.run(insert, { kind: 'insert', rows })) as Row[];
  }

  async update(selection: Selection<Row>, changes: RowValues<Row>): Promise<Row[]> {
    const where = this.#where(selection);
    const values = this.#schema.storedValues(changes);
    if (Object.keys(values).length === 0) return this.find(selection);
    await this.#checkReadable([values]);
    const columns = this.#columns;
    const update = this.$db.update(this.#writable).set(columns.bound(values)).where(where);
    const write = { kind: 'update', rows: [values] } as const;
    return columns.returned(
      await this.#executor.run(() => update.returning(columns.guarded), write),
    ) as Row[];
  }

  #where(selection: Selection<Row>): SQL | undefined {
    return this.#clauses.where(planSelection(this, selection), new StatementKey())?.();
  }

  get #writable(): DrizzleTable['table'] {
    if (!this.$isReadOnly) return this.$drizzle.table;
    throw new ImproperlyConfigured(`"${this.$table.name}" is a SQL view, which is read-only.`);
  }

  /** Refuses a number on which the app's own `db.select()` would throw from then on. */
  async #checkReadable(rows: readonly AnyRow[]): Promise<void> {
    const name = this.#columns.unreadable(rows);
    if (name === undefined) return;
    if (this.$table.dialect === 'sqlite') {
      const probe = this.$db.select({ one: sql`1` }).from(sql`(select 1)` as never);
      const [row] = await this.#executor.run(() => probe);
      // The client's `intMode` returns integers in a form that holds them all.
      if (typeof row!.one !== 'number') return;
    }
    throw new ValidationError({ [name]: message('unreadable_number') });
  }

  async delete(selection: Selection<Row>): Promise<number> {
    const where = this.#where(selection);
    const deletion = this.$db.delete(this.#writable).where(where);
    const statement = (): PromiseLike<AnyRow[]> => deletion.returning({ one: sql`1` });
    return (await this.#executor.run(statement, { kind: 'delete', rows: [] })).length;
  }
}
