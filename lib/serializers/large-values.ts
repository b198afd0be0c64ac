// A schema library lists every fault that it finds, and a megabyte of `{},` holds millions. For a
// large value, each library is told in its own way to stop once it has more than will be reported.
// It only ever stops on a value that has already failed, so nothing invalid can pass.

import { memoize } from '../core/memoize.js';
import { type StandardResult, type StandardSchema, validateWith } from './standard-schema.js';
import { impatientZod } from './zod-limit.js';

/** Up to this many members, at all depths, the faults in a value are too few to matter. */
const SMALL = 1000;

/** Validates, and may leave out the issues that follow the first `most`. */
export function validateUpTo(
  most: number,
  schema: StandardSchema,
  value: unknown,
): Promise<StandardResult> {
  const validate = BY_VENDOR.get(schema['~standard'].vendor);
  return validate && isLarge(value) ? validate(most, schema, value) : validateWith(schema, value);
}

function isLarge(value: unknown): boolean {
  const found = [value];
  for (const each of found) {
    if (typeof each !== 'object' || each === null) continue;
    const members: unknown[] = Array.isArray(each) ? each : Object.values(each);
    if (found.length + members.length > SMALL) return true;
    found.push(...members);
  }
  return false;
}

interface ValibotSchema extends StandardSchema {
  '~run'(dataset: object, config: object): StandardResult | Promise<StandardResult>;
}

/** Valibot reads `lang` once for each issue, and then `abortEarly` to see whether to go on. */
async function valibotUpTo(
  most: number,
  schema: StandardSchema,
  value: unknown,
): Promise<StandardResult> {
  let count = 0;
  const config = {
    get lang() {
      return void count++;
    },
    get abortEarly() {
      return count > most;
    },
  };
  return (schema as ValibotSchema)['~run']({ value }, config);
}

interface ArkTraversal {
  readonly branches: readonly unknown[];
  readonly errors: { readonly count: number };
}

interface ArkSchema extends StandardSchema {
  readonly $: { type(definition: string): { pipe(...steps: unknown[]): StandardSchema } };
}

/** ArkType asks its traversal after each issue whether to stop, as it does within a union. */
const impatientArk = memoize((schema: ArkSchema) => {
  const unwrap = (
    { most, value }: { most: number; value: unknown },
    run: ArkTraversal,
  ): unknown => {
    const get = (): boolean => run.branches.length > 0 || run.errors.count > most;
    Object.defineProperty(run, 'failFast', { get, configurable: true });
    return value;
  };
  return schema.$.type('unknown').pipe(unwrap, schema);
});

const BY_VENDOR = new Map<string, typeof validateUpTo>([
  ['zod', (most, schema, value) => validateWith(impatientZod(schema), value, { most })],
  ['valibot', valibotUpTo],
  [
    'arktype',
    (most, schema, value) => validateWith(impatientArk(schema as ArkSchema), { most, value }),
  ],
]);
