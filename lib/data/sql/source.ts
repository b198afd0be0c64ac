// What every SQL source does alike. A subclass has its ORM run the statements.

import { message } from '../../core/messages.js';
import { ImproperlyConfigured } from '../../core/option-validators.js';
import { NotFound } from '../../http/exceptions.js';
import { type Field, toScalar } from '../fields.js';
import { type Comparison, EXTRAS, type Extras } from '../predicates.js';
import { PREFETCH, type PrefetchingQuery, TOTAL } from '../prefetch.js';
import { planQuery, planSelection } from '../query.js';
import {
  type AnyRow,
  type CursorQuery,
  type DataSource,
  FOR_CURSOR,
  type LockingQuery,
  type Query,
  ROW_LOCK,
  type RowValues,
  type Selection,
  type SourceRelation,
  StoredValue,
} from '../source.js';
import type { TableInfo } from '../table.js';
import { type Clauses, clausesOf } from './clauses.js';
import { type Sql, StatementKey, alias, sql } from './fragments.js';
import { type Count, SORT_KEYS, type Select, planCount, planSelect } from './select.js';

type FindOptions = LockingQuery & CursorQuery & PrefetchingQuery & { readonly [EXTRAS]?: Extras };

/** PostgreSQL's codes for text that is not of its type. */
const INVALID_TEXT = /^(22...|42601)$/;

/** Throws a 404 if a cursor's query has failed on a value that the client made up. */
export function checkCursorError({ isForCursor }: Select, { code = '' }: { code?: string }): void {
  if (!isForCursor || !INVALID_TEXT.test(code)) return;
  throw new NotFound(message('invalid_cursor'), { code: 'invalid_cursor' });
}

/** The rows of one SQL table or view. */
export abstract class SqlSource<Row extends object> implements DataSource<Row> {
  readonly primaryKey: string;
  /** @internal */
  readonly $key: readonly string[] | undefined;
  /** @internal */
  $relations: ReadonlyMap<string, SourceRelation> | undefined;
  /** @internal */
  readonly $clauses: Clauses;
  /** @internal */
  readonly $unique: readonly (readonly string[])[];
  readonly #sortKeys = new WeakMap<object, Record<string, string | null>>();

  /** @internal */
  constructor(clauses: Clauses) {
    const { key } = clauses.schema;
    this.$clauses = clauses;
    this.primaryKey = key.join();
    this.$key = key.length === 1 ? undefined : key;
    this.$unique = [key, ...clauses.schema.info.unique].filter((group) => group.length > 0);
    clausesOf.set(this, clauses);
  }

  /** @internal Runs a SELECT. Each row has `SORT_KEYS` and `EXTRA_VALUES` if that asks for them. */
  abstract $select(select: Select): Promise<AnyRow[]>;
  /** @internal */
  abstract $count(count: Count): Promise<number>;

  abstract createMany(list: readonly RowValues<Row>[]): Promise<Row[]>;
  abstract update(selection: Selection<Row>, changes: RowValues<Row>): Promise<Row[]>;
  abstract delete(selection: Selection<Row>): Promise<number>;

  field(name: string): Field | undefined {
    return this.$clauses.schema.field(name);
  }

  async find(query?: Query<Row>): Promise<Row[]> {
    const plan = planQuery(this, query);
    const {
      [ROW_LOCK]: wanted,
      [FOR_CURSOR]: isForCursor,
      [EXTRAS]: extras,
      [PREFETCH]: planned,
      [TOTAL]: tally,
    } = (query ?? {}) as FindOptions;
    // A transaction on SQLite locks the whole database.
    const lock = this.$table.dialect === 'sqlite' || this.$isReadOnly ? undefined : wanted;
    const prefetch = planned?.source === (this as object) ? planned : undefined;
    // SQLite has no round trip to save, and a total in every row costs more than a statement.
    const total = this.$table.dialect === 'sqlite' ? undefined : tally;
    const options = { lock, isForCursor, extras, prefetch, total };
    const rows = await this.$select(planSelect(this.$clauses, plan, options));
    for (const row of isForCursor ? rows : []) {
      this.#sortKeys.set(row, row[SORT_KEYS] as Record<string, string | null>);
      delete row[SORT_KEYS];
    }
    return rows as Row[];
  }

  async count(query?: Query<Row>): Promise<number> {
    return this.$count(planCount(this.$clauses, planQuery(this, query).condition));
  }

  async create(values: RowValues<Row>): Promise<Row> {
    return (await this.createMany([values]))[0]!;
  }

  preciseValue(row: Row, field: string): string | undefined {
    if (this.$table.columns.get(field)?.storage !== 'timestamp') return undefined;
    return toScalar({ type: 'datetime' }, (row as AnyRow)[field]) as string | undefined;
  }

  /** @internal */
  $hasField(name: string): boolean {
    return this.$table.columns.has(name);
  }

  /** @internal */
  get $isReadOnly(): boolean {
    return this.$table.isView ?? false;
  }

  /** @internal */
  get $table(): TableInfo {
    return this.$clauses.schema.info;
  }

  /** @internal */
  $defaultOf(field: string): unknown {
    const column = this.$table.columns.get(field);
    // A server applies a default that the ORM does not know of. On SQLite, Drizzle sends null.
    return column?.hasDefault || this.$table.dialect === 'sqlite'
      ? column?.defaultValue
      : undefined;
  }

  /** @internal */
  $storedValue(row: Row, field: string): StoredValue | undefined {
    const sortKey = this.#sortKeys.get(row)?.[field] ?? null;
    if (sortKey === null) return undefined;
    // A row does not hold the values that paths lead to.
    if (!this.$hasField(field)) return new StoredValue(sortKey);
    return this.$clauses.comparisons.storedValue(field, (row as AnyRow)[field], sortKey);
  }

  /** @internal The union gives the value the column's own type and collation. */
  async $wouldMatch(comparison: Comparison, value: unknown): Promise<boolean> {
    const { field } = comparison;
    const { columns, comparisons, schema, table } = this.$clauses;
    const { name: column, encode } = columns.get(field)!;
    const [key, name] = [new StatementKey(), alias('value')];
    key.isCacheable = false;
    const given = schema.storedValues({ [field]: value })[field] ?? null;
    const stored = key.add(given === null ? null : encode(given));
    const none = sql`select ${column} as ${name} from ${table} where false`;
    const where = comparisons.ofField(comparison, key, name)();
    // The limit keeps SQLite from moving the condition into each side of the union.
    const from = sql`(${none} union all select ${stored} limit 1) ${alias('row')}`;
    return (await this.$count({ key, build: () => ({ from, joins: [], where }) })) === 1;
  }

  /** @internal The WHERE of an update or a delete, with its values in it. */
  $where(selection: Selection<Row>): Sql | undefined {
    return this.$clauses.where(planSelection(this, selection), new StatementKey())?.();
  }

  /** @internal */
  $checkWritable(): void {
    if (!this.$isReadOnly) return;
    throw new ImproperlyConfigured(`"${this.$table.name}" is a SQL view, which is read-only.`);
  }
}
