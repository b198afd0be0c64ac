// Copies a Zod schema so that its lists and records validate their members in a `Lane`.

import { type Awaitable, andThen } from '../../core/awaitable.js';
import { memoize } from '../../core/memoize.js';
import { message } from '../../core/messages.js';
import { hasMethods, isRecord } from '../../core/objects.js';
import type { StandardResult, StandardSchema } from '../standard-schema.js';
import { type Lane, lazyCopies } from './members.js';

export interface ZodSchema extends StandardSchema {
  readonly _zod: {
    readonly def: Def;
    readonly optin?: string;
    readonly optout?: string;
    readonly traits?: unknown;
    /** Validates the type and the members, and then runs the checks. */
    run: Run;
    /** The same without the checks, though a list that is over its `max` ends here. */
    readonly parse?: Run;
  };
  clone(def: Def): ZodSchema;
  loose(): ZodSchema;
  refine(check: () => boolean): ZodSchema;
  safeParse(value: unknown, context: object): { data?: unknown; error?: StandardResult };
  safeParseAsync(
    value: unknown,
    context?: ParseContext,
  ): Promise<{ data?: unknown; error?: StandardResult }>;
}

interface Payload {
  value: unknown;
  issues: object[];
}

type Run = (payload: Payload, context?: ParseContext) => Awaitable<Payload>;

interface Def {
  [key: string]: unknown;
  shape?: Record<string, ZodSchema>;
  checks?: readonly { readonly _zod?: { readonly def?: { readonly check?: string } } }[];
}

/** Zod passes the options of a parse on to every `run`, ours included. */
export interface ParseContext {
  readonly lane?: Lane;
}

export function hasInternals(schema: unknown): schema is ZodSchema {
  const internals = (schema as Partial<ZodSchema> | undefined)?._zod;
  return isRecord(internals?.def) && hasMethods(internals, 'run') && hasMethods(schema, 'clone');
}

/** The keys of a definition that hold the schema of members whose number the client chooses. */
const REPEATED = ['element', 'valueType', 'rest', 'catchall'];
/** The keys that hold other schemas, or arrays of them. */
const INNER = ['innerType', 'in', 'out', 'left', 'right', 'options', 'items'];

/** Fails the container, and keeps its refinements from running on the skipped members. */
const LIMIT_REACHED = { code: 'custom', message: message('too_many_errors'), continue: false };

/** Returns a copy whose arrays and records validate their members in the context's lane. */
export const limited = memoize((original: StandardSchema): StandardSchema => {
  if (!hasInternals(original)) return original;
  const { def } = original._zod;
  const changes: Def = {};
  for (const key of INNER.filter((each) => def[each])) {
    const inner = def[key] as ZodSchema | ZodSchema[];
    changes[key] = Array.isArray(inner) ? inner.map(limited) : limited(inner);
  }
  if (def.type === 'object' && def.shape) changes.shape = lazyCopies(def.shape, limited);
  if (def.type === 'lazy' && def.getter) {
    changes.getter = () => limited((def.getter as () => ZodSchema)());
    changes._cachedInner = undefined;
  }
  const key = REPEATED.find((each) => hasInternals(def[each]));
  // A strict object's `catchall` is never run, and no body holds a Map, whose keys may be async.
  const isStrict = key === 'catchall' && (def[key] as ZodSchema)._zod.def.type === 'never';
  if (key && !isStrict && def.type !== 'map') return limitContainer(original, changes, key);
  return Object.keys(changes).length > 0 ? cloneWith(original, changes) : original;
});

/** The kinds of schema and of check that run the app's own code, or that cannot be looked into. */
const OPEN_ENDED = /^(transform|pipe|custom|promise|lazy|propert(y|ies)|undefined)$/;
/** A getter in a shape may build new schemas without end. */
const MAX_SCHEMAS = 1000;

/** False only if no part of the schema can return a promise, so that there is nothing to pace. */
export const mayBeAsync = memoize((root: StandardSchema): boolean => {
  const found = new Set<unknown>([root]);
  for (const schema of found) {
    if (!hasInternals(schema) || found.size > MAX_SCHEMAS) return true;
    const { def } = schema._zod;
    const kinds = [def.type, ...(def.checks ?? []).map(({ _zod }) => _zod?.def?.check)];
    if (kinds.some((kind) => OPEN_ENDED.test(String(kind)))) return true;
    const inner = [...INNER, ...REPEATED].flatMap((key) => def[key] ?? []);
    for (const each of [...inner, ...Object.values(def.shape ?? {})]) found.add(each);
  }
  return false;
});

/** Preserves getters, or a default that is computed on each parse would be computed once. */
function cloneWith(schema: ZodSchema, changes: Def): ZodSchema {
  const descriptors = {
    ...Object.getOwnPropertyDescriptors(schema._zod.def),
    ...Object.getOwnPropertyDescriptors(changes),
  };
  return schema.clone(Object.defineProperties({}, descriptors));
}

