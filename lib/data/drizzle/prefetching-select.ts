// Has Drizzle run a SELECT that prefetches, and takes its result apart.

import type { SQL } from 'drizzle-orm';
import { type Prefetch, selectedAggregates } from '../prefetch.js';
import { isUnique } from '../relate.js';
import { type AnyRow, type DataSource, type Join, rowKey } from '../source.js';
import type { Clauses } from '../sql/clauses.js';
import type { Sql } from '../sql/fragments.js';
import { planPrefetching } from '../sql/prefetching-select.js';
import { SORT_KEYS, type Select } from '../sql/select.js';
import type { ColumnInfo } from '../table.js';
import { columnsOf } from './columns.js';
import { type Runner, selectedSortKeys } from './select.js';
import { toDrizzle } from './statements.js';

const NOTHING = { aggregates: [], joins: [] };

/** Keeps the widest statement within PostgreSQL's 1,664 columns. */
const MAX_COLUMNS = 180;

/**
 * Whether the database finds the same row by a join as by the decoded key, and one at most. Columns
 * of different types, or of text in different collations, might not be comparable at all.
 */
export function isJoinable(source: DataSource, { source: other, from, to }: Join): boolean {
  const [ours, theirs] = [source.$table!, other.$table!];
  const [kind, otherKind] = [
    kindOf(ours.columns.get(from[0]!)),
    kindOf(theirs.columns.get(to[0]!)),
  ];
  const isDeclared = ours.foreignKeys.some(
    ({ fields, references }) =>
      fields.join() === from.join() &&
      references.table === theirs.name &&
      references.fields.join() === to.join(),
  );
  return (
    kind !== undefined &&
    kind === otherKind &&
    (kind !== 'string' || isDeclared) &&
    !theirs.isView &&
    isUnique(other, to) &&
    Math.max(ours.columns.size, theirs.columns.size) <= MAX_COLUMNS
  );
}

function kindOf(column: ColumnInfo | undefined): string | undefined {
  if (!column || column.runtimeType === 'custom' || column.field.choices) return undefined;
  if (/^(tiny|small|big)?(int|integer|serial)$/.test(column.sqlType)) return 'integer';
  if (column.sqlType === 'uuid') return 'uuid';
  return column.storage === 'text' && column.field.type === 'string' ? 'string' : undefined;
}

/** Undefined if a join has repeated a row, as the database lacks a constraint that its table declares. */
export async function runPrefetching(
  { db, columns, statements }: Runner,
  clauses: Clauses,
  select: Select,
): Promise<AnyRow[] | undefined> {
  const { key, prefetch, total } = select;
  const { joins }: Pick<Prefetch, 'joins'> = prefetch ?? NOTHING;
  const build = planPrefetching(clauses, select, prefetch ?? NOTHING, total !== undefined);
  const tables = [columns, ...joins.map(({ join }) => columnsOf.get(join.source)!)];

  // `select()` chooses a replica, and so the cache. The columns are added only if that misses.
  const selected: AnyRow = {};
  const start = db.select(selected);
  const results = await statements.run(start, key, () => {
    const parts = build();
    const asNumber = (value: Sql): SQL => toDrizzle(value).mapWith(Number);
    for (const [at, { clauses: derived, aggregates }] of parts.tables.entries()) {
      selected[`row${at}`] = tables[at]!.selectedAs((field) => toDrizzle(derived.column(field)));
      if (aggregates.length > 0) selected[`values${at}`] = { ...aggregates.map(asNumber) };
    }
    if (parts.total) selected.total = asNumber(parts.total);
    if (select.isForCursor) selected[SORT_KEYS] = selectedSortKeys(parts.sortKeys, select);
    const query = start.from(toDrizzle(parts.from));
    return parts.orderBy.length > 0 ? query.orderBy(...parts.orderBy.map(toDrizzle)) : query;
  });

  const rowsAt = (at: number): AnyRow[] => {
    const [rowKey, valuesKey] = [`row${at}`, `values${at}`];
    const rows = results.map(({ [rowKey]: row, [valuesKey]: values }) => {
      if (values) selectedAggregates.set(row as AnyRow, Object.values(values) as number[]);
      return row as AnyRow;
    });
    return tables[at]!.unwrapped(rows);
  };
  const rows = rowsAt(0);
  if (joins.length > 0 && hasRepeats(prefetch!.source, rows)) return undefined;
  for (const [at, { join, owner }] of joins.entries()) {
    for (const row of rowsAt(at + 1)) if (row[join.to[0]!] !== null) prefetch!.into.add(owner, row);
  }
  if (total) total.count = results[0]?.total as number | undefined;
  if (select.isForCursor) rows.forEach((row, at) => (row[SORT_KEYS] = results[at]![SORT_KEYS]));
  return rows;
}

function hasRepeats(source: DataSource, rows: readonly AnyRow[]): boolean {
  return rows.length > 1 && new Set(rows.map((row) => rowKey(source, row))).size < rows.length;
}
