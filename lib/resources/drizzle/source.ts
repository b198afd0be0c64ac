import { type SQL, type Table, and, count, eq, getTableName, sql } from 'drizzle-orm';
import { ImproperlyConfigured, checkOptions } from '../../http/configuration.js';
import { PayloadTooLarge } from '../../http/exceptions.js';
import type { Field, FieldDeclarations } from '../sources/fields.js';
import { compileQuery, compileSelection, fieldOf } from '../sources/query.js';
import type { AnyRow, DataSource, FieldName, Query, Selection } from '../sources/source.js';
import { Clauses } from './clauses.js';
import { type TableInfo, describeTable, fieldOfColumn } from './columns.js';
import { driverError, translate } from './errors.js';

/** A Drizzle database, or a transaction of one. */
export interface DrizzleDatabase {
  select(): unknown;
  insert(table: never): unknown;
  update(table: never): unknown;
  delete(table: never): unknown;
}

export interface DrizzleSourceOptions<Row> {
  /** A unique field that is never null, for a table whose own key is absent or has several. */
  primaryKey?: FieldName<Row>;
  /** Types that the columns do not tell, such as `date` for text in SQLite. */
  fields?: FieldDeclarations<FieldName<Row>>;
}

/** The calls that the two dialects' query builders have in common. */
interface Builder extends PromiseLike<AnyRow[]> {
  select(columns?: object): Builder;
  from(table: Table): Builder;
  insert(table: Table): Builder;
  update(table: Table): Builder;
  delete(table: Table): Builder;
  values(rows: readonly AnyRow[]): Builder;
  set(changes: AnyRow): Builder;
  where(condition: SQL | undefined): Builder;
  orderBy(...keys: SQL[]): Builder;
  limit(rows: number): Builder;
  offset(rows: number): Builder;
  returning(columns?: object): Builder;
}

type RowOf<T extends Table> = T['$inferSelect'];

/** SQLite's limit on the parameters of one statement, which is the lower of the two. */
const MOST_PARAMETERS = 32_766;
const PRECISE = '$precise';

/** The rows of one Drizzle table, on SQLite or PostgreSQL. Each call is one SQL statement. */
export class DrizzleSource<T extends Table> implements DataSource<RowOf<T>> {
  readonly primaryKey: string;
  readonly #db: Builder;
  readonly #table: T;
  readonly #options: DrizzleSourceOptions<RowOf<T>>;
  readonly #info: TableInfo;
  readonly #fields = new Map<string, Field>();
  readonly #clauses: Clauses;
  readonly #preciseValues = new WeakMap<object, Record<string, string | null>>();

  constructor(db: DrizzleDatabase, table: T, options: DrizzleSourceOptions<RowOf<T>> = {}) {
    checkOptions('DrizzleSource', options, ['primaryKey', 'fields']);
    this.#db = db as Builder;
    this.#table = table;
    this.#options = options;
    this.#info = describeTable(table, 'DrizzleSource');
    for (const [name, column] of this.#info.columns) this.#fields.set(name, fieldOfColumn(column));
    for (const [name, declared] of Object.entries((options.fields as FieldDeclarations) ?? {})) {
      const changes = typeof declared === 'string' ? { type: declared } : declared;
      this.#fields.set(name, { ...fieldOf(this, name, 'DrizzleSource'), ...changes });
    }
    this.#clauses = new Clauses(this.#info, this.#fields);

    const [key, another] = options.primaryKey ? [options.primaryKey] : this.#info.primaryKey;
    if (key === undefined || another !== undefined) {
      throw new ImproperlyConfigured(
        `The table "${getTableName(table)}" has no primary key of one column. ` +
          'Give DrizzleSource a unique field as "primaryKey".',
      );
    }
    fieldOf(this, key, 'DrizzleSource');
    this.primaryKey = key;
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

    let select = this.#db.select(columns).from(this.#table).where(this.#clauses.where(condition));
    if (order.length > 0) select = select.orderBy(...this.#clauses.orderBy(order));
    // SQLite takes no offset without a limit.
    if (limit !== null || offset > 0)
      select = select.limit(limit ?? Number.MAX_SAFE_INTEGER).offset(offset);

    const rows = await this.#run(select, []);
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
    const where = this.#clauses.where(compileQuery(this, query).condition);
    const [row] = await this.#run(
      this.#db.select({ rows: count() }).from(this.#table).where(where),
      [],
    );
    return row!.rows as number;
  }

  async create(values: Partial<RowOf<T>>): Promise<RowOf<T>> {
    return (await this.createMany([values]))[0]!;
  }

  async createMany(list: readonly Partial<RowOf<T>>[]): Promise<RowOf<T>[]> {
    if (list.length === 0) return [];
    const most = Math.floor(MOST_PARAMETERS / this.#fields.size);
    if (list.length > most)
      throw new PayloadTooLarge(`At most ${most} records can be created at once.`);
    const rows = list.map((values) => this.#stored(values));
    return this.#run(this.#db.insert(this.#table).values(rows).returning(), rows);
  }

  async update(selection: Selection<RowOf<T>>, changes: Partial<RowOf<T>>): Promise<RowOf<T>[]> {
    const where = this.#clauses.where(compileSelection(this, selection));
    const values = this.#stored(changes);
    if (Object.keys(values).length === 0) return this.find(selection);
    return this.#run(this.#db.update(this.#table).set(values).where(where).returning(), [values]);
  }

  async delete(selection: Selection<RowOf<T>>): Promise<number> {
    const where = this.#clauses.where(compileSelection(this, selection));
    return (
      await this.#run(
        this.#db
          .delete(this.#table)
          .where(where)
          .returning({ one: sql`1` }),
        [],
      )
    ).length;
  }

  /** Drizzle drops a value that has no column, which would lose it without a word. */
  #stored(values: AnyRow): AnyRow {
    const given = Object.entries(values).filter(([, value]) => value !== undefined);
    const stray = given.find(([name]) => !this.#fields.has(name));
    if (!stray) return Object.fromEntries(given);
    throw new ImproperlyConfigured(
      `The table "${getTableName(this.#table)}" has no column for "${stray[0]}". ` +
        'Take it out of the values, and store it yourself, in performCreate and performUpdate.',
    );
  }

  async #run(statement: Builder, written: readonly AnyRow[]): Promise<AnyRow[]> {
    try {
      return await statement;
    } catch (wrapped) {
      const error = driverError(wrapped);
      throw (await translate(error, this.#info, () => this.#brokenKey(written))) ?? error;
    }
  }

  /** SQLite does not say which foreign key failed, so each that was written is looked up. */
  async #brokenKey(written: readonly AnyRow[]): Promise<readonly string[]> {
    for (const { fields, foreignTable, foreignColumns } of this.#info.foreignKeys) {
      for (const row of written) {
        if (fields.some((field) => (row[field] ?? null) === null)) continue;
        const same = and(...foreignColumns.map((column, index) => eq(column, row[fields[index]!])));
        const found = await this.#db
          .select({ one: sql`1` })
          .from(foreignTable)
          .where(same)
          .limit(1);
        if (found.length === 0) return fields;
      }
    }
    return [];
  }
}
