// What differs between databases in the SQL of a query.

import type { Field, Scalar } from '../../fields.js';
import type { ColumnInfo } from '../../table.js';
import type { TextLookup } from '../../where.js';
import type { Sql } from '../fragments.js';

/** A column, as an ORM's adapter presents it. */
export interface SqlColumn {
  /** Its name, qualified by its table's. */
  readonly name: Sql;
  /** Converts a row's value, or a condition's, to the driver's. It may return `Sql`. */
  readonly encode: (value: unknown) => unknown;
  /** Whether `encode` spells MySQL's times, as the column does not hold them in UTC. */
  readonly encodesTime?: boolean;
  readonly decode: (value: unknown) => unknown;
}

/** How one field is compared. */
export interface Operands {
  /** Wraps the column in an expression, if it needs one. */
  readonly left?: (column: Sql) => Sql;
  /** Wraps a parameter in an expression, if it needs one. */
  readonly right?: (parameter: Sql) => Sql;
  /** Converts a value for the driver, if it needs that. */
  readonly encode?: (value: Scalar) => unknown;
  /** For equality: the several driver values that a value may be stored as. */
  readonly spellings?: (value: Scalar) => unknown[];
}

export interface Compared {
  readonly column: SqlColumn;
  readonly field: Field;
  readonly storage: ColumnInfo['storage'];
  readonly forEquality: boolean;
}

/**
 * Spells a sort key exactly as the database holds it, for a cursor at a row whose own value would
 * not find it again: `infinity`, a rounded number, or anything at all in SQLite.
 */
export interface Spelling {
  /** Selects the text of an expression's value. If it `isCostly`, it is evaluated only once. */
  select(key: Sql, isCostly: boolean): Sql;
  /** The text, from what the driver returns for that. */
  readonly read: (selected: unknown) => string;
  /** The same text for a driver value. */
  of(value: unknown): string;
  /** The value that the text stands for. It comes from a client, and may be anything. */
  bind(text: string): Sql;
}

export interface SqlDialect {
  /** Undefined if the column and its encoded values are compared as they are. */
  operands(compared: Compared): Operands | undefined;
  /** The pattern that matches the text literally. */
  pattern(lookup: TextLookup, text: string): string;
  matches(lookup: TextLookup, value: Sql, pattern: Sql): Sql;
  /** A term of ORDER BY. Null is greater than every value. */
  sorted(key: Sql, descending: boolean, mayBeNull: boolean): Sql;
  /** Selects the least or the greatest value of the rows in `from`. */
  extreme(kind: 'min' | 'max', value: Sql, from: Sql): Sql;
  readonly spelling: Spelling;
}

export const NUMERIC_TYPES = ['integer', 'number', 'bigint', 'decimal'];
