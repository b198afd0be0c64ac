import { sql } from 'drizzle-orm';
import { message } from '../../core/messages.js';
import { ImproperlyConfigured, checkOptions, flag } from '../../core/option-validators.js';
import { ValidationError } from '../../http/exceptions.js';
import type { FieldDeclarations } from '../fields.js';
import { planSelection } from '../query.js';
import {
  type AnyRow,
  type DataSource,
  type FieldName,
  type Join,
  type RowValues,
  type Selection,
  pick,
} from '../source.js';
import { Clauses } from '../sql/clauses.js';
import { native } from '../sql/fragments.js';
import type { Count, Select } from '../sql/select.js';
import { SourceTable } from '../sql/source-table.js';
import { SqlSource } from '../sql/source.js';
import { Columns, columnsOf } from './columns.js';
import { Executor } from './executor.js';
import { MysqlWrites } from './mysql-writes.js';
import { Reads } from './reads.js';
import { type Runner, runCount } from './select.js';
import { checkHasTransactions, hasQueryCache, primaryOf, sessionOf } from './sessions.js';
import { type Builder, StatementCache } from './statements.js';
import { type DrizzleTable, type Selectable, readTable } from './table.js';
import { type Writes, returningWrites } from './writes.js';

/** A Drizzle database, or a transaction of one. */
export interface DrizzleDatabase {
  select(): unknown;
  insert(table: never): unknown;
  update(table: never): unknown;
  delete(table: never): unknown;
}

/** The options of `new DrizzleSource()`. For a composite key, `Key` is a list of fields. */
export interface DrizzleSourceOptions<Row, Key = FieldName<Row>> {
  /** What identifies a row, in place of the primary key. It must be unique, and never null. */
  primaryKey?: Key;
  /** Types that cannot be inferred from the columns, such as `date` for text in SQLite. */
  fields?: FieldDeclarations<FieldName<Row>>;
  /** On PostgreSQL: whether to use named prepared statements, which a pooler may not support. */
  prepare?: boolean;
}

type AnyKeyOptions<Row> = DrizzleSourceOptions<Row, FieldName<Row> | readonly FieldName<Row>[]>;

/** The option of a table that has no key, and so can only be a link table. */
export const WITHOUT_KEY = Symbol('without key');

/** Prefetching would go around an override of any of these. */
const METHODS = ['find', 'count', 'create', 'createMany', 'update'] as const;

/**
 * The rows of one Drizzle table or view, on SQLite, PostgreSQL, MySQL or MariaDB. `Row` is only for
 * `drizzleSources`, whose rows have relations.
 */
export class DrizzleSource<
  T extends Selectable,
  Row extends object = T['$inferSelect'],
