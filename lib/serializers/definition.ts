// Checks the arguments of `serializer()` once, and normalizes them for validation and output.

import type { Awaitable } from '../core/awaitable.js';
import { isRecord } from '../core/objects.js';
import { ImproperlyConfigured, checkFunction, checkOptions } from '../core/option-validators.js';
import { nearestName } from '../core/spelling.js';
import { fieldOf } from '../data/query.js';
import { checkedScope } from '../data/scope.js';
import { type AnyRow, type AnySource, type Where, isSource } from '../data/source.js';
import { adapterOf } from './adapters/index.js';
import { type ObjectSchema, objectSchema } from './object-schema.js';
import type {
  ComputedField,
  NestedField,
  Relation,
  RuleContext,
  SerializerContext,
  SerializerOptions,
} from './options.js';
import { Shape, resolveReference } from './shape.js';
import { type JSONSchema, type StandardSchema, isStandardSchema } from './standard-schema.js';

export type LooseOptions = SerializerOptions<
  AnyRow,
  string,
  string,
  Readonly<Record<string, ComputedField>>,
  Readonly<Record<string, NestedField>>
>;

export type Rule = (value: never, context: RuleContext) => Awaitable<unknown>;

export interface Nesting {
  readonly definition: Definition;
  readonly many: boolean;
}

/** A field of the schema, or a nested one. */
interface DeclaredField {
  readonly name: string;
  readonly readOnly: boolean;
  readonly writeOnly: boolean;
  readonly nested: Nesting | null;
}

export interface Definition {
  readonly name: string | null;
  /** The serializer's name in error messages. */
  readonly owner: string;
  readonly fields: readonly DeclaredField[];
  /** The schema's whole JSON Schema documents, including read-only and write-only fields. */
  readonly documents: Readonly<Record<'input' | 'output', JSONSchema>>;
  readonly shapes: Readonly<Record<'input' | 'output', Shape>>;
  /** By field: converts a row's value for output, or returns undefined to leave it to the shape. */
  readonly encoders?: ReadonlyMap<string, (value: unknown) => unknown>;
  readonly schema: ObjectSchema;
  readonly dropsUnknown: boolean;
  readonly rejectsUnknown: boolean;
  /** Whether nested objects reject unknown keys too, whatever their own schemas say. */
  readonly rejectsNestedUnknown: boolean;
  readonly computed: readonly (readonly [string, ComputedField])[];
  readonly rules: readonly (readonly [string, Rule])[];
  readonly validate: Rule | null;
  readonly unique: readonly (readonly string[])[];
  /** Whether `unique` only mirrors the database's constraints, and so needs no source. */
  readonly isUniqueImplied: boolean;
  readonly source: AnySource | null;
  readonly related: readonly (readonly [string, Relation])[];
}

export const OPTION_NAMES = [
  ...['name', 'readOnly', 'writeOnly', 'computed', 'nested', 'rules', 'validate'],
  ...['unique', 'source', 'related', 'unknownFields', 'jsonSchema'],
];

/** The definition of every serializer. */
export const definitions = new WeakMap<object, Definition>();

export function definitionOf(serializer: unknown, where: string): Definition {
  const definition = definitions.get(serializer as object);
  if (definition) return definition;
  const advice = isStandardSchema(serializer) ? ' Wrap the schema: serializer(schema).' : '';
  throw new ImproperlyConfigured(`${where} must be a serializer.${advice}`);
}

export function define(
  schema: StandardSchema,
  options: LooseOptions,
  impliedUnique: Definition['unique'] = [],
): Definition {
  checkOptions('serializer()', options, OPTION_NAMES);
  const owner = options.name ? `The serializer "${options.name}"` : 'A serializer';
  const documents = documentsOf(schema, options, owner);
  const shapes = { input: Shape.of(documents.input), output: Shape.of(documents.output) };
  const nested = new Map(Object.entries(options.nested ?? {}));
  const names = [...new Set([...shapes.input.names!, ...nested.keys()])];

  const fieldNames = (option: string, listed: readonly string[] = []): readonly string[] => {
    for (const name of checkList(owner, option, listed)) checkField(owner, option, name, names);
    return listed;
  };
  const readOnly = fieldNames('readOnly', options.readOnly);
  const writeOnly = fieldNames('writeOnly', options.writeOnly);
  const hidden = readOnly.find((name) => writeOnly.includes(name));
  if (hidden !== undefined) {
    throw new ImproperlyConfigured(
      `${owner} has "${hidden}" as both read-only and write-only. Leave the field out instead.`,
    );
  }
  const entries = <T>(option: string, byField: Record<string, T | undefined> = {}): [string, T][] =>
    fieldNames(option, Object.keys(byField)).map((name) => [name, byField[name]!]);
  const rules = entries<Rule>('rules', options.rules);
  for (const [name, rule] of rules) checkFunction(owner, `rules.${name}`, rule);
  if (options.validate !== undefined) checkFunction(owner, 'validate', options.validate);
  if (![undefined, 'ignore', 'refuse'].includes(options.unknownFields)) {
    throw new ImproperlyConfigured(`${owner} needs "ignore" or "refuse" as "unknownFields".`);
  }
  if (options.source !== undefined && !isSource(options.source)) {
    throw new ImproperlyConfigured(`${owner} needs a data source as "source".`);
  }
  const unique = options.unique && checkList(owner, 'unique', options.unique);

  return {
    name: options.name ?? null,
    owner,
    fields: names.map((name) => ({
      name,
      readOnly: readOnly.includes(name),
      writeOnly: writeOnly.includes(name),
      nested: nested.has(name) ? nestingOf(nested.get(name), `${owner}'s nested "${name}"`) : null,
    })),
    documents,
    shapes,
    schema: objectSchema(schema, owner, rootOf(documents.input).required ?? [], readOnly),
    dropsUnknown: !adapterOf(schema).stripsUnknown,
    rejectsUnknown: options.unknownFields === 'refuse' || shapes.input.others === 'refused',
    rejectsNestedUnknown: options.unknownFields === 'refuse',
    computed: Object.entries(options.computed ?? {}).map(([name, field]) => {
      const forms: unknown[] = isRecord(field)
        ? ['get', 'getAll'].map((form) => field[form])
        : [field];
      checkFunction(owner, `computed.${name}`, forms.find(Boolean));
      return [name, field];
    }),
    rules,
    validate: options.validate ?? null,
    unique: unique?.map((group) => fieldNames('unique', [group].flat())) ?? impliedUnique,
    isUniqueImplied: !options.unique,
    source: options.source ?? null,
    related: entries<AnySource | Relation>('related', options.related).map(([name, value]) => {
      return [name, relationOf(value, `${owner}'s related "${name}"`)];
    }),
  };
}

