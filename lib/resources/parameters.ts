import type { JSONSchema } from './serializers/standard-schema.js';

/** A query parameter that a filter or a paginator reads, for OpenAPI and the browsable API. */
export interface QueryParameter {
  readonly name: string;
  readonly description: string;
  /** A list is sent with commas between its items. */
  readonly schema: JSONSchema;
}
