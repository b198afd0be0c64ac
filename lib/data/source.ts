import type { Awaitable } from '../core/awaitable.js';
import { hasMethods } from '../core/objects.js';
import { ImproperlyConfigured } from '../core/option-validators.js';
import type { APIRequest } from '../http/request.js';
import { type Field, identityOf } from './fields.js';
import type { TableInfo } from './table.js';
import type { AnyRow, FieldName, Lookup, SortName, Where } from './where.js';

export type { AnyRow, FieldName, Lookup, Where };

/** Some of a row's fields, to store. One that is undefined counts as omitted. */
export type RowValues<Row> = { [Name in keyof Row]?: Row[Name] | undefined };

/** Which rows, and in what order: a plain value that a source turns into its own kind of query. */
export interface Query<Row = AnyRow> {
  readonly where?: Where<Row>;
  /** Each term must occur in one of the fields. `^name` must start with it; `=name` must be it. */
  readonly search?: { readonly terms: readonly string[]; readonly fields: readonly string[] };
  /** Fields or paths; `-name` is descending. Nulls sort last, or first when descending. */
  readonly order?: readonly (SortName<Row> | `-${SortName<Row>}`)[];
  /** How many rows to skip. */
  readonly offset?: number;
  /** The maximum number of rows to return; by default all. */
  readonly limit?: number;
}

/** The key under which a query asks a transactional source to lock its rows until the commit. */
export const ROW_LOCK = Symbol('row lock');

/** A `share` lock keeps a row from changing. An `update` lock also keeps others from locking it. */
export type LockMode = 'share' | 'update';

export type LockingQuery<Row = AnyRow> = Query<Row> & { readonly [ROW_LOCK]?: LockMode };

/** The key under which a cursor's query asks a source to prepare for `$storedValue`. */
export const FOR_CURSOR = Symbol('for cursor');

export type CursorQuery<Row = AnyRow> = Query<Row> & { readonly [FOR_CURSOR]?: boolean };

/** @internal An operand in its source's own spelling, which no codec parses. */
export class StoredValue {
  constructor(readonly text: string) {}
}

/** The rows to change. Only an explicit `where: {}` means all of them. */
export interface Selection<Row = AnyRow> {
  readonly where: Where<Row>;
}

/** Where a view's rows are stored. A write that violates a constraint throws a 4xx APIException. */
export interface DataSource<Row = AnyRow> {
  /** The field that identifies a row: unique, and never null. Commas join a composite key's. */
  readonly primaryKey: string;
  /** A field's metadata, or undefined if there is no such field. */
  field(name: string): Field | undefined;
  /** Returns the rows that match, in order and sliced; with no query, all of them. */
  find(query?: Query<Row>): Promise<Row[]>;
  /** Counts the rows that match, whatever the order and the slice. */
  count(query?: Query<Row>): Promise<number>;
  /** Returns the row as it is stored, with its key and its defaults. */
  create(values: RowValues<Row>): Promise<Row>;
  /** Creates all of the rows or none, and returns them in the same order. */
  createMany(list: readonly RowValues<Row>[]): Promise<Row[]>;
  /** Returns the updated rows. A change that is undefined is ignored. */
  update(selection: Selection<Row>, changes: RowValues<Row>): Promise<Row[]>;
  /** Returns the number of rows that were deleted. */
  delete(selection: Selection<Row>): Promise<number>;
  /** For a row that `find` returned: a sort key's value, if it is more precise than the row's. */
  preciseValue?(row: Row, field: string): string | undefined;
  /** @internal A sort key as it is stored, if the row's own value would not find it again. */
  $storedValue?(row: Row, field: string): StoredValue | undefined;
  /** @internal The metadata of a SQL source's table. */
  readonly $table?: TableInfo;
  /** @internal Whether the source's statements join the current transaction. */
  readonly $isTransactional?: boolean;
  /** @internal The 409 for an error from the app's own delete of a row, if other rows blocked it. */
  $translateDeleteError?(error: unknown): Promise<Error | undefined>;
  /** @internal What a new row holds in a field that is left out; undefined if that is not known. */
  $defaultOf?(field: string): unknown;
  /** @internal Whether its table may have rows that no query finds, such as soft-deleted ones. */
  readonly $hidesRows?: boolean;
  /** @internal Whether a value is SQL of its ORM's that has no `getSQL`. */
  $isSql?(operand: unknown): boolean;
  /** @internal The fields of a composite key, or none if a link table has no key. */
  readonly $key?: readonly string[] | undefined;
  /** @internal The groups of fields in which no two rows may agree, the key among them. */
  readonly $unique?: readonly (readonly string[])[];
  /** @internal Whether it refuses every write, as the source of a SQL view does. */
  readonly $isReadOnly?: boolean;
  /** @internal Whether it is known to have a field. Only the built-in sources can tell. */
  $hasField?(name: string): boolean;
  /** @internal Set once, by `relate`. A source that has it runs every form of `QueryPlan`. */
  $relations?: ReadonlyMap<string, SourceRelation> | undefined;
  /** @internal Stores values that are about to be replaced, where `update` would do more than that. */
  $stepAside?(row: object, values: AnyRow): Promise<void>;
  /** @internal Whether a row with this value would meet a comparison, as the database sees it. */
  $wouldMatch?(comparison: object, value: unknown): Promise<boolean>;
  /** @internal Ask through `prefetches()`. It is given itself as the caller has it, which may be a proxy. */
  $prefetches?(asSeen: DataSource): boolean;
  /** @internal For such a source: whether its statement can select the row that a join leads to. */
  $canJoin?(join: Join): boolean;
  /** @internal The rows that it has written with no effect on any other. Undefined if it cannot tell. */
  readonly $plainWrites?: WeakSet<object> | undefined;
}

