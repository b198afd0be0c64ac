// Decides whose fault a failed statement is. Only what a client's values can cause is a 4xx.

import { isError } from '../../core/realms.js';
import type { APIException } from '../../http/exceptions.js';
import { duplicate, stillInUse, violation } from '../constraint-violations.js';
import { type Attempt, type Diagnosis, isWritten } from './attempt.js';
import { type DriverError, contention, withoutValues } from './driver-errors.js';
import { diagnoseMysql } from './mysql-errors.js';
import { diagnosePostgres } from './postgres-errors.js';
import { diagnoseSqlite } from './sqlite-errors.js';

const DIAGNOSES = { mysql: diagnoseMysql, postgresql: diagnosePostgres, sqlite: diagnoseSqlite };

/**
 * Returns the error to throw in place of a driver's: an exception for the client, or else a copy
 * without values. `attempts` is the failed statement or, for a COMMIT, the transaction's writes.
 * A COMMIT has no `parameters`.
 */
export async function translateError(
  error: unknown,
  attempts: readonly Attempt[],
  parameters?: readonly unknown[],
): Promise<unknown> {
  if (!isError(error)) return error;
  const busy = contention(error);
  if (busy) return busy;

  let guess: APIException | undefined;
  for (const attempt of attempts) {
    const diagnosis = await DIAGNOSES[attempt.table.dialect](error, attempt, parameters);
    const exception = diagnosis && exceptionFor(diagnosis, attempt, error);
    if (exception && diagnosis.fields.length > 0) return exception;
    if (exception && (!guess || diagnosis.reason === 'in_use')) guess = exception;
  }
  return guess ?? withoutValues(error, [parameters, attempts.map(({ write }) => write?.rows)]);
}

function exceptionFor(
  { reason, fields }: Diagnosis,
  { table, write }: Attempt,
  error: DriverError,
): APIException | undefined {
  // PGlite, mysql2 and Sequelize add the statement to their errors.
  const cause = ['params', 'sqlState', 'sql'].some((key) => key in error)
    ? withoutValues(error)
    : error;
  switch (reason) {
    case 'in_use':
      return stillInUse(cause);
    case 'unique': {
      // A generated key collides when its sequence has fallen behind the table.
      const isGeneratedKey = (field: string): boolean =>
        table.primaryKey.includes(field) &&
        table.columns.get(field)!.isGenerated &&
        !isWritten(write, field);
      return fields.length > 0 && fields.every(isGeneratedKey)
        ? undefined
        : duplicate(fields, cause);
    }
    case 'check_failed':
      return violation(
        fields.some((field) => isWritten(write, field)) ? fields : [],
        reason,
        cause,
      );
    default:
      return violation(fields, reason, cause);
  }
}
