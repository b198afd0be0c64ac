// Writes many rows of a related source: in batches that fit a statement, and within a scope.

import { atomically } from '../core/transaction.js';
import { ValidationError } from '../http/exceptions.js';
import { Violation } from './constraint-violations.js';
import { isAlways } from './predicates.js';
import { planSelection } from './query.js';
import { type AnyRow, type DataSource, type Where, rowKey, withKeys } from './source.js';
import { rowsPerInsert } from './sql/source-table.js';

/** How many rows one statement names by their keys. */
const ROWS_PER_SELECTION = 1000;

export function batches<T>(list: readonly T[], size = ROWS_PER_SELECTION): T[][] {
  const count = Math.ceil(list.length / size);
  return Array.from({ length: count }, (_, at) => list.slice(at * size, (at + 1) * size));
}

/** All of the work or none, if the source has transactions. Inside one, this is a savepoint. */
export function inTransaction<T>(source: DataSource, work: () => Promise<T>): Promise<T> {
  return source.$isTransactional ? atomically(work) : work();
}

/**
 * Creates the rows. If the source refuses a batch, its rows are created one at a time, and `onError`
 * sees each refusal. It may throw; otherwise that row is undefined.
 */
export async function createEach(
  source: DataSource,
  list: readonly AnyRow[],
  onError: (error: ValidationError, index: number) => void,
): Promise<(AnyRow | undefined)[]> {
  const rows: (AnyRow | undefined)[] = [];
  const create = async (batch: readonly AnyRow[]): Promise<void> => {
    try {
      for (const row of await inTransaction(source, () => source.createMany(batch))) rows.push(row);
    } catch (error) {
      if (!(error instanceof ValidationError)) throw error;
      if (batch.length === 1) return void rows.push(void onError(error, rows.length));
      for (const values of batch) await create([values]);
    }
  };
  const size = Math.min(
    source.$table ? rowsPerInsert(source.$table) : Infinity,
    ROWS_PER_SELECTION,
  );
  for (const batch of batches(list, size)) await create(batch);
  return rows;
}

export function isDuplicate(error: unknown): boolean {
  return error instanceof Violation && error.reason === 'unique';
}

/** The index of the first of these stored rows that the source finds outside a scope, or -1. */
export async function firstOutside(
  source: DataSource,
  scope: Where,
  rows: readonly AnyRow[],
): Promise<number> {
  if (isAlways(planSelection(source, { where: scope }))) return -1;
  const within = new Set<string>();
  for (const batch of batches(rows)) {
    const found = await source.find({ where: { $and: [scope, withKeys(source, batch)] } });
    for (const row of found) within.add(rowKey(source, row));
  }
  return rows.findIndex((row) => !within.has(rowKey(source, row)));
}