/** Leads from a row to the rows of `source` whose `to` fields equal its `from` fields. */
export interface Join {
  /** Unique among joins, for the keys of cached statements. */
  readonly id: number;
  readonly source: DataSource;
  readonly from: readonly string[];
  readonly to: readonly string[];
  /** Whether `from` is the foreign key. Otherwise `to` is. */
  readonly isForward: boolean;
}

/** A relation of one source to another. */
export interface SourceRelation {
  /** As in `articles.tags`, for configuration errors. */
  readonly label: string;
  readonly many: boolean;
  /** Where the related rows are. */
  readonly source: DataSource;
  /** Two of them if it leads through a link table. */
  readonly joins: readonly [Join] | readonly [toLink: Join, fromLink: Join];
  /** Within a request, the relation has only the rows that meet these conditions. */
  readonly scope?: ((request: APIRequest) => Awaitable<unknown>) | undefined;
  /** Whether a row that lacks its key has no related rows, rather than being a mistake. */
  readonly isLenient?: boolean;
}

/** Whether a foreign key may refer to a row that the relation does not have. */
export function mayHideRows({ scope, source }: SourceRelation): boolean {
  return scope !== undefined || (source.$hidesRows ?? false);
}

/** A data source, whatever its rows. */
export interface AnySource extends Pick<DataSource, 'primaryKey' | 'field'> {
  find(query?: never): Promise<object[]>;
}

export function isSource(value: unknown): value is DataSource {
  return hasMethods(value, 'field', 'find', 'count', 'create', 'createMany', 'update', 'delete');
}

/** Returns a query that has these conditions too. */
export function narrow(query: Query, where: Where): Query {
  return { ...query, where: query.where ? { $and: [query.where, where] } : where };
}

/** A copy without the values that are undefined, which a source treats as omitted. */
export function definedValues(values: object): AnyRow {
  const defined: AnyRow = { ...values };
  for (const name in defined) if (defined[name] === undefined) delete defined[name];
  return defined;
}

/** A string that two rows share if and only if they are equal in all of these fields. */
export function keyOf(source: AnySource, names: readonly string[], row: AnyRow): string {
  return JSON.stringify(names.map((name) => identityOf(source.field(name), row[name])));
}

/** The fields that identify a row. */
export function keyFields(source: AnySource): readonly string[] {
  const { $key = [source.primaryKey], $table } = source as DataSource;
  if ($key.length > 0) return $key;
  throw new ImproperlyConfigured(
    `"${$table!.name}" has no primary key. Give it one, or pass drizzleSources() a ` +
      'new DrizzleSource(db, table, { primaryKey }) in its place.',
  );
}

/** A string that only this row has, among those of its source. */
export function rowKey(source: AnySource, row: object): string {
  return keyOf(source, keyFields(source), row as AnyRow);
}

export function pick(row: object, names: readonly string[]): AnyRow {
  return Object.fromEntries(names.map((name) => [name, (row as AnyRow)[name]]));
}

/** The conditions that select these rows, and no others. */
export function withKeys(source: AnySource, rows: readonly object[]): Where {
  const names = keyFields(source);
  if (rows.length === 1) return pick(rows[0]!, names);
  if (names.length > 1) return { $or: rows.map((row) => pick(row, names)) };
  return { [`${names[0]}__in`]: rows.map((row) => (row as AnyRow)[names[0]!]) };
}
