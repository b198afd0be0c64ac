// What a client is told when a write breaks a constraint, whether a serializer or a source saw it.

import {
  APIException,
  type APIExceptionOptions,
  NON_FIELD_ERRORS,
  ValidationError,
} from '../http/exceptions.js';

export const REQUIRED = 'A value is required.';
export const NO_SUCH_ROW = 'There is no record with this key.';

/** The field to blame for a duplicate, and the message. */
export function duplicateMessage(fields: readonly string[]): [field: string, message: string] {
  if (fields.length === 1) return [fields[0]!, 'Another record already has this value.'];
  const what = fields.length > 1 ? fields.join(' and ') : 'values';
  return [NON_FIELD_ERRORS, `Another record already has the same ${what}.`];
}

/** A write that a source refused. It keeps the fields, so that a view can say which are the client's. */
export class Violation extends ValidationError {
  constructor(
    readonly fields: readonly string[],
    [field, problem]: [field: string, problem: string],
    options: APIExceptionOptions,
  ) {
    super({ [field]: problem }, options);
  }
}

export function duplicate(fields: readonly string[], cause?: unknown): Violation {
  return new Violation(fields, duplicateMessage(fields), { code: 'unique', cause });
}

/** An error on the field, if there is just one, and otherwise on the record as a whole. */
export function violation(fields: readonly string[], message: string, cause?: unknown): Violation {
  const field = fields.length === 1 ? fields[0]! : NON_FIELD_ERRORS;
  return new Violation(fields, [field, message], { cause });
}

export function stillInUse(cause?: unknown): APIException {
  const options = { status: 409, code: 'in_use', cause };
  return new APIException('Other records depend on this one.', options);
}
