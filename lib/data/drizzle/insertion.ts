import { type Column, isSQLWrapper, sql } from 'drizzle-orm';
import type { AnyRow } from '../source.js';
import type { Builder } from './builder.js';
import { StatementKey, type Statements } from './statements.js';

/** Inserts one row, through a statement that can be used again unless the row has SQL of its own. */
export function insertOne(
  insert: Builder,
  given: AnyRow,
  columns: ReadonlyMap<string, Column>,
  statements: Statements,
): PromiseLike<AnyRow[]> {
  const row = { ...given };
  const outline = new StatementKey('insert ');
  const bound: string[] = [];

  for (const [name, column] of columns) {
    // Drizzle would call this as it wrote the statement, and every row would get that one value.
    if (row[name] === undefined && column.default === undefined) row[name] = column.defaultFn?.();
    const value = row[name];
    const isLeftToDrizzle = value === undefined && Boolean(column.defaultFn ?? column.onUpdateFn);
    if (isLeftToDrizzle) outline.isReusable = false;

    // Null is written out, as a column's encoder is not meant to be given it.
    outline.shape += value === undefined ? '-' : value === null ? '0' : '?';
    if (value === undefined || value === null) continue;
    outline.add(isSQLWrapper(value) ? value : column.mapToDriverValue(value));
    bound.push(name);
  }
  return statements.run(insert, outline, (next) => {
    // Within `sql`, a placeholder's value is not put through the encoder a second time.
    const placeholders = Object.fromEntries(bound.map((name) => [name, sql`${next()}`]));
    return insert.values([{ ...row, ...placeholders }]).returning();
  });
}
