// A source knows its columns, and not which of them a client can write. A view knows both.

import { ImproperlyConfigured } from '../core/option-validators.js';
import { Violation, duplicate } from '../data/constraint-violations.js';
import { definitionOf } from '../serializers/definition.js';
import type { AnySerializer } from '../serializers/options.js';

/** The error to throw for one that a write threw. `hook` is the method that stored. */
export function attributeViolation(
  error: unknown,
  serializer: AnySerializer,
  hook: string,
): unknown {
  if (!(error instanceof Violation)) return error;
  const { fields } = definitionOf(serializer, 'What getSerializer gives');
  const writable = error.fields.filter((name) =>
    fields.some((field) => field.name === name && !field.readOnly),
  );

  // A name that is unique within a tenant is, to the client, simply a name that is taken.
  if (error.reason === 'unique') {
    return writable.length > 0 ? duplicate(writable, error.cause) : error;
  }

  const [name] = error.fields;
  if (error.reason !== 'required' || error.fields.length !== 1 || writable.length > 0) return error;
  return new ImproperlyConfigured(
    `The source needs a value for "${name}", which no client can send. Add it in ${hook}.`,
    { cause: error.cause },
  );
}
