// Zod's public API can neither limit issues nor separate an object from its refinements. Both are
// done by cloning a schema with a changed definition, `_zod.def`. Zod 3 has no `_zod`.

import { memoize } from '../../core/memoize.js';
import { message } from '../../core/messages.js';
import { hasMethods, isRecord } from '../../core/objects.js';
import { AS_TEXT, type StandardResult, type StandardSchema } from '../standard-schema.js';
import {
  type SchemaAdapter,
  type SplitSchema,
  standardAdapter,
  standardJSONSchema,
} from './standard.js';

interface ZodSchema extends StandardSchema {
  readonly _zod: {
    readonly def: Def;
    readonly optin?: string;
    readonly optout?: string;
    run: (payload: { readonly issues: object[] }, context?: ParseContext) => unknown;
  };
  clone(def: Def): ZodSchema;
  loose(): ZodSchema;
  refine(check: () => boolean): ZodSchema;
  safeParseAsync(
    value: unknown,
    context?: ParseContext,
  ): Promise<{ data?: unknown; error?: StandardResult }>;
}

interface Def {
  [key: string]: unknown;
  shape?: Record<string, ZodSchema>;
  checks?: readonly { readonly _zod?: { readonly def?: { readonly check?: string } } }[];
}

/** Zod passes the options of a parse on to every `run`, ours included. */
interface ParseContext {
  readonly maxIssues?: number;
}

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
    validate(withIssueLimit(schema), value, { maxIssues }),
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

function hasInternals(schema: unknown): schema is ZodSchema {
  const internals = (schema as Partial<ZodSchema> | undefined)?._zod;
  return isRecord(internals?.def) && hasMethods(internals, 'run') && hasMethods(schema, 'clone');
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

/** The keys of a definition that hold the schema of members whose number the client chooses. */
const REPEATED = ['element', 'keyType', 'valueType', 'rest', 'catchall'];
/** The keys that hold other schemas, or arrays of them. */
const INNER = ['innerType', 'in', 'out', 'left', 'right', 'options', 'items'];

/** Fails the container, and keeps its refinements from running on the skipped members. */
const LIMIT_REACHED = { code: 'custom', message: message('too_many_errors'), continue: false };

/** Returns a copy whose arrays and records skip their remaining members past `maxIssues` issues. */
const withIssueLimit = memoize((original: StandardSchema): StandardSchema => {
  if (!hasInternals(original)) return original;
  const { def } = original._zod;
  const changes: Def = {};
  for (const key of INNER.filter((each) => def[each])) {
    const inner = def[key] as ZodSchema | ZodSchema[];
    changes[key] = Array.isArray(inner) ? inner.map(withIssueLimit) : withIssueLimit(inner);
  }
  if (def.type === 'object' && def.shape) changes.shape = lazyCopies(def.shape);
  if (def.type === 'lazy' && def.getter) {
    changes.getter = () => withIssueLimit((def.getter as () => ZodSchema)());
    changes._cachedInner = undefined;
  }
  const repeated = REPEATED.filter((key) => hasInternals(def[key]));
  if (repeated.length > 0) return limitContainer(original, changes, repeated);
  return Object.keys(changes).length > 0 ? cloneWith(original, changes) : original;
});

/** Each field is copied when it is first read, as a schema may be recursive. */
function lazyCopies(shape: Record<string, ZodSchema>): Record<string, ZodSchema> {
  const copies = {};
  for (const name of Object.keys(shape)) {
    const get = (): StandardSchema => withIssueLimit(shape[name]!);
    Object.defineProperty(copies, name, { get, enumerable: true });
  }
  return copies;
}

/** Preserves getters, or a default that is computed on each parse would be computed once. */
function cloneWith(schema: ZodSchema, changes: Def): ZodSchema {
  const descriptors = {
    ...Object.getOwnPropertyDescriptors(schema._zod.def),
    ...Object.getOwnPropertyDescriptors(changes),
  };
  return schema.clone(Object.defineProperties({}, descriptors));
}

/** Wraps `_zod.run`, because no public hook runs between one member and the next. */
function limitContainer(original: ZodSchema, changes: Def, repeated: readonly string[]): ZodSchema {
  // Zod starts all of a container's members synchronously, so one variable can track the container.
  let current: { readonly issues: object[]; isAborted: boolean } | undefined;

  for (const key of repeated) {
    const member = cloneWith(withIssueLimit(original._zod.def[key] as ZodSchema) as ZodSchema, {});
    const { run } = member._zod;
    member._zod.run = (payload, context) => {
      const maxIssues = context?.maxIssues ?? Infinity;
      if (!current || current.issues.length <= maxIssues) return run(payload, context);
      if (!current.isAborted) current.issues.push({ ...LIMIT_REACHED });
      current.isAborted = true;
      return payload;
    };
    changes[key] = member;
  }

  const copy = cloneWith(original, changes);
  const { run } = copy._zod;
  copy._zod.run = (payload, context) => {
    const outer = current;
    current = { issues: payload.issues, isAborted: false };
    try {
      return run(payload, context);
    } finally {
      current = outer;
    }
  };
  return copy;
}
