// What a driver's error says about contention, and how to log one without the statement's values.

import { message } from '../../core/messages.js';
import { isError } from '../../core/realms.js';
import { APIException, ServiceUnavailable } from '../../http/exceptions.js';

/** The properties of the errors of pg, PGlite, postgres.js (`*_name`), libSQL and mysql2. */
export interface DriverError extends Error {
  code?: string;
  errno?: number;
  sqlState?: string;
  detail?: string;
  where?: string;
  routine?: string;
  table?: string;
  table_name?: string;
  column?: string;
  column_name?: string;
  constraint?: string;
  constraint_name?: string;
}

/** MySQL's own error, which an ORM may have wrapped. */
export function causeOf(error: unknown): DriverError | undefined {
  const { cause, original } = (error ?? {}) as { cause?: DriverError; original?: DriverError };
  return [error as DriverError, cause, original].find((each) => each?.sqlState !== undefined);
}

export function databaseBusy(cause: unknown): APIException {
  const options = { code: 'database_busy', headers: { 'Retry-After': '1' }, cause };
  return new ServiceUnavailable(message('database_busy'), options);
}

export function isSqliteBusy(error: unknown): boolean {
  return isError(error) && /^SQLITE_BUSY/.test((error as DriverError).code ?? '');
}

const POOL_EXHAUSTED = [
  'timeout exceeded when trying to connect',
  'Queue limit reached.',
  'No connections available.',
];

/** The 409 or 503 for an error that concurrent work caused, and that a retry may not meet. */
export function contention(error: unknown): APIException | undefined {
  if (error instanceof APIException) return error;
  if (!isError(error)) return undefined;
  const { code = '', errno = 0 } = error as DriverError;
  // A serialization failure, or a deadlock.
  if (code === '40001' || code === '40P01' || errno === 1213 || errno === 1020) {
    const options = { status: 409, code: 'transaction_conflict', cause: withoutValues(error) };
    return new APIException(message('transaction_conflict'), options);
  }
  const isBusy =
    isSqliteBusy(error) ||
    // A lock time-out, too many connections, or libSQL's only connection in use.
    ['55P03', '53300', 'TRANSACTION_ACTIVE'].includes(code) ||
    // The first two in MySQL, where the server or the user may have the limit.
    [1205, 1040, 1203].includes(errno) ||
    // The errors of pg's and mysql2's pools have no code.
    POOL_EXHAUSTED.includes(error.message);
  return isBusy ? databaseBusy(withoutValues(error)) : undefined;
}

/** The properties that hold only codes and names. Any other may quote a row or a statement. */
const SAFE_PROPERTY =
  /^(name|code|extendedCode|rawCode|sqlState|severity|routine|errno|syscall|address|port|dataType|(schema|table|column|constraint)(_name)?)$/;
const FUNCTION_FRAME = /^PL\/pgSQL function \S+ line \d+ at [\w ]+$/gm;
/** MySQL quotes a value, or the statement near a mistake, escaped and cut short. */
const MYSQL_VALUE =
  /( entry | value: | near )'.*'(?= for (?:key|column|function) | at line \d+$|$)/s;
const REDACTED = '[redacted]';

/** A copy of a driver's error, of the same class, that is safe to log. */
export function withoutValues(error: DriverError, values: readonly unknown[] = []): Error {
  // PostgreSQL quotes the value, or a part of it, in the message of a data exception.
  const isDataException = /^22...$/.test(error.code ?? '');
  const text = isDataException ? error.message.replace(/".*"/s, REDACTED) : error.message;
  const copy: DriverError = new Error(redact(text.replace(MYSQL_VALUE, `$1${REDACTED}`), values));
  Object.setPrototypeOf(copy, Object.getPrototypeOf(error) as object);
  for (const [key, value] of Object.entries(error)) {
    if (SAFE_PROPERTY.test(key)) Reflect.set(copy, key, value);
  }
  const functions = error.where?.match(FUNCTION_FRAME);
  if (functions) copy.where = functions.join('\n');
  const frames = error.stack?.replace(error.message, '').match(/\n {4}at .*/g) ?? [];
  copy.stack = `${copy.name}: ${copy.message}${frames.join('')}`;
  if (isError(error.cause)) copy.cause = withoutValues(error.cause, values);
  return copy;
}

/** A trigger can put a value anywhere in its message. A short one is replaced only as a word. */
function redact(text: string, values: readonly unknown[]): string {
  const found = [...new Set(values.flatMap(textsOf))].filter((each) => each && text.includes(each));
  let result = text;
  for (const value of found.sort((a, b) => b.length - a.length)) {
    result = result.split(value).reduce((before, after) => {
      const isInsideWord = /\w/.test(before.at(-1) ?? '') || /^\w/.test(after);
      return before + (isInsideWord && value.length < 4 ? value : REDACTED) + after;
    });
  }
  return result;
}

function textsOf(value: unknown): string[] {
  if (typeof value === 'string') return [value];
  if (typeof value === 'number' || typeof value === 'bigint') return [String(value)];
  if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value)) return [];
  return Object.values(value).flatMap(textsOf);
}
