import { codecOf } from '../data/codecs/index.js';
import type { Field } from '../data/fields.js';
import type { JSONSchema } from '../serializers/standard-schema.js';

/** A query parameter that a filter or a paginator reads, for OpenAPI and the browsable API. */
export interface QueryParameter {
  readonly name: string;
  readonly description: string;
  /** A list is sent with commas between its items. */
  readonly schema: JSONSchema;
}

/** The JSON Schema of a field's values in a URL. */
export function schemaOfField(field: Field): JSONSchema {
  const codec = codecOf(field);
  const schema = codec.parameter ?? codec.schema(field);
  return field.choices ? { ...schema, enum: field.choices } : schema;
}