/** The members of one value of a container, in the order in which Zod visits them. */
interface Members {
  readonly inputs: unknown[];
  readonly outputs: unknown[];
  /** By index, for those that have any. */
  issues?: Map<number, object[]>;
}

/** One synchronous pass of Zod over a container's value. */
interface Pass {
  readonly members: Members;
  readonly issues: object[];
  readonly maxIssues: number;
  next: number;
  isAborted: boolean;
}

/**
 * Zod starts all of a container's members in one synchronous loop, with no hook between them. So a
 * first pass only lists the members, they are validated in a lane, and a second pass is handed the
 * results. Zod itself still decides what is a member, builds the output and runs the checks.
 */
function limitContainer(original: ZodSchema, changes: Def, key: string): ZodSchema {
  const { def } = original._zod;
  const member = limited(def[key] as ZodSchema) as ZodSchema;
  const isPaced = mayBeAsync(def[key] as ZodSchema);
  let pass: Pass | undefined;

  const inPass = (
    run: Run,
    payload: Payload,
    members: Members,
    context: Required<ParseContext>,
  ): Awaitable<Payload> => {
    const outer = pass;
    const { maxIssues } = context.lane;
    pass = { members, issues: payload.issues, maxIssues, next: 0, isAborted: false };
    try {
      return run(payload, context);
    } finally {
      pass = outer;
    }
  };

  /** A wrapper of `schema` that does nothing once the container has too many issues. */
  const standIn = (schema: ZodSchema, run: Run): ZodSchema => {
    const copy = cloneWith(schema, {});
    copy._zod.run = (payload, context) => {
      if (!pass || pass.issues.length <= pass.maxIssues) return run(payload, context);
      if (!pass.isAborted) pass.issues.push({ ...LIMIT_REACHED });
      pass.isAborted = true;
      return payload;
    };
    return copy;
  };

  const { keyType } = def;
  const keys = hasInternals(keyType) && { keyType: standIn(keyType, keyType._zod.run) };
  const lister = listerOf(original, { ...keys }, key, (value) => pass!.members.inputs.push(value));
  const replay = standIn(member, (payload, context) => {
    const isListed =
      pass &&
      pass.next < pass.members.outputs.length &&
      Object.is(pass.members.inputs[pass.next], payload.value);
    if (!isListed) return member._zod.run(payload, context);
    const index = pass!.next++;
    const { outputs, issues } = pass!.members;
    return { value: outputs[index], issues: issues?.get(index) ?? payload.issues };
  });

  const copy = cloneWith(original, { ...changes, ...keys, [key]: replay });
  const { run } = copy._zod;
  copy._zod.run = (payload, context) => {
    if (!context?.lane) return run(payload, context);
    const inLane = context as Required<ParseContext>;
    const members: Members = { inputs: [], outputs: [] };
    if (!isPaced) return inPass(run, payload, members, inLane);
    void inPass(lister, { value: payload.value, issues: [] }, members, inLane);
    return andThen(validateMembers(member, members, inLane), () =>
      inPass(run, payload, members, inLane),
    );
  };
  return copy;
}

/** Returns a parse that passes each repeated member to `list`, and validates no member at all. */
function listerOf(
  container: ZodSchema,
  changes: Def,
  key: string,
  list: (value: unknown) => void,
): Run {
  const { def, traits } = container._zod;
  const stub = (run: Run): object => ({
    _zod: { def: { type: 'unknown' }, traits, optin: 'optional', optout: 'optional', run },
  });
  const ignored = stub((payload) => payload) as ZodSchema;
  const { _zod } = cloneWith(container, {
    ...changes,
    ...(def.shape && {
      shape: Object.fromEntries(Object.keys(def.shape).map((name) => [name, ignored])),
    }),
    ...(Array.isArray(def.items) && { items: def.items.map(() => ignored) }),
    [key]: stub((payload) => (list(payload.value), payload)),
  });
  return (payload, context) => _zod.parse?.(payload, context) ?? payload;
}

function validateMembers(
  schema: ZodSchema,
  members: Members,
  context: Required<ParseContext>,
): Awaitable<void> {
  const { inputs, outputs } = members;
  let inner = context;
  return context.lane.validateMembers(inputs.length, (index, lane) => {
    if (inner.lane !== lane) inner = { ...context, lane };
    // Members end in any order, and an array that is filled out of order becomes a slow one.
    outputs.push(undefined);
    return andThen(schema._zod.run({ value: inputs[index], issues: [] }, inner), (result) => {
      outputs[index] = result.value;
      if (result.issues.length > 0) (members.issues ??= new Map()).set(index, result.issues);
      return result.issues.length;
    });
  });
}
