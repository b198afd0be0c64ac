import { type Table, count, getTableName, sql } from 'drizzle-orm';
import { message } from '../../core/messages.js';
import { ImproperlyConfigured, checkOptions } from '../../core/option-validators.js';
import { PayloadTooLarge } from '../../http/exceptions.js';
import { type Field, type FieldDeclarations, declaredFields, toScalar } from '../fields.js';
import { compileQuery, compileSelection, fieldOf } from '../query.js';
import {
  type AnyRow,
  type DataSource,
  type FieldName,
  type Query,
  type RowValues,
  type Selection,
  definedValues,
} from '../source.js';
import type { Builder } from './builder.js';
import { Clauses } from './clauses.js';
import { type TableInfo, describeTable, fieldOfColumn } from './columns.js';
import { type FindBrokenKey, driverError, translate } from './errors.js';
import { brokenForeignKey } from './foreign-keys.js';
import { insertOne } from './insertion.js';
import { StatementKey, Statements } from './statements.js';

/** A Drizzle database, or a transaction of one. */
export interface DrizzleDatabase {
  select(): unknown;
  insert(table: never): unknown;
  update(table: never): unknown;
  delete(table: never): unknown;
}

/** What `new DrizzleSource()` takes. */
export interface DrizzleSourceOptions<Row> {
  /** A unique field that is never null, for a table whose own key is absent or has several. */
  primaryKey?: FieldName<Row>;
  /** Types that the columns do not tell, such as `date` for text in SQLite. */
  fields?: FieldDeclarations<FieldName<Row>>;
}

type RowOf<T extends Table> = T['$inferSelect'];

/** SQLite's limit on the parameters of one statement, which is the lower of the two. */
const MOST_PARAMETERS = 32_766;
/** The key under which a query selects its sort keys' times to the microsecond. */
const PRECISE = '$precise';
const COUNT = { rows: count() };

/** The rows of one Drizzle table, on SQLite or PostgreSQL. A call that succeeds is one statement. */
export class DrizzleSource<T extends Table> implements DataSource<RowOf<T>> {
  readonly primaryKey: string;
  readonly #db: Builder;
  readonly #table: T;
  readonly #options: DrizzleSourceOptions<RowOf<T>>;
  readonly #info: TableInfo;
  readonly #fields = new Map<string, Field>();
  readonly #clauses: Clauses;
  readonly #statements = new Statements();
  readonly #preciseValues = new WeakMap<object, Record<string, string | null>>();

