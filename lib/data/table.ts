// Table metadata as plain data, independent of any ORM.

import type { Field } from './fields.js';

export type Dialect = 'sqlite' | 'postgresql' | 'mysql';

export interface ColumnInfo {
  readonly field: Field;
  /** The form that rows hold it in: a `datetime`, for one, may be a `Date` or a string. */
  readonly runtimeType: 'string' | 'custom' | 'other';
  /** What a value that the ORM computes, and no column stores, holds for a serializer. */
  readonly virtual?: Field;
  readonly maxLength?: number;
  /** The name as declared. An ORM's casing option may spell it differently in statements. */
  readonly sqlName: string;
  readonly sqlType: string;
  /**
   * How the database stores it, where comparisons depend on that: as a native `timestamp` with
   * microseconds, as an integer time since the `epoch`, as MySQL's `enum` or `binary`, or as `text` whatever
   * the field's type.
   */
  readonly storage?: 'timestamp' | 'epoch' | 'enum' | 'binary' | 'text';
  readonly hasDefault: boolean;
  /** The default where it is a constant, or null where there is none. Otherwise undefined. */
  readonly defaultValue?: unknown;
  /** Whether the database or the ORM generates the value, so that a client does not set it. */
  readonly isGenerated: boolean;
  /** Whether the database also refuses any other value. */
  readonly isAlwaysGenerated?: boolean;
  /** Whether the database would make up a value that is left out, such as a key that refers to another row. */
  readonly needsValue?: boolean;
}

export interface ForeignKey {
  readonly fields: readonly string[];
  readonly references: { readonly table: string; readonly fields: readonly string[] };
}

export interface TableInfo {
  readonly name: string;
  /** The schema, or MySQL's database, if it is not the connection's own. */
  readonly schema?: string;
  readonly dialect: Dialect;
  /** Whether it is a SQL view, which is only read. */
  readonly isView?: boolean;
  /** By field name: the key in a row, which may differ from the SQL name. */
  readonly columns: ReadonlyMap<string, ColumnInfo>;
  readonly primaryKey: readonly string[];
  /** The groups of fields that have a unique constraint, including the primary key. */
  readonly unique: readonly (readonly string[])[];
  /** Whether it also has a unique index that is partial, or on an expression. */
  readonly hasOtherUnique?: boolean;
  readonly foreignKeys: readonly ForeignKey[];
}
