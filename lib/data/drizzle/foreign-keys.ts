// SQLite does not say which foreign key failed, so those that were written are looked up.

import { count, sql } from 'drizzle-orm';
import type { AnyRow } from '../source.js';
import type { Builder } from './builder.js';
import type { ForeignKey, TableInfo } from './columns.js';

/** The fields of the first key by which a row refers to nothing. None if that cannot be told. */
export async function brokenForeignKey(
  db: Builder,
  table: TableInfo,
  rows: readonly AnyRow[],
): Promise<readonly string[]> {
  for (const key of table.foreignKeys) {
    // The write has failed already. This only words the answer, and its own error would hold SQL.
    if (await isBroken(db, key, rows).catch(() => false)) return key.fields;
  }
  return [];
}

async function isBroken(
  db: Builder,
  { fields, foreignTable, foreignColumns }: ForeignKey,
  rows: readonly AnyRow[],
): Promise<boolean> {
  const references = rows
    .map((row) => fields.map((field) => row[field] ?? null))
    .filter((values) => !values.includes(null));
  const distinct = new Map(references.map((values) => [values.map(String).join('\0'), values]));
  if (distinct.size === 0) return false;

  const tuples = [...distinct.values()].map(
    (values) => sql`${values.map((value, index) => sql.param(value, foreignColumns[index]))}`,
  );
  const [found] = await db
    .select({ rows: count() })
    .from(foreignTable)
    .where(sql`${foreignColumns} in (values ${sql.join(tuples, sql`, `)})`);
  return (found!.rows as number) < distinct.size;
}
