// The errors for a write that violates a constraint, whether a serializer or a source detects it.

import { type SimpleMessageCode, message } from '../core/messages.js';
import {
  APIException,
  type APIExceptionOptions,
  NON_FIELD_ERRORS,
  ValidationError,
} from '../http/exceptions.js';

/** The field that a duplicate is reported on, and the message. */
export function duplicateMessage(fields: readonly string[]): [field: string, message: string] {
  if (fields.length === 1) return [fields[0]!, message('unique')];
  return [NON_FIELD_ERRORS, message('unique_together', { fields })];
}

/** A write that a source rejected. It keeps the fields, so a view can tell which the client set. */
export class Violation extends ValidationError {
  constructor(
    readonly reason: SimpleMessageCode,
    readonly fields: readonly string[],
    [field, problem]: [field: string, problem: string],
    options: APIExceptionOptions,
  ) {
    super({ [field]: problem }, options);
  }
}

/** Values that a model's own validators rejected. A problem with the whole row has no field. */
export class Refusal extends ValidationError {
  constructor(readonly problems: readonly (readonly [field: string | null, problem: string])[]) {
    const errors = new Map<string, string[]>();
    for (const [field, problem] of problems) {
      const name = field ?? NON_FIELD_ERRORS;
      errors.set(name, [...(errors.get(name) ?? []), problem]);
    }
    super(Object.fromEntries(errors));
  }
}

export function duplicate(fields: readonly string[], cause?: unknown): Violation {
  return new Violation('unique', fields, duplicateMessage(fields), { code: 'unique', cause });
}

/** An error on the field, if there is just one, and otherwise on the record as a whole. */
export function violation(
  fields: readonly string[],
  reason: SimpleMessageCode,
  cause?: unknown,
): Violation {
  const field = fields.length === 1 ? fields[0]! : NON_FIELD_ERRORS;
  return new Violation(reason, fields, [field, message(reason)], { cause });
}

export function stillInUse(cause?: unknown): APIException {
  const options = { status: 409, code: 'in_use', cause };
  return new APIException(message('in_use'), options);
}
