// The interface of a schema library's adapter, and the adapter that uses Standard Schema alone.

import type { Awaitable } from '../../core/awaitable.js';
import type { AnyRow } from '../../data/source.js';
import type { JSONSchema, StandardResult, StandardSchema } from '../standard-schema.js';

export type Side = 'input' | 'output';

/** An object schema, split so that each field can be validated without the others. */
export interface SplitSchema {
  /** Returns the schema of an object with this one field. */
  pick(name: string): StandardSchema;
  /** Whether the field is known to yield neither a value nor an issue when it is absent. */
  isSkippable?(name: string): boolean;
  /** Runs the object's own refinements on valid fields; null if it has none. */
  readonly validateWhole: ((whole: AnyRow) => Awaitable<StandardResult>) | null;
}

/** A method that needs an internal which the schema lacks behaves as the standard adapter's does. */
export interface SchemaAdapter {
  validate(schema: StandardSchema, value: unknown): Awaitable<StandardResult>;
  /**
   * Validates a few members of a list or record at a time, and may stop after `maxIssues` issues.
   * It stops only on a value that is already invalid.
   */
  validateWithLimit(
    schema: StandardSchema,
    value: unknown,
    maxIssues: number,
  ): Awaitable<StandardResult>;
  /** Returns null if the object can only be validated whole. */
  split(schema: StandardSchema): SplitSchema | null;
  /** Returns the library's own JSON Schema, or null if it has none. */
  toJSONSchema(schema: StandardSchema, side: Side): JSONSchema | null;
  /** Returns the types alone, without constraints, where `toJSONSchema` returns null. */
  inferTypes(schema: StandardSchema, side: Side): JSONSchema | null;
  /** Whether the library can be left to strip the undeclared keys of nested objects. */
  readonly stripsUnknown: boolean;
  /** Matches the default messages for a missing value: a standard issue has no code. */
  readonly missingMessage: RegExp;
}

export const standardAdapter: SchemaAdapter = {
  validate: async (schema, value) => schema['~standard'].validate(value),
  validateWithLimit: (schema, value) => standardAdapter.validate(schema, value),
  split: () => null,
  toJSONSchema: standardJSONSchema,
  inferTypes: () => null,
  stripsUnknown: false,
  missingMessage: /^$/,
};

type Converter = (options: { target: string; libraryOptions?: object }) => JSONSchema;

/** Each library needs `libraryOptions` of its own not to throw on a type that JSON Schema lacks. */
export function standardJSONSchema(
  schema: StandardSchema,
  side: Side,
  libraryOptions?: object,
): JSONSchema | null {
  const { jsonSchema } = schema['~standard'] as { jsonSchema?: Partial<Record<Side, Converter>> };
  return jsonSchema?.[side]?.({ target: 'draft-2020-12', libraryOptions }) ?? null;
}
