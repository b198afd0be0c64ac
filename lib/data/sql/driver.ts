// What a transactional database needs from a database client, whichever ORM sits above it.

import type { Dialect } from '../table.js';

/** An ORM's statement, ready to run on whichever client it is given. */
export type Statement<T> = (client: object) => Promise<T>;

/** A locking read counts as a `write`. `schema` is DDL, and `other` may refuse a transaction. */
export type StatementKind = 'read' | 'write' | 'schema' | 'other';

/** What must be said as a transaction begins. PostgreSQL can be told all but the first later. */
export interface TransactionMode {
  readonly isolationLevel?: string | undefined;
  readonly accessMode?: string | undefined;
  readonly withConsistentSnapshot?: boolean | undefined;
}

/** Each `timeout` bounds a wait for a connection or a lock, in milliseconds. */
export interface Driver {
  readonly dialect: Dialect;
  begin(timeout: number, mode?: TransactionMode): Promise<Connection>;
  /** Runs a statement outside any transaction. */
  run<T>(kind: StatementKind, statement: Statement<T>, timeout: number): Promise<T>;
}

/** A connection with an open transaction. The caller sends it one thing at a time. */
export interface Connection {
  run<T>(statement: Statement<T>): Promise<T>;
  execute(sql: string): Promise<unknown>;
  /** Releases the connection if it succeeds. Otherwise the caller must roll back. */
  commit(): Promise<void>;
  /** Releases the connection, and never rejects. */
  rollback(): Promise<void>;
}

const QUOTED_OR_COMMENT = /"[^"]*"|`[^`]*`|'[^']*'|--.*|\/\*[^]*?\*\//g;
const WRITES =
  /\b(insert|update|delete|(merge|replace)\s+into|for\s+(key\s+)?share|in\s+share\s+mode)\b/i;

export function statementKind(sql: string): StatementKind {
  const text = sql.replace(QUOTED_OR_COMMENT, ' ');
  const keyword = /\w+/.exec(text)?.[0] ?? '';
  if (/^(select|values|with)$/i.test(keyword)) return WRITES.test(text) ? 'write' : 'read';
  if (/^(insert|update|delete|merge|replace)$/i.test(keyword)) return 'write';
  return /^(create|alter|drop|analyze|reindex)$/i.test(keyword) ? 'schema' : 'other';
}

/** Runs a statement as the whole of a transaction. */
export async function runAndCommit<T>(
  transaction: Pick<Connection, 'run' | 'commit' | 'rollback'>,
  statement: Statement<T>,
): Promise<T> {
  try {
    const result = await transaction.run(statement);
    await transaction.commit();
    return result;
  } catch (error) {
    await transaction.rollback();
    throw error;
  }
}
