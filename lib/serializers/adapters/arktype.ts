import { memoize } from '../../core/memoize.js';
import { hasMethods, isRecord } from '../../core/objects.js';
import { AS_TEXT, type StandardSchema } from '../standard-schema.js';
import { type SchemaAdapter, standardAdapter, standardJSONSchema } from './standard.js';

interface ArkSchema extends StandardSchema {
  readonly $: { type(definition: string): { pipe(...steps: unknown[]): StandardSchema } };
  readonly json?: unknown;
  pick(name: string): StandardSchema;
}

interface Traversal {
  readonly branches?: readonly unknown[];
  readonly errors?: { readonly count: number };
}

const JSON_SCHEMA_OPTIONS = {
  fallback: {
    date: () => AS_TEXT.date,
    default: ({ base, domain = '' }: { base: object; domain?: string }) => AS_TEXT[domain] ?? base,
  },
};

export const arkTypeAdapter: SchemaAdapter = {
  ...standardAdapter,
  validateWithLimit(schema, value, maxIssues) {
    // ArkType is synchronous, so only its issues need a limit.
    return maxIssues < Infinity && hasMethods((schema as ArkSchema).$, 'type')
      ? standardAdapter.validate(withIssueLimit(schema as ArkSchema), { value, maxIssues })
      : standardAdapter.validate(schema, value);
  },
  split(schema) {
    // `pick` silently drops a `narrow` or a `pipe` on the object, and only `json` reveals one.
    const { json } = schema as ArkSchema;
    const isInspectable = (isRecord(json) || Array.isArray(json)) && hasMethods(schema, 'pick');
    if (!isInspectable || 'predicate' in json || 'morphs' in json) return null;
    return { pick: (name) => (schema as ArkSchema).pick(name), validateWhole: null };
  },
  toJSONSchema: (schema, side) => standardJSONSchema(schema, side, JSON_SCHEMA_OPTIONS),
  missingMessage: /\(was missing\)$/,
};

/**
 * ArkType has no option to stop early, but reads its traversal's `failFast` after each issue. That
 * is true within a union's branches, and a first morph makes it true past the limit as well. The
 * morph is built in the schema's own scope, `$`, since this package does not import ArkType.
 */
const withIssueLimit = memoize((schema: ArkSchema) => {
  const unwrap = (input: { value: unknown; maxIssues: number }, traversal: Traversal): unknown => {
    if (traversal.branches && traversal.errors) {
      const get = (): boolean =>
        traversal.branches!.length > 0 || traversal.errors!.count > input.maxIssues;
      Object.defineProperty(traversal, 'failFast', { get, configurable: true });
    }
    return input.value;
  };
  return schema.$.type('unknown').pipe(unwrap, schema);
});
