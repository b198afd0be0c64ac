// Standard Schema validates a value whole, while a serializer must leave fields out: read-only
// ones always, and on PATCH all that were not sent. This is where each library is taken apart.

import { ImproperlyConfigured } from '../../http/configuration.js';
import type { AnyRow } from '../sources/source.js';
import {
  type StandardIssue,
  type StandardResult,
  type StandardSchema,
  validateWith,
} from './standard-schema.js';

export interface Validated {
  /** The fields that are valid, with defaults filled in. */
  readonly values: AnyRow;
  readonly issues: readonly StandardIssue[];
}

export interface ObjectSchema {
  /** Validates the named fields, of which `sent` may lack some. `stored` is the row they update. */
  validateFields(names: readonly string[], sent: AnyRow, stored: AnyRow): Promise<Validated>;
  /** The schema's own rules across fields, if it has any that `validateFields` leaves out. */
  readonly validateWhole: ((whole: AnyRow) => Promise<StandardResult>) | null;
}

interface ZodObject extends StandardSchema {
  readonly _zod: { readonly def: { shape?: Fields; checks?: readonly unknown[] } };
  clone(definition: object): ZodObject;
  loose(): StandardSchema;
}

interface ValibotObject extends StandardSchema {
  readonly entries: Fields;
  readonly pipe?: readonly ValibotStep[];
}

interface ValibotStep {
  readonly kind: string;
  readonly pipe?: readonly ValibotStep[];
  '~run'(dataset: object, config: object): StandardResult | Promise<StandardResult>;
}

interface ArkObject extends StandardSchema {
  readonly json: { readonly in?: object };
  pick(...names: string[]): StandardSchema;
}

type Fields = Readonly<Record<string, StandardSchema>>;

/** `required` holds the fields that the schema itself demands. */
export function objectSchema(
  schema: StandardSchema,
  owner: string,
  required: readonly string[],
  readOnly: readonly string[],
): ObjectSchema {
  const { vendor } = schema['~standard'];
  if (vendor === 'zod' && 'loose' in schema && (schema as Partial<ZodObject>)._zod?.def.shape) {
    return fromZod(schema as ZodObject, required);
  }
  if (vendor === 'valibot' && 'entries' in schema) {
    const parted = fromValibot(schema as ValibotObject, required);
    if (parted) return parted;
  }
  const parted = vendor === 'arktype' && fromArkType(schema as ArkObject, required);
  if (parted) return parted;

  const demanded = readOnly.find((name) => required.includes(name));
  if (demanded === undefined) return asWhole(schema);
  throw new ImproperlyConfigured(
    `${owner} has a schema that can only be validated whole, and it demands the read-only field ` +
      `"${demanded}". Make that field optional, or move the schema's own rule to "validate".`,
  );
}

function fromZod(schema: ZodObject, required: readonly string[]): ObjectSchema {
  const { def } = schema._zod;
  // The same checks on an object that lets every member through, as they are valid already.
  const rules = def.checks?.length && schema.clone({ ...def, shape: {} }).loose();
  return {
    validateFields: fieldByField((name, value) => validateWith(def.shape![name]!, value), required),
    validateWhole: rules ? (whole) => validateWith(rules, whole) : null,
  };
}

function fromValibot(schema: ValibotObject, required: readonly string[]): ObjectSchema | null {
  const stepsOf = ({ pipe }: Pick<ValibotStep, 'pipe'>): ValibotStep[] =>
    pipe ? [...stepsOf(pipe[0]!), ...pipe.slice(1).filter(({ kind }) => kind !== 'metadata')] : [];
  const steps = stepsOf(schema);
  if (steps.some(({ kind }) => kind !== 'validation')) return null;

  const validateWhole = async (value: AnyRow): Promise<StandardResult> => {
    let dataset: object = { typed: true, value };
    for (const step of steps) dataset = await step['~run'](dataset, {});
    return dataset;
  };
  return {
    validateFields: fieldByField(
      (name, value) => validateWith(schema.entries[name]!, value),
      required,
    ),
    validateWhole: steps.length > 0 ? validateWhole : null,
  };
}

function fromArkType(schema: ArkObject, required: readonly string[]): ObjectSchema | null {
  // `pick` would lose a rule, or a change of type, that is on the object itself.
  if ('predicate' in schema.json || 'morphs' in schema.json) return null;
  const picked = new Map<string, StandardSchema>();
  const validateField = async (name: string, value: unknown): Promise<StandardResult> => {
    if (!picked.has(name)) picked.set(name, schema.pick(name));
    const result = await validateWith(
      picked.get(name)!,
      value === undefined ? {} : { [name]: value },
    );
    if (!result.issues) return { value: (result.value as AnyRow)[name] };
    return {
      issues: [...result.issues].map(({ message, path = [] }) => ({
        message,
        path: [...path].slice(1),
      })),
    };
  };
  return { validateFields: fieldByField(validateField, required), validateWhole: null };
}

function fieldByField(
  validateField: (name: string, value: unknown) => Promise<StandardResult>,
  required: readonly string[],
): ObjectSchema['validateFields'] {
  return async (names, sent) => {
    const results = await Promise.all(names.map((name) => validateField(name, sent[name])));
    const values: AnyRow = {};
    const issues: StandardIssue[] = [];
    names.forEach((name, index) => {
      const { value, issues: found } = results[index]!;
      const isMissing = sent[name] === undefined;
      // A coercing schema would make "undefined" of a missing value.
      if (isMissing && required.includes(name))
        issues.push({ path: [name], message: found?.[0]?.message ?? '' });
      else if (!found && value !== undefined) values[name] = value;
      else if (found && !isMissing) {
        for (const { path = [], message } of found) issues.push({ path: [name, ...path], message });
      }
    });
    return { values, issues };
  };
}

/** For any other schema: what was sent is validated on top of the stored row. */
function asWhole(schema: StandardSchema): ObjectSchema {
  return {
    async validateFields(names, sent, stored) {
      const kept = Object.entries(stored).filter(([name]) => !names.includes(name));
      const { value, issues } = await validateWith(schema, {
        ...Object.fromEntries(kept),
        ...sent,
      });
      if (issues) return { values: {}, issues };
      const valid = Object.entries(value as AnyRow);
      const isWanted = ([name, each]: [string, unknown]): boolean =>
        names.includes(name) && each !== undefined;
      return { values: Object.fromEntries(valid.filter(isWanted)), issues: [] };
    },
    validateWhole: null,
  };
}
