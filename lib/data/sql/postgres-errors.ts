// Reads PostgreSQL's errors. A failed statement aborts its transaction, so no query can follow.

import {
  type Attempt,
  type Diagnosis,
  IN_USE,
  fieldsIn,
  fieldsNamed,
  isWritten,
} from './attempt.js';
import type { DriverError } from './driver-errors.js';

// An error's `where` lists what was running, innermost first.
const PARAMETER = /^(?:unnamed portal|portal ".*") parameter \$(\d+)/m;
const RAISED_BY_TRIGGER = /^PL\/pgSQL function .* at RAISE$/;
const REFERENTIAL_ACTION = /^SQL statement "(UPDATE|DELETE FROM) .* WHERE \$1.* OPERATOR\(/;

/** The routines that fit a value to a column's length or precision. */
const TYPE_MODIFIER = /^(varchar|bpchar|bit|varbit|apply_typmod\w*|CheckExpectedDim)$/;

export function diagnosePostgres(
  error: DriverError,
  attempt: Attempt,
  parameters: readonly unknown[] | undefined,
): Diagnosis | undefined {
  const { table, write } = attempt;
  const { code = '', where = '', message } = error;

  // Class 22 is a data exception, and class 23 a constraint violation.
  const position = PARAMETER.exec(where)?.[1];
  if (position && /^2[23]/.test(code)) {
    const value = parameters?.[Number(position) - 1];
    const fields = writtenFields(attempt, (each) => each === value);
    return { reason: code.startsWith('22') ? 'invalid_value' : 'check_failed', fields };
  }
  if (!write) return undefined;
  if (!code.startsWith('23')) {
    return write.kind === 'delete' || where ? undefined : oversizedValue(error, attempt);
  }

  const isRaised = RAISED_BY_TRIGGER.test(where);
  const isOwnTable = (error.table ?? error.table_name) === table.name;
  const isReferenced = code === '23001' || message.startsWith('update or delete on');
  if (isReferenced || REFERENTIAL_ACTION.test(where)) {
    return write.kind === 'insert' ? undefined : IN_USE;
  }
  if (write.kind === 'delete') {
    // ON DELETE SET DEFAULT broke a key.
    if (!where) return parameters && IN_USE;
    // A trigger refused it, on this table or on one that it cascades to.
    return RAISED_BY_TRIGGER.test(where.split('\n')[0]!) ? IN_USE : undefined;
  }
  // The table may be a view or have partitions, so another name matters only if other statements
  // were involved: a trigger's or, at a commit, the rest of the transaction's.
  if (!isOwnTable && !isRaised && (where || !parameters)) return undefined;

  // "Key (isbn)=(…) already exists"
  const key = fieldsIn(table, /\((.*?)\)=\(/.exec(error.detail ?? '')?.[1] ?? '');
  const column = error.column ?? error.column_name;
  const fields = column ? fieldsNamed(table, [column]) : key;
  switch (code) {
    case '23505':
      return { reason: 'unique', fields };
    case '23502':
      // No client can fill a column that the ORM's table lacks.
      return column && fields.length === 0 ? undefined : { reason: 'required', fields };
    case '23503':
      return { reason: 'does_not_exist', fields };
    case '23514':
    case '23P01':
      return { reason: 'check_failed', fields: fields.length ? fields : checked(error, attempt) };
    default:
      return undefined;
  }
}

/** The fields of a CHECK constraint, from its declaration or from its default name. */
function checked(error: DriverError, { table, inspector }: Attempt): string[] {
  const name = error.constraint ?? error.constraint_name ?? '';
  const expression = inspector.declaredCheck?.(name);
  if (expression !== undefined) return fieldsIn(table, expression);
  if (!name.startsWith(`${table.name}_`)) return [];
  return fieldsNamed(table, [name.slice(table.name.length + 1).replace(/_check\d*$/, '')]);
}

function oversizedValue(error: DriverError, attempt: Attempt): Diagnosis | undefined {
  const { code = '', routine = '', detail = '', message } = error;
  if (code === '54000' && message.startsWith('index row')) {
    return { reason: 'invalid_value', fields: [] };
  }
  if (!code.startsWith('22') || !TYPE_MODIFIER.test(routine)) return undefined;

  // "… for type character varying(3)", or "A field with precision 5, scale 2 must …"
  const length = Number(/\((\d+)\)$/.exec(message)?.[1]);
  const [, precision, scale] = /precision (\d+), scale (-?\d+)/.exec(detail) ?? [];
  const fields = writtenFields(attempt, (value, field) => {
    const { maxLength, sqlType } = attempt.table.columns.get(field)!;
    if (!precision) return maxLength === length && [...String(value)].length > length;
    const limit = 10 ** (Number(precision) - Number(scale));
    return sqlType.startsWith(`numeric(${precision}`) && Math.abs(Number(value)) >= limit;
  });
  return { reason: 'invalid_value', fields };
}

function writtenFields(
  { table, write }: Attempt,
  test: (value: unknown, field: string) => boolean,
): string[] {
  return [...table.columns.keys()].filter(
    (field) => isWritten(write, field) && write!.rows.some((row) => test(row[field], field)),
  );
}
