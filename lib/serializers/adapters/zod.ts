// Zod's public API can neither pace the members of a list nor separate an object from its
// refinements. Both are done by cloning a schema with a changed `_zod.def`. Zod 3 has no `_zod`.

import { hasMethods } from '../../core/objects.js';
import { AS_TEXT, type StandardResult, type StandardSchema } from '../standard-schema.js';
import { Lane } from './members.js';
import {
  type SchemaAdapter,
  type SplitSchema,
  standardAdapter,
  standardJSONSchema,
} from './standard.js';
import {
  type ParseContext,
  type ZodSchema,
  hasInternals,
  limited,
  mayBeAsync,
} from './zod-members.js';

const JSON_SCHEMA_OPTIONS = {
  unrepresentable: 'any',
  // The callback receives a core schema, which has no public `type`.
  override(node: { zodSchema: { _zod?: { def?: { type: string } } }; jsonSchema: object }) {
    Object.assign(node.jsonSchema, AS_TEXT[node.zodSchema._zod?.def?.type ?? '']);
  },
};

export const zodAdapter: SchemaAdapter = {
  ...standardAdapter,
  validate,
  validateWithLimit: (schema, value, maxIssues) =>
    maxIssues < Infinity || mayBeAsync(schema)
      ? validate(limited(schema), value, { lane: new Lane(maxIssues) })
      : validate(schema, value),
  split,
  toJSONSchema: (schema, side) => standardJSONSchema(schema, side, JSON_SCHEMA_OPTIONS),
  stripsUnknown: true,
  missingMessage: /^Invalid (input|option)/,
};

/** Zod's standard `validate` runs an async refinement twice, and leaves a rejection unhandled. */
async function validate(
  schema: StandardSchema,
  value: unknown,
  context?: ParseContext,
): Promise<StandardResult> {
  if (!hasMethods(schema, 'safeParseAsync')) return standardAdapter.validate(schema, value);
  const { data, error } = await (schema as ZodSchema).safeParseAsync(value, context);
  return error ? { issues: error.issues } : { value: data };
}

/** The public `pick`, `omit` and `partial` throw on an object with refinements. */
function split(schema: StandardSchema): SplitSchema | null {
  if (!hasInternals(schema) || !hasMethods(schema, 'loose', 'refine')) return null;
  const { def } = schema._zod;
  const { shape, checks = [] } = def;
  // No `checks` must mean no refinements, so see that a new refinement does appear there.
  if (!shape || schema.refine(() => true)._zod.def.checks?.length !== checks.length + 1) {
    return null;
  }
  // An `overwrite` changes the whole object, and so might a check whose kind cannot be read.
  if (checks.some(({ _zod }) => [undefined, 'overwrite'].includes(_zod?.def?.check))) return null;

  // The same checks on an object that accepts every field, as those are already valid.
  const refinements = checks.length > 0 && schema.clone({ ...def, shape: {} }).loose();
  return {
    pick: (name) => schema.clone({ type: 'object', shape: { [name]: shape[name]! } }),
    // The public `isOptional` is also true of a field with a default, which must be parsed.
    isSkippable: (name) =>
      shape[name]?._zod?.optin === 'optional' && shape[name]._zod.optout === 'optional',
    validateWhole: refinements ? (whole) => validate(refinements, whole) : null,
  };
}
