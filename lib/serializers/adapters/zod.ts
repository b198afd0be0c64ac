// Zod's public API can neither pace the members of a list nor separate an object from its
// refinements. Both are done by cloning a schema with a changed `_zod.def`. Zod 3 has no `_zod`.

import { type Awaitable, andThen } from '../../core/awaitable.js';
import { hasMethods } from '../../core/objects.js';
import { ImproperlyConfigured } from '../../core/option-validators.js';
import {
  AS_TEXT,
  type JSONSchema,
  type StandardResult,
  type StandardSchema,
} from '../standard-schema.js';
import { Lane } from './members.js';
import {
  type SchemaAdapter,
  type Side,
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
  toJSONSchema,
  inferTypes(schema) {
    // `zod/mini` has no JSON Schema in any version, and no `describe` method.
    if (!hasMethods(schema, 'describe')) return null;
    throw new ImproperlyConfigured(
      `A serializer cannot list the fields of a schema of ${hasInternals(schema) ? 'Zod 4.0 or 4.1' : 'Zod 3'}. ` +
        'Import "z" from Zod 4.2 or later, or pass a "jsonSchema" option as well.',
    );
  },
  stripsUnknown: true,
  missingMessage: /^Invalid (input|option)/,
};

function toJSONSchema(schema: StandardSchema, side: Side): JSONSchema | null {
  try {
    return standardJSONSchema(schema, side, JSON_SCHEMA_OPTIONS);
  } catch (cause) {
    if (!/serialize a BigInt/.test(String(cause))) throw cause;
    throw new ImproperlyConfigured(
      'Zod cannot describe a schema that holds a bigint value. As a default, one needs Zod 4.5 or later.',
      { cause },
    );
  }
}

/** Before 4.4, Zod coerces a field that is absent, so that a string would hold "undefined". */
function required(field: ZodSchema): ZodSchema {
  if (!hasInternals(field) || !field._zod.def.coerce) return field;
  const [copy, plain] = [true, false].map((coerce) => field.clone({ ...field._zod.def, coerce }));
  copy!._zod.run = (payload, context) =>
    (payload.value === undefined ? plain! : field)._zod.run(payload, context);
  return copy!;
}

/** Zod's standard `validate` runs an async refinement twice, and leaves a rejection unhandled. */
function validate(
  schema: StandardSchema,
  value: unknown,
  context?: ParseContext,
): Awaitable<StandardResult> {
  if (!hasMethods(schema, 'safeParseAsync')) return standardAdapter.validate(schema, value);
  const zod = schema as ZodSchema;
  const parsing =
    context || mayBeAsync(schema)
      ? zod.safeParseAsync(value, context)
      : zod.safeParse(value, AT_ONCE);
  return andThen(parsing, ({ data, error }) =>
    error ? { issues: error.issues } : { value: data },
  );
}

/** Zod's compiled parser must not be used: an asynchronous parse has none, and the two must agree. */
const AT_ONCE = { async: false, jitless: true };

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
    pick: (name) => schema.clone({ type: 'object', shape: { [name]: required(shape[name]!) } }),
    // The public `isOptional` is also true of a field with a default, which must be parsed.
    isSkippable: (name) =>
      shape[name]?._zod?.optin === 'optional' && shape[name]._zod.optout === 'optional',
    validateWhole: refinements ? (whole) => validate(refinements, whole) : null,
  };
}