export function checkList<T>(owner: string, option: string, value: readonly T[]): readonly T[] {
  if (value instanceof Array) return value;
  throw new ImproperlyConfigured(`${owner} needs a list as "${option}".`);
}

/** The object that a document describes, which some libraries put behind a reference. */
export function rootOf(document: JSONSchema): JSONSchema {
  return typeof document.$ref === 'string' ? resolveReference(document, document.$ref) : document;
}

function documentsOf(
  schema: unknown,
  options: LooseOptions,
  owner: string,
): Definition['documents'] {
  if (!isStandardSchema(schema)) {
    throw new ImproperlyConfigured(`${owner} needs a Standard Schema, such as z.object({ ... }).`);
  }
  const adapter = adapterOf(schema);
  const describe = (side: 'input' | 'output'): JSONSchema | null =>
    options.jsonSchema ?? adapter.toJSONSchema(schema, side) ?? adapter.inferTypes(schema, side);
  const input = describe('input');
  if (!input) {
    throw new ImproperlyConfigured(
      `${owner} cannot list the fields of its schema. Give it a "jsonSchema" option as well.`,
    );
  }
  const output = describe('output')!;
  if (!rootOf(input).properties || !rootOf(output).properties) {
    throw new ImproperlyConfigured(
      `${owner} needs the schema of one object with named fields, and no transform of the whole. ` +
        'For a list, use validateMany; for a union, nest it in a field.',
    );
  }
  return { input, output };
}

/** A misspelt `writeOnly` would expose a password, and a misspelt `readOnly` would let one be set. */
export function checkField(
  owner: string,
  option: string,
  name: string,
  names: readonly string[],
): void {
  if (names.includes(name)) return;
  const suggestion = nearestName(name, names);
  const fix = suggestion ? `Write "${suggestion}".` : `The fields are ${names.join(', ')}.`;
  throw new ImproperlyConfigured(
    `${owner} has "${name}" in "${option}", which is no field. ${fix}`,
  );
}

function nestingOf(field: unknown, where: string): Nesting {
  const many = Array.isArray(field) && field.length === 1;
  return { definition: definitionOf(many ? field[0] : field, where), many };
}

function relationOf(value: AnySource | Relation, where: string): Relation {
  if (isSource(value)) return { source: value };
  if (isRecord(value) && 'getSQL' in value) {
    throw new ImproperlyConfigured(`${where} is a table. Write new DrizzleSource(db, table).`);
  }
  checkOptions(where, value, ['source', 'references', 'scope']);
  return checkRelation(where, value as Relation);
}

/** Throws if a relation has no source, a field that its source lacks, or an invalid scope. */
export function checkRelation(where: string, relation: Relation): Relation {
  const { source, references, scope } = relation as Partial<Record<keyof Relation, unknown>>;
  if (!isSource(source)) throw new ImproperlyConfigured(`${where} needs a data source.`);
  if (references !== undefined) fieldOf(source, references as string, where);
  if (scope !== undefined) checkFunction(where, 'scope', scope);
  return relation;
}

/** The context for a rule or a computed field. */
export function ruleContext(context: SerializerContext, instance?: object): RuleContext {
  return {
    instance: instance as AnyRow | undefined,
    $kinship: context.$kinship,
    get request() {
      if (context.request) return context.request;
      throw new ImproperlyConfigured(
        'This serializer needs the request. Call it with { request }.',
      );
    },
  };
}

/** The conditions that a relation's scope sets for this request. */
export async function relationScope(
  relation: Pick<Relation, 'source' | 'scope'>,
  context: SerializerContext,
): Promise<Where> {
  if (!relation.scope) return {};
  const { request } = ruleContext(context);
  const scope = await relation.scope(request);
  return checkedScope(
    scope,
    relation.source,
    "A relation's scope",
    request.frameworkSettings.strict,
  );
}
