// Standard Schema validates a whole value, while a serializer must omit fields: read-only ones
// always, and on PATCH all that were not sent. So it validates field by field where it can.

import { type Awaitable, isPromise } from '../core/awaitable.js';
import { ImproperlyConfigured } from '../core/option-validators.js';
import type { AnyRow } from '../data/source.js';
import { adapterOf } from './adapters/index.js';
import { CONCURRENCY } from './adapters/members.js';
import type { SplitSchema } from './adapters/standard.js';
import type { StandardIssue, StandardResult, StandardSchema } from './standard-schema.js';

export interface Validated {
  /** The fields that are valid, with defaults filled in. */
  readonly values: AnyRow;
  readonly issues: readonly StandardIssue[];
}

export interface ObjectSchema {
  /**
   * Validates the named fields, of which `sent` may lack some. `stored` holds the other fields of
   * the row that they update. Issues past the first `maxIssues` may be omitted.
   */
  validateFields(
    names: readonly string[],
    sent: AnyRow,
    stored: AnyRow,
    maxIssues: number,
  ): Promise<Validated>;
  /** Whether `validateFields` runs the schema on `stored` too. */
  readonly readsStored: boolean;
  /** The schema's cross-field refinements, if it has any that `validateFields` omits. */
  readonly validateWhole: SplitSchema['validateWhole'];
}

/** `required` holds the fields that the schema itself requires. */
export function objectSchema(
  schema: StandardSchema,
  owner: string,
  required: readonly string[],
  readOnly: readonly string[],
): ObjectSchema {
  const split = adapterOf(schema).split(schema);
  if (split) return fieldByField(split);

  const conflict = readOnly.find((name) => required.includes(name));
  if (conflict === undefined) return asWhole(schema);
  throw new ImproperlyConfigured(
    `${owner} has a schema that can only be validated whole, and it demands the read-only field ` +
      `"${conflict}". Make that field optional, or move the schema's own rule to "validate".`,
  );
}

/** Each field is validated in an object of its own, so the library decides what its absence means. */
function fieldByField(split: SplitSchema): ObjectSchema {
  const picked = new Map<string, StandardSchema>();
  return {
    async validateFields(names, sent, _stored, maxIssues) {
      const values: AnyRow = {};
      let issues: StandardIssue[] = [];
      for (const name of names) {
        const isSent = Object.hasOwn(sent, name);
        // A list of `{}` would otherwise cost millions of calls that yield nothing.
        if (!isSent && split.isSkippable?.(name)) continue;
        if (!picked.has(name)) picked.set(name, split.pick(name));
        const input = isSent ? { [name]: sent[name] } : {};
        const validating = validate(picked.get(name)!, input, maxIssues);
        const result = isPromise(validating) ? await validating : validating;
        if (result.issues) issues = [...issues, ...result.issues];
        else if ((result.value as AnyRow)[name] !== undefined) {
          values[name] = (result.value as AnyRow)[name];
        }
      }
      return { values, issues };
    },
    readsStored: false,
    validateWhole: split.validateWhole,
  };
}

/** Validates the sent fields merged over the stored row, and returns only the named ones. */
function asWhole(schema: StandardSchema): ObjectSchema {
  return {
    async validateFields(names, sent, stored, maxIssues) {
      const { value, issues } = await validate(schema, { ...stored, ...sent }, maxIssues);
      if (issues) return { values: {}, issues };
      const valid = Object.entries(value as AnyRow);
      const isNamed = ([name, each]: [string, unknown]): boolean =>
        names.includes(name) && each !== undefined;
      return { values: Object.fromEntries(valid.filter(isNamed)), issues: [] };
    },
    readsStored: true,
    validateWhole: null,
  };
}

/** A library starts every member at once and reports every issue, so large values get limits. */
function validate(
  schema: StandardSchema,
  value: unknown,
  maxIssues: number,
): Awaitable<StandardResult> {
  const adapter = adapterOf(schema);
  const size = sizeOf(value);
  if (size <= CONCURRENCY) return adapter.validate(schema, value);
  return adapter.validateWithLimit(schema, value, size > MAX_SMALL_SIZE ? maxIssues : Infinity);
}

/** Up to this many members, at all depths, a value has too few issues to need a limit. */
const MAX_SMALL_SIZE = 1000;

/** Counts members at all depths, but stops once they are more than `MAX_SMALL_SIZE`. */
function sizeOf(value: unknown): number {
  const found = [value];
  for (const each of found) {
    if (typeof each !== 'object' || each === null) continue;
    const members: unknown[] = Array.isArray(each) ? each : Object.values(each);
    if (found.length + members.length > MAX_SMALL_SIZE) return Infinity;
    found.push(...members);
  }
  return found.length;
}