> extends SqlSource<Row> {
  /** @internal */
  readonly $db: Builder;
  /** @internal */
  readonly $drizzle: DrizzleTable;
  /** @internal */
  readonly $selectable: Selectable;
  /** @internal */
  readonly $plainWrites: WeakSet<object> | undefined;
  readonly #options: AnyKeyOptions<T['$inferSelect']>;
  readonly #runner: Runner;
  readonly #executor: Executor;
  readonly #writes: Writes;
  readonly #reads: Reads;

  constructor(db: DrizzleDatabase, table: T, options: AnyKeyOptions<T['$inferSelect']> = {}) {
    checkOptions('DrizzleSource', options, ['primaryKey', 'fields', 'prepare']);
    const prepare = flag(options.prepare ?? false, 'DrizzleSource\'s "prepare"');
    if (typeof db?.select !== 'function') {
      throw new ImproperlyConfigured('DrizzleSource takes what drizzle() gives, and then a table.');
    }
    const drizzle = readTable(table, 'DrizzleSource', sessionOf(db)?.dialect.codecs);
    const schema = new SourceTable('DrizzleSource', drizzle.info, options, WITHOUT_KEY in options);
    const columns = new Columns(schema, drizzle.columns);
    super(new Clauses(native(drizzle.table), schema, columns.forClauses()));
    columnsOf.set(this, columns);
    this.$db = db as Builder;
    this.$drizzle = drizzle;
    this.$selectable = table;
    this.#options = options;
    const isNamed = prepare && drizzle.info.dialect === 'postgresql';
    const statements = new StatementCache(isNamed ? drizzle.table : undefined);
    this.#runner = { db: this.$db, drizzle, columns, statements };
    // The question is cheap only in a statement that is planned once.
    this.$plainWrites = isNamed ? new WeakSet() : undefined;
    this.#executor = new Executor(this.$db, drizzle);
    const own = this as SqlSource<AnyRow>;
    this.#reads = new Reads(own, this.#runner, this.#executor);
    if (drizzle.info.dialect !== 'mysql') {
      this.#writes = returningWrites(own, this.#runner, this.#executor, this.$plainWrites);
    } else if (primaryOf(db) === db) {
      this.#writes = new MysqlWrites(own, this.#runner, this.#executor);
    } else {
      // A replica may not have the row yet when it is read back.
      const primary = new DrizzleSource(primaryOf(db), table, options);
      Object.defineProperty(primary, '$relations', { get: () => this.$relations });
      this.#writes = primary.#writes;
    }
  }

  /** The same table in a transaction: `db.transaction((tx) => source.using(tx).create(values))`. */
  using(transaction: DrizzleDatabase): DrizzleSource<T, Row> {
    checkHasTransactions(transaction, 'source.using()');
    const source = new DrizzleSource<T, Row>(transaction, this.$selectable as T, this.#options);
    source.$relations = this.$relations;
    return source;
  }

  async createMany(list: readonly RowValues<Row>[]): Promise<Row[]> {
    if (list.length === 0) return [];
    const rows = this.$clauses.schema.storedRows(list);
    await this.#checkStorable(rows);
    return this.#writes.insert(rows) as Promise<Row[]>;
  }

  async update(selection: Selection<Row>, changes: RowValues<Row>): Promise<Row[]> {
    const values = this.$clauses.schema.storedValues(changes);
    if (Object.keys(values).length === 0) {
      planSelection(this, selection);
      return this.find(selection);
    }
    await this.#checkStorable([values]);
    return this.#writes.update(selection, values) as Promise<Row[]>;
  }

  async delete(selection: Selection<Row>): Promise<number> {
    this.$checkWritable();
    return this.#writes.delete(selection);
  }

  /** Refuses a number on which the app's own `db.select()` would throw from then on. */
  async #checkStorable(rows: readonly AnyRow[]): Promise<void> {
    this.$checkWritable();
    const name = this.#runner.columns.unreadable(rows);
    if (name === undefined) return;
    if (this.$table.dialect === 'sqlite') {
      const probe = this.$db.select({ one: sql`1` }).from(sql`(select 1)` as never);
      const [row] = await this.#executor.run(() => probe);
      // The client's `intMode` returns integers in a form that holds them all.
      if (typeof row!.one !== 'number') return;
    }
    throw new ValidationError({ [name]: message('unreadable_number') });
  }

  /** @internal */
  $select(select: Select): Promise<AnyRow[]> {
    return this.#reads.rows(select);
  }

  /** @internal */
  async $count(count: Count): Promise<number> {
    const [row] = await this.#executor.run(() => runCount(this.#runner, count));
    return row!.rows as number;
  }

  /** @internal Not on MySQL, which would copy each page into a temporary table. */
  $prefetches(asSeen: DataSource): boolean {
    return (
      this.$table.dialect !== 'mysql' &&
      METHODS.every((name) => asSeen[name] === BUILT_IN[name]) &&
      !hasQueryCache(this.$db)
    );
  }

  /** @internal */
  $canJoin(join: Join): boolean {
    return (join.source as Partial<this>).$db === this.$db && this.#reads.canJoin(join);
  }

  /** @internal The source of another table in the same database. */
  $sourceOf(table: Selectable): DrizzleSource<Selectable> {
    return new DrizzleSource(this.$db, table);
  }

  /** @internal */
  get $isTransactional(): boolean {
    return this.#executor.isTransactional;
  }

  /** @internal */
  $translateDeleteError(error: unknown): Promise<Error | undefined> {
    return this.#executor.translateDeleteError(error);
  }
}

/** As they are before anything, such as a tracer, can replace them on a prototype. */
const BUILT_IN = pick(DrizzleSource.prototype, METHODS);
