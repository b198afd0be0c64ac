// Reports a write that a source has refused in a client's terms. A source knows its columns, but
// only a serializer knows which of them a client can write, and under which names.

import { message } from '../../core/messages.js';
import { isRecord } from '../../core/objects.js';
import { ImproperlyConfigured } from '../../core/option-validators.js';
import { Refusal, Violation, duplicateMessage } from '../../data/constraint-violations.js';
import { type FieldErrors, NON_FIELD_ERRORS, ValidationError } from '../../http/exceptions.js';
import { fieldThatSets } from '../child-keys.js';
import { type Definition, wireName } from '../definition.js';
import type { AnySerializer } from '../options.js';
import type { Path } from '../validation-state.js';

/**
 * The error to throw for the object at `path`. `hook` is where the app can add a missing value.
 * A serializer of the app's own has no definition, and tells its fields through its schema.
 */
export function attributeViolation(
  error: unknown,
  definition: Definition | AnySerializer,
  path: Path,
  hook: string,
): unknown {
  if (!(error instanceof ValidationError)) return error;
  const at = (errors: FieldErrors): ValidationError => {
    const nested = path.reduceRight((inner: FieldErrors, key) => ({ [key]: inner }), errors);
    return new ValidationError(nested, { code: error.code, cause: error.cause });
  };
  if (error instanceof Refusal) {
    const named = error.problems.map(
      ([field, problem]) => [(field && senderOf(definition, field)) ?? null, problem] as const,
    );
    return at(new Refusal(named).detail as FieldErrors);
  }
  if (!(error instanceof Violation)) {
    return path.length > 0 && isRecord(error.detail) ? at(error.detail) : error;
  }

  const writable = [...new Set(error.fields.flatMap((name) => senderOf(definition, name) ?? []))];
  if (writable.length === 0 && error.reason === 'required' && error.fields.length === 1) {
    return needsValue(error, hook);
  }
  if (writable.length === 0) {
    return path.length > 0 ? at({ [NON_FIELD_ERRORS]: message(error.reason) }) : error;
  }
  // A name that is unique within a tenant is, to the client, simply a name that is taken.
  const [field, problem] =
    error.reason === 'unique'
      ? duplicateMessage(writable)
      : [error.fields.length === 1 ? writable[0]! : NON_FIELD_ERRORS, message(error.reason)];
  return at({ [field]: problem });
}

/** The name under which a client sets a column: its own, or that of a to-one relation. */
export function senderOf(
  definition: Definition | AnySerializer,
  column: string,
): string | undefined {
  if ('toJSONSchema' in definition) {
    const { properties = {} } = definition.toJSONSchema('request');
    return Object.hasOwn(properties, column) ? column : undefined;
  }
  const field = fieldThatSets(definition, column);
  return field && wireName(definition, field.name);
}

/** It has no cause: the driver's error quotes the row. */
export function needsValue({ fields }: Violation, hook: string): ImproperlyConfigured {
  return new ImproperlyConfigured(
    `The source needs a value for "${fields.join()}", which no client can send. Add it in ${hook}.`,
  );
}
