// Translates Sequelize's errors, which hold the statement, its values and the instance.

import { message } from '../../core/messages.js';
import { isError } from '../../core/realms.js';
import { APIException } from '../../http/exceptions.js';
import { Refusal, violation } from '../constraint-violations.js';
import type { Attempt, Write } from '../sql/attempt.js';
import { type DriverError, databaseBusy } from '../sql/driver-errors.js';
import { translateError } from '../sql/errors.js';
import { type Instance, type ModelClass, generatorOf } from './internals.js';
import { send } from './statements.js';
import type { ModelTable } from './table.js';

/** Sequelize adds the statement to the driver's error. */
type Failure = DriverError & { readonly sql?: string; readonly parameters?: unknown[] };

interface ErrorItem {
  readonly message: unknown;
  readonly path?: string | null;
  readonly validatorKey?: string | null;
  readonly instance?: Instance | null;
  /** What a validator threw. */
  readonly original?: unknown;
}

/** The driver's own error, if a statement or a connection has failed. */
export function driverError(error: unknown): Failure | undefined {
  if (!isError(error)) return undefined;
  const { name, parent } = error as Error & { parent?: Failure };
  if (name.startsWith('Sequelize') && parent) {
    // What PostgreSQL's `findOrCreate` catches is a plain object.
    return isError(parent) ? parent : Object.assign(new Error(error.message), parent);
  }
  return 'sql' in error && 'code' in error ? (error as Failure) : undefined;
}

export function attemptOn({ model, info }: ModelTable, write?: Write): Attempt {
  const catalogue = async (text: string): Promise<unknown[]> =>
    (await send(model.sequelize, text)).map((row) => Object.values(row)[0]);
  return { table: info, write, inspector: { catalogue } };
}

/** The error to throw in place of any that Sequelize, a hook or a validator threw. */
export async function translate(
  error: unknown,
  table: ModelTable,
  write?: Write,
): Promise<unknown> {
  if (!isError(error) || error instanceof APIException) return error;
  if (error.name === 'SequelizeConnectionAcquireTimeoutError') return databaseBusy(error);
  if (error.name === 'SequelizeOptimisticLockError') {
    return new APIException(message('transaction_conflict'), {
      status: 409,
      code: 'transaction_conflict',
    });
  }
  const failure = driverError(error);
  if (failure) {
    // A hook's own statement may break a constraint, through no fault of the client.
    const isOwn = !write || writesTo(table.model, failure.sql ?? '');
    const parameters = [...(failure.parameters ?? []), ...(isOwn ? [] : [write.rows])];
    return translateError(failure, isOwn ? [attemptOn(table, write)] : [], parameters);
  }
  if (error.name !== 'SequelizeValidationError' || !write) return error;

  const { errors: items } = error as Error & { errors: readonly ErrorItem[] };
  const broken = items.find(({ original }) => isFault(original));
  if (broken) return translate(broken.original, table);
  const other = items.find(
    ({ instance }) => instance && instance.constructor.name !== table.model.name,
  );
  if (!other) return refusal(items.length > 0 ? items : [error], table.model);
  return new Error(
    `A hook of "${table.model.name}" saved an invalid "${other.instance!.constructor.name}".`,
    {
      cause: items.map((item) => item.path),
    },
  );
}

function writesTo(model: ModelClass, statement: string): boolean {
  const table = generatorOf(model.sequelize).quoteTable(model.getTableName());
  return ['INSERT INTO', 'UPDATE', 'DELETE FROM'].some((verb) =>
    statement.startsWith(`${verb} ${table} `),
  );
}

/** Sequelize takes whatever a validator throws for its verdict, a bug or a failed query too. */
function isFault(thrown: unknown): boolean {
  const isBug = thrown instanceof TypeError || thrown instanceof ReferenceError;
  return isBug || thrown instanceof APIException || driverError(thrown) !== undefined;
}

function refusal(items: readonly ErrorItem[], { name, rawAttributes }: ModelClass): Error {
  const isMissing = ({ path, message: text }: ErrorItem): boolean =>
    text === `${name}.${path} cannot be null`;
  // A view tells from this that the app, and not the client, has left a value out.
  if (items.length === 1 && isMissing(items[0]!)) return violation([items[0]!.path!], 'required');
  return new Refusal(
    items.map((item) => [
      item.path && Object.hasOwn(rawAttributes, item.path) ? item.path : null,
      isMissing(item) ? message('required') : String(item.message),
    ]),
  );
}
