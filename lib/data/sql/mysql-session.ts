// The settings of a MySQL or MariaDB session that a source depends on.

import { ImproperlyConfigured } from '../../core/option-validators.js';

/** A pool or a connection of mysql2's promise API. */
export interface MysqlClient {
  query(options: { sql: string; rowsAsArray?: boolean }): Promise<[unknown, unknown]>;
}

export interface MysqlSettings {
  /** The step between the keys that one INSERT generates. */
  readonly increment: number;
}

const known = new WeakMap<object, MysqlSettings>();

/**
 * Throws at a setting under which values would not be safe. Callers share the answer but not the
 * question, which may be waiting for the transaction of another of them.
 */
export async function mysqlSettings(
  client: object,
  ask: (sql: string) => Promise<unknown[]>,
): Promise<MysqlSettings> {
  const question = 'select @@sql_mode, @@auto_increment_increment, @@character_set_client';
  if (!known.has(client)) known.set(client, checked(await ask(question)));
  return known.get(client)!;
}

function checked([mode, increment, characterSet]: unknown[]): MysqlSettings {
  const modes = String(mode).split(',');
  // mysql2 writes values into the statement, with backslashes before their quotes.
  if (modes.includes('NO_BACKSLASH_ESCAPES')) {
    throw new ImproperlyConfigured(
      'The database has NO_BACKSLASH_ESCAPES in its sql_mode, under which mysql2 cannot escape a value. Remove that mode.',
    );
  }
  if (!modes.some((each) => /^STRICT_(TRANS|ALL)_TABLES$/.test(each))) {
    throw new ImproperlyConfigured(
      'The database would cut values short, as its sql_mode is not strict. Add STRICT_TRANS_TABLES.',
    );
  }
  if (characterSet !== 'utf8mb4') {
    throw new ImproperlyConfigured(
      `The connection's character set, ${String(characterSet)}, cannot carry all text. Give mysql2 charset: 'utf8mb4'.`,
    );
  }
  return { increment: Number(increment) };
}
