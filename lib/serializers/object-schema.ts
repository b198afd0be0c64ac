// Standard Schema validates a value whole, while a serializer must leave fields out: read-only
// ones always, and on PATCH all that were not sent. This is where each library is taken apart.

import { ImproperlyConfigured } from '../core/option-validators.js';
import type { AnyRow } from '../data/source.js';
import { validateUpTo } from './large-values.js';
import {
  type StandardIssue,
  type StandardResult,
  type StandardSchema,
  validateWith,
} from './standard-schema.js';

interface Validated {
  /** The fields that are valid, with defaults filled in. */
  readonly values: AnyRow;
  readonly issues: readonly StandardIssue[];
}

export interface ObjectSchema {
  /**
   * Validates the named fields, of which `sent` may lack some. `stored` is the row they update.
   * Issues past the first `most` may be left out.
   */
  validateFields(
    names: readonly string[],
    sent: AnyRow,
    stored: AnyRow,
    most: number,
  ): Promise<Validated>;
  /** The schema's own rules across fields, if it has any that `validateFields` leaves out. */
  readonly validateWhole: ((whole: AnyRow) => Promise<StandardResult>) | null;
}

interface ZodObject extends StandardSchema {
  readonly _zod: {
    readonly def: { shape?: Record<string, ZodField>; checks?: readonly ZodCheck[] };
  };
  clone(definition: object): ZodObject;
  loose(): StandardSchema;
}

interface ZodField {
  readonly _zod: { readonly optin?: string; readonly optout?: string };
}

interface ZodCheck {
  readonly _zod: { readonly def: { readonly check: string } };
}

interface ValibotObject extends StandardSchema {
  /** The function that made it, such as `v.object`. */
  readonly reference: (entries: Fields, rest?: StandardSchema) => StandardSchema;
  readonly rest?: StandardSchema;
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
  const parted = takeApart(schema);
  if (parted) return parted;

  const demanded = readOnly.find((name) => required.includes(name));
  if (demanded === undefined) return asWhole(schema);
  throw new ImproperlyConfigured(
    `${owner} has a schema that can only be validated whole, and it demands the read-only field ` +
      `"${demanded}". Make that field optional, or move the schema's own rule to "validate".`,
  );
}

/** Null if the library is unknown, or the schema changes the object as a whole. */
function takeApart(schema: StandardSchema): ObjectSchema | null {
  const { vendor } = schema['~standard'];
  if (vendor === 'zod' && 'loose' in schema) return fromZod(schema as ZodObject);
  if (vendor === 'valibot' && 'entries' in schema) return fromValibot(schema as ValibotObject);
  return vendor === 'arktype' ? fromArkType(schema as ArkObject) : null;
}

function fromZod(schema: ZodObject): ObjectSchema | null {
  const { def } = schema._zod;
  const { shape, checks = [] } = def;
  if (!shape || checks.some(({ _zod }) => _zod.def.check === 'overwrite')) return null;
  // The same checks on an object that lets every member through, as they are valid already.
  const rules = checks.length > 0 && schema.clone({ ...def, shape: {} }).loose();
  const validateFields = fieldByField((name) =>
    schema.clone({ type: 'object', shape: { [name]: shape[name] } }),
  );
  // Zod makes nothing of these when they are absent, and a list of `{}` would ask it millions of times.
  const isOptional = ({ _zod }: ZodField): boolean =>
    _zod.optin === 'optional' && _zod.optout === 'optional';
  return {
    validateFields(names, sent, ...rest) {
      const asked = names.filter((name) => Object.hasOwn(sent, name) || !isOptional(shape[name]!));
      return validateFields(asked, sent, ...rest);
    },
    validateWhole: rules ? (whole) => validateWith(rules, whole) : null,
  };
}

function fromValibot(schema: ValibotObject): ObjectSchema | null {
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
    validateFields: fieldByField((name) =>
      schema.reference({ [name]: schema.entries[name]! }, schema.rest),
    ),
    validateWhole: steps.length > 0 ? validateWhole : null,
  };
}

function fromArkType(schema: ArkObject): ObjectSchema | null {
  // `pick` would lose a rule, or a change of type, that is on the object itself.
  if ('predicate' in schema.json || 'morphs' in schema.json) return null;
  return { validateFields: fieldByField((name) => schema.pick(name)), validateWhole: null };
}

/** `pick` gives an object of one field, so the library itself decides what a missing value means. */
function fieldByField(pick: (name: string) => StandardSchema): ObjectSchema['validateFields'] {
  const picked = new Map<string, StandardSchema>();
  return async (names, sent, _stored, most) => {
    const values: AnyRow = {};
    let issues: StandardIssue[] = [];
    for (const name of names) {
      if (!picked.has(name)) picked.set(name, pick(name));
      const given = Object.hasOwn(sent, name) ? { [name]: sent[name] } : {};
      const result = await validateUpTo(most, picked.get(name)!, given);
      if (result.issues) issues = [...issues, ...result.issues];
      else if ((result.value as AnyRow)[name] !== undefined) {
        values[name] = (result.value as AnyRow)[name];
      }
    }
    return { values, issues };
  };
}

/** For any other schema: what was sent is validated on top of the stored row. */
function asWhole(schema: StandardSchema): ObjectSchema {
  return {
    async validateFields(names, sent, stored, most) {
      const kept = Object.entries(stored).filter(([name]) => !names.includes(name));
      const { value, issues } = await validateUpTo(most, schema, {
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
