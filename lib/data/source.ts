import { hasMethods } from '../core/objects.js';
import { type Field, identityOf } from './fields.js';
import type { TableInfo } from './table.js';

/** A row of a source whose type is not stated. */
export type AnyRow = Record<string, unknown>;

/** Some of a row's fields, to store. One that is undefined counts as omitted. */
export type RowValues<Row> = { [Name in keyof Row]?: Row[Name] | undefined };

/** The names of a row's fields. */
export type FieldName<Row> = keyof Row & string;

/** How a field is compared with a value. In a `Where` it follows the name: `pages__gte`. */
export type Lookup =
  | 'exact'
  | 'ne'
  | 'gt'
  | 'gte'
  | 'lt'
  | 'lte'
  | 'in'
  | 'isnull'
  | 'iexact'
  | 'icontains'
  | 'istartswith';

/** A value to compare with. Text is parsed as the field's type, so a path parameter will do. */
type Operand<Value> = Value | string;

/**
 * Conditions that must all hold, such as `{ ownerId: 7, pages__gte: 100 }`. Values are always
 * parameters, so a client cannot inject an operator. An undefined value is an error.
 */
export type Where<Row = AnyRow> = string extends keyof Row
  ? Readonly<Record<string, unknown>>
  : {
      readonly [F in FieldName<Row> as F | `${F}__${'ne' | 'gt' | 'gte' | 'lt' | 'lte'}`]?: Operand<
        Row[F]
      >;
    } & { readonly [F in FieldName<Row> as `${F}__in`]?: readonly Operand<Row[F]>[] } & {
      readonly [F in FieldName<Row> as `${F}__isnull`]?: boolean;
    } & {
      readonly [F in FieldName<Row> as `${F}__${'iexact' | 'icontains' | 'istartswith'}`]?: string;
    } & { readonly $or?: readonly Where<Row>[]; readonly $and?: readonly Where<Row>[] };

/** Which rows, and in what order: a plain value that a source turns into its own kind of query. */
export interface Query<Row = AnyRow> {
  readonly where?: Where<Row>;
  /** Each term must occur in one of the fields. `^name` must start with it; `=name` must be it. */
  readonly search?: { readonly terms: readonly string[]; readonly fields: readonly string[] };
  /** Field names; `-name` is descending. Nulls sort last, or first when descending. */
  readonly order?: readonly (FieldName<Row> | `-${FieldName<Row>}`)[];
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
  /** The field that identifies a row: unique, and never null. */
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