  constructor(db: DrizzleDatabase, table: T, options: DrizzleSourceOptions<RowOf<T>> = {}) {
    checkOptions('DrizzleSource', options, ['primaryKey', 'fields']);
    if (typeof db?.select !== 'function') {
      throw new ImproperlyConfigured('DrizzleSource takes what drizzle() gives, and then a table.');
    }
    this.#db = db as Builder;
    this.#table = table;
    this.#options = options;
    this.#info = describeTable(table, 'DrizzleSource');
    for (const [name, column] of this.#info.columns) this.#fields.set(name, fieldOfColumn(column));
    for (const [name, declared] of declaredFields('DrizzleSource', options.fields)) {
      this.#fields.set(name, { ...fieldOf(this, name, 'DrizzleSource'), ...declared });
    }
    this.#clauses = new Clauses(this.#info, this.#fields);
    this.primaryKey = this.#checkedKey(options.primaryKey);
  }

  /** Views update and delete by this key, so one that two rows could share would take both. */
  #checkedKey(named: string | undefined): string {
    const table = getTableName(this.#table);
    const [key, another] = named ? [named] : this.#info.primaryKey;
    if (key === undefined || another !== undefined) {
      throw new ImproperlyConfigured(
        `The table "${table}" has no primary key of one column. ` +
          'Give DrizzleSource a unique field as "primaryKey".',
      );
    }
    const { nullable } = fieldOf(this, key, 'DrizzleSource');
    const isUnique = this.#info.unique.some((group) => group.join() === key);
    if (!named || (isUnique && !nullable)) return key;
    throw new ImproperlyConfigured(
      `"${key}" cannot be the "primaryKey" of "${table}" unless it is .notNull() and .unique().`,
    );
  }

  /** The same table in a transaction: `db.transaction((tx) => source.using(tx).create(values))`. */
  using(transaction: DrizzleDatabase): DrizzleSource<T> {
    return new DrizzleSource(transaction, this.#table, this.#options);
  }

  field(name: string): Field | undefined {
    return this.#fields.get(name);
  }

  async find(query?: Query<RowOf<T>>): Promise<RowOf<T>[]> {
    const { condition, order, offset, limit } = compileQuery(this, query);
    const times = order
      .map(({ field }) => [field, this.#clauses.preciseTime(field)] as const)
      .filter(([, time]) => time);
    const columns =
      times.length > 0
        ? { ...Object.fromEntries(this.#info.columns), [PRECISE]: Object.fromEntries(times) }
        : undefined;

    // SQLite takes no offset without a limit.
    const slice =
      offset > 0 ? [limit ?? Number.MAX_SAFE_INTEGER, offset] : limit === null ? [] : [limit];
    const outline = new StatementKey(`find${slice.length}${JSON.stringify(order)}`);
    this.#clauses.outline(condition, outline);
    for (const value of slice) outline.add(value);

    const start = this.#db.select(columns);
    const rows = await this.#run(
      this.#statements.run(start, outline, (next) => {
        let select = start.from(this.#table).where(this.#clauses.where(condition, next));
        if (order.length > 0) select = select.orderBy(...this.#clauses.orderBy(order));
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
    const outline = new StatementKey('count');
    this.#clauses.outline(condition, outline);

    const start = this.#db.select(COUNT);
    const [row] = await this.#run(
      this.#statements.run(start, outline, (next) =>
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
    const most = Math.floor(MOST_PARAMETERS / this.#fields.size);
    if (list.length > most) {
      throw new PayloadTooLarge(message('too_many_rows', { limit: most }));
    }
    const rows = list.map((values) => this.#stored(values));
    const start = this.#db.insert(this.#table);
    const insert =
      rows.length === 1
        ? insertOne(start, rows[0]!, this.#info.columns, this.#statements)
        : start.values(rows).returning();
    return this.#run(insert, () => brokenForeignKey(this.#db, this.#info, rows));
  }

  async update(selection: Selection<RowOf<T>>, changes: RowValues<RowOf<T>>): Promise<RowOf<T>[]> {
    const where = this.#clauses.where(compileSelection(this, selection));
    const values = this.#stored(changes);
    if (Object.keys(values).length === 0) return this.find(selection);
    const update = this.#db.update(this.#table).set(values).where(where).returning();
    return this.#run(update, async () => {
      const broken = await brokenForeignKey(this.#db, this.#info, [values]);
      const changesOwnKey = this.#info.unique.flat().some((field) => field in values);
      return broken.length === 0 && changesOwnKey ? null : broken;
    });
  }

  async delete(selection: Selection<RowOf<T>>): Promise<number> {
    const where = this.#clauses.where(compileSelection(this, selection));
    const deletion = this.#db.delete(this.#table).where(where);
    return (await this.#run(deletion.returning({ one: sql`1` }))).length;
  }

  #stored(values: AnyRow): AnyRow {
    const stored = definedValues(values);
    for (const name in stored) stored[name] = this.#storedValue(name, stored[name]);
    return stored;
  }

  /** A value in the form in which a condition will look for it. */
  #storedValue(name: string, value: unknown): unknown {
    const column = this.#info.columns.get(name);
    // Drizzle drops a value that has no column, which would lose it without a word.
    if (!column) {
      throw new ImproperlyConfigured(
        `The table "${getTableName(this.#table)}" has no column for "${name}". ` +
          'Take it out of the values, and store it yourself, in performCreate and performUpdate.',
      );
    }
    if (column.dataType !== 'string') return value;
    // SQLite would keep 7 as "7.0". PostgreSQL would drop an offset, or assume its own.
    const isTimestamp = column.columnType === 'PgTimestampString';
    if (!isTimestamp && !(value instanceof Date) && typeof value !== 'number') return value;
    return toScalar(this.#fields.get(name)!, value)?.toString() ?? value;
  }

  async #run(
    statement: PromiseLike<AnyRow[]>,
    findBrokenKey: FindBrokenKey = () => Promise.resolve(null),
  ): Promise<AnyRow[]> {
    try {
      return await statement;
    } catch (wrapped) {
      const error = driverError(wrapped);
      throw (await translate(error, this.#info, findBrokenKey)) ?? error;
    }
  }
}
