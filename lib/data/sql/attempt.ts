// A source's statement, as error translation sees it.

import type { AnyRow } from '../source.js';
import type { ForeignKey, TableInfo } from '../table.js';

export interface Write {
  readonly kind: 'insert' | 'update' | 'delete';
  /** The new rows, or an update's changes. */
  readonly rows: readonly AnyRow[];
}

/** Finds out what an error leaves unsaid. PostgreSQL cannot be queried after a failed statement. */
export interface Inspector {
  /** Counts the rows of the referenced table whose key is one of these distinct tuples. Only SQLite asks. */
  countReferenced?(key: ForeignKey, tuples: readonly unknown[][]): Promise<number>;
  /** The first column of each row that a query of the catalogue returns. */
  catalogue(sql: string): Promise<unknown[]>;
  /** The expression of a CHECK constraint that the ORM's table declares. */
  declaredCheck?(name: string): string | undefined;
}

export interface Attempt {
  readonly table: TableInfo;
  /** Undefined for a read. */
  readonly write: Write | undefined;
  readonly inspector: Inspector;
}

/** What the client did wrong, and in which fields, as far as that is known. */
export interface Diagnosis {
  readonly reason:
    'unique' | 'required' | 'check_failed' | 'invalid_value' | 'does_not_exist' | 'in_use';
  readonly fields: readonly string[];
}

export const IN_USE: Diagnosis = { reason: 'in_use', fields: [] };

/** An ORM's casing option may have changed a column's spelling in SQL. */
function normalize(name: string): string {
  return name.replaceAll('_', '').toLowerCase();
}

export function fieldsNamed({ columns }: TableInfo, names: readonly string[]): string[] {
  return [...new Set(names.map(normalize))].flatMap((name) =>
    [...columns].filter(([, { sqlName }]) => normalize(sqlName) === name).map(([field]) => field),
  );
}

/** The fields whose columns an SQL expression mentions, such as `length("t"."title") > pages`. */
export function fieldsIn(table: TableInfo, expression: string): string[] {
  const tokens = expression.matchAll(/(?:'[^']*'|::\w+|["`]([^"`]*)["`]|([\p{L}\d_]+))([.(]?)/gu);
  // A name before a dot is a table's, and one before a bracket is a function's.
  const names = [...tokens].flatMap(([, quoted, bare, next]) =>
    next ? [] : (quoted ?? bare ?? []),
  );
  return fieldsNamed(table, names);
}

export function isWritten(write: Write | undefined, field: string): boolean {
  return write?.rows.some((row) => row[field] !== undefined) ?? false;
}
