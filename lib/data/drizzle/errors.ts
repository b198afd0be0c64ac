// Makes 4xx answers of the errors that a client's values cause. Drizzle's own error holds the SQL
// and every parameter, so only the driver's is ever passed on, to a client or to a log.

import type { APIException } from '../../http/exceptions.js';
import { duplicate, stillInUse, violation } from '../constraint-violations.js';
import type { TableInfo } from './columns.js';

interface DriverError extends Error {
  code?: string;
  extendedCode?: string;
  detail?: string;
  column?: string;
  column_name?: string;
}

/**
 * For SQLite: the fields of the foreign key that a write broke, which are none if it cannot tell.
 * Null means that the write took away a row, or a key, that others refer to.
 */
export type FindBrokenKey = () => Promise<readonly string[] | null>;

export function driverError(error: unknown): unknown {
  const isWrapper = error instanceof Error && 'params' in error && error.cause instanceof Error;
  return isWrapper ? error.cause : error;
}

/** Gives null for an error that is no fault of the client's. */
export async function translate(
  error: unknown,
  table: TableInfo,
  findBrokenKey: FindBrokenKey,
): Promise<APIException | null> {
  if (!(error instanceof Error)) return null;
  const {
    extendedCode,
    code = '',
    message,
    detail = '',
    column,
    column_name,
  } = error as DriverError;
  // SQLite: "UNIQUE constraint failed: books.isbn". PostgreSQL: "Key (isbn)=(…) already exists".
  const isSqlite = table.dialect === 'sqlite';
  const named = (
    isSqlite ? /constraint failed: (.*)/.exec(message) : /\((.*?)\)=\(/.exec(detail)
  )?.[1];
  const fields = fieldsNamed(table, column ?? column_name ?? named ?? '');

  switch (extendedCode ?? code) {
    case 'SQLITE_CONSTRAINT_UNIQUE':
    case 'SQLITE_CONSTRAINT_PRIMARYKEY':
    case '23505':
      return duplicate(fields, error);
    case 'SQLITE_CONSTRAINT_NOTNULL':
    case '23502':
      return violation(fields, 'required', error);
    case 'SQLITE_CONSTRAINT_CHECK':
    case '23514':
    case '23P01':
      return violation([], 'check_failed', error);
  }
  // SQLite reports ON DELETE RESTRICT as a trigger's failure, so its message is the surer sign.
  if (isSqlite ? message.includes('FOREIGN KEY constraint failed') : /^23(503|001)$/.test(code)) {
    // A failed statement has ended its PostgreSQL transaction, so there the error alone must do.
    const isMissing = message.startsWith('insert or update');
    const broken = isSqlite ? await findBrokenKey() : isMissing ? fields : null;
    return broken ? violation(broken, 'does_not_exist', error) : stillInUse(error);
  }
  // PostgreSQL's class 22 is for values that do not fit their type; 54000 is for one too long to index.
  const isUnfit = /^(22...|54000)$/.test(code);
  return isUnfit ? violation([], 'invalid_value', error) : null;
}

/** The fields whose columns are named in a list such as `books.isbn, "Title", lower(email)`. */
function fieldsNamed({ columns }: TableInfo, list: string): string[] {
  // Drizzle's `casing` option may have given a column another spelling in SQL.
  const bare = (name: string): string => name.replaceAll('_', '').toLowerCase();
  return list.split(', ').flatMap((item) => {
    const name = bare(/(?:^|[.(])"?([^.():"]+)"?(?:[):]|$)/.exec(item)?.[1] ?? '');
    return [...columns].filter(([, column]) => bare(column.name) === name).map(([field]) => field);
  });
}
