// Zod has no limit on issues, so a schema is copied with lists and records that keep to one.

import { memoize } from '../core/memoize.js';
import { message } from '../core/messages.js';
import type { StandardSchema } from './standard-schema.js';

interface Payload {
  readonly issues: object[];
}

type Step = (payload: Payload, context: { most: number }) => unknown;

interface ZodNode extends StandardSchema {
  readonly _zod: { readonly def: Def; run: Step; parse: Step };
  clone(def: Def): ZodNode;
}

type Def = Record<string, unknown>;

/** Where a definition holds the schema of members that a client can send any number of. */
const REPEATED = ['element', 'keyType', 'valueType', 'rest', 'catchall'];
/** Where it holds other schemas, or lists of them. */
const INNER = ['innerType', 'in', 'out', 'left', 'right', 'options', 'items'];

/** Fails the container for certain, and keeps its refinements from the members that were skipped. */
const GAVE_UP = { code: 'custom', message: message('too_many_errors'), continue: false };

/** A copy that skips the rest of a list or record once it has more issues than the context's `most`. */
export const impatientZod = memoize((schema: StandardSchema): StandardSchema => {
  const original = schema as ZodNode;
  const { def } = original._zod;
  const changes: Def = {};
  for (const key of INNER.filter((each) => def[each])) {
    const inner = def[key] as ZodNode | ZodNode[];
    changes[key] = Array.isArray(inner) ? inner.map(impatientZod) : impatientZod(inner);
  }
  if (def.type === 'object') changes.shape = lazyCopies(def.shape as Record<string, ZodNode>);
  if (def.type === 'lazy') {
    changes.getter = () => impatientZod((def.getter as () => ZodNode)());
    changes._cachedInner = undefined;
  }
  const repeated = REPEATED.filter((key) => def[key]);
  if (repeated.length > 0) return container(original, changes, repeated);
  return Object.keys(changes).length > 0 ? changed(original, changes) : original;
});

/** Each field is copied when it is first read, as a schema may hold itself. */
function lazyCopies(shape: Record<string, ZodNode>): object {
  const copies = {};
  for (const name of Object.keys(shape)) {
    const get = (): StandardSchema => impatientZod(shape[name]!);
    Object.defineProperty(copies, name, { get, enumerable: true });
  }
  return copies;
}

/** Getters stay getters, or a default that is made afresh each time would be made once. */
function changed(schema: ZodNode, changes: Def): ZodNode {
  const members = {
    ...Object.getOwnPropertyDescriptors(schema._zod.def),
    ...Object.getOwnPropertyDescriptors(changes),
  };
  return schema.clone(Object.defineProperties({}, members));
}

function container(original: ZodNode, changes: Def, repeated: readonly string[]): ZodNode {
  // Zod starts on all of a container's members without a pause, so one variable can say which it is in.
  let current: { readonly issues: object[]; hasGivenUp: boolean } | undefined;

  for (const key of repeated) {
    const member = changed(impatientZod(original._zod.def[key] as ZodNode) as ZodNode, {});
    const { run } = member._zod;
    member._zod.run = (payload, context) => {
      if (!current || current.issues.length <= context.most) return run(payload, context);
      if (!current.hasGivenUp) current.issues.push({ ...GAVE_UP });
      current.hasGivenUp = true;
      return payload;
    };
    changes[key] = member;
  }

  const copy = changed(original, changes);
  const { run } = copy._zod;
  copy._zod.run = (payload, context) => {
    const outer = current;
    current = { issues: payload.issues, hasGivenUp: false };
    try {
      return run(payload, context);
    } finally {
      current = outer;
    }
  };
  return copy;
}
