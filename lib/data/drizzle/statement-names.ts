// Names for prepared statements, which PostgreSQL keeps for as long as a connection lasts.

import { createHash } from 'node:crypto';
import { ImproperlyConfigured } from '../../core/option-validators.js';

/** Clients choose filters and orderings, and so the statements. This bounds the server's memory. */
const MAX_NAMES_PER_TABLE = 100;

/** Every name changes with it, as a connection cannot be told to prepare one anew. */
let generation = 0;
let namesByTable = new WeakMap<object, Set<string>>();

export function currentGeneration(): number {
  return generation;
}

/** The same text has the same name in any source and any process. False if the table has too many. */
export function statementName(table: object, text: string): string | false {
  const hash = createHash('sha256').update(text).digest('hex').slice(0, 24);
  const name = `rest_framework_${generation}_${hash}`;
  const names = namesByTable.get(table) ?? new Set();
  if (names.size < MAX_NAMES_PER_TABLE) namesByTable.set(table, names.add(name));
  return names.has(name) && name;
}

interface PostgresError {
  readonly code?: string;
  readonly routine?: string;
}

/**
 * Whether a named statement failed because a migration has changed the type of a column since it was
 * prepared. If so, its generation is over.
 */
export function retireIfStale({ code, routine }: PostgresError, itsGeneration: number): boolean {
  if (code !== '0A000' || routine !== 'RevalidateCachedQuery') return false;
  if (itsGeneration === generation) [generation, namesByTable] = [generation + 1, new WeakMap()];
  return true;
}

/** The same change may instead leave a parameter with its old type. So may a mistake in the schema. */
export function isTypeMismatch({ code }: PostgresError): boolean {
  return code === '42883' || code === '42804';
}

/** Throws if a named statement failed because the server behind its connection has changed. */
export function checkNotPooled(error: PostgresError): void {
  if (error.code !== '26000' && error.code !== '42P05') return;
  throw new ImproperlyConfigured(
    'PostgreSQL does not have the prepared statements that this connection expects, as happens ' +
      'behind PgBouncer in transaction mode, or after DISCARD ALL. Remove "prepare: true".',
    { cause: error },
  );
}
