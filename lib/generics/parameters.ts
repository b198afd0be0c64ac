import type { Field, FieldType } from '../data/fields.js';
import type { JSONSchema } from '../serializers/standard-schema.js';

/** A query parameter that a filter or a paginator reads, for OpenAPI and the browsable API. */
export interface QueryParameter {
  readonly name: string;
  readonly description: string;
  /** A list is sent with commas between its items. */
  readonly schema: JSONSchema;
}

const SCHEMAS: Record<FieldType, JSONSchema> = {
  string: { type: 'string' },
  integer: { type: 'integer' },
  number: { type: 'number' },
  bigint: { type: 'string', pattern: '^-?\\d+$' },
  decimal: { type: 'number' },
  boolean: { type: 'boolean' },
  date: { type: 'string', format: 'date' },
  datetime: { type: 'string', format: 'date-time' },
  uuid: { type: 'string', format: 'uuid' },
  other: { type: 'string' },
};

/** The JSON Schema of a field's values in a URL. */
export function schemaOfField({ type, choices }: Field): JSONSchema {
  return choices ? { ...SCHEMAS[type], enum: choices } : SCHEMAS[type];
}
