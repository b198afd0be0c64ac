// Checks what `serializer()` was given, once, and lays it out for validation and for output.

import type { Awaitable } from '../core/awaitable.js';
import { isRecord } from '../core/objects.js';
import { ImproperlyConfigured, checkFunction, checkOptions } from '../core/option-validators.js';
import { nearestName } from '../core/spelling.js';
import { fieldOf } from '../data/query.js';
import { type AnyRow, type AnySource, isSource } from '../data/source.js';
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
import {
  type JSONSchema,
  type StandardSchema,
  isStandardSchema,
  jsonSchemaOf,
} from './standard-schema.js';
import { outlineValibot } from './valibot-outline.js';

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
  /** What to call the serializer in an error. */
  readonly owner: string;
  readonly fields: readonly DeclaredField[];
  /** The schema's whole JSON Schema documents, with no regard to read-only and write-only. */
  readonly documents: Readonly<Record<'input' | 'output', JSONSchema>>;
  readonly shapes: Readonly<Record<'input' | 'output', Shape>>;
  readonly schema: ObjectSchema;
  readonly dropsUnknown: boolean;
  readonly refusesUnknown: boolean;
  /** Whether the objects inside its fields do too, whatever their own schemas say. */
  readonly refusesUnknownWithin: boolean;
  readonly computed: readonly (readonly [string, ComputedField])[];
  readonly rules: readonly (readonly [string, Rule])[];
  readonly validate: Rule | null;
  readonly unique: readonly (readonly string[])[];
  /** Whether `unique` only mirrors the database's constraints, and so can do without a source. */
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

  const known = (option: string, listed: readonly string[] = []): readonly string[] => {
    for (const name of list(owner, option, listed)) checkField(owner, option, name, names);
    return listed;
  };
  const readOnly = known('readOnly', options.readOnly);
  const writeOnly = known('writeOnly', options.writeOnly);
  const hidden = readOnly.find((name) => writeOnly.includes(name));
  if (hidden !== undefined) {
    throw new ImproperlyConfigured(
      `${owner} has "${hidden}" as both read-only and write-only. Leave the field out instead.`,
    );
  }
  const entries = <T>(option: string, byField: Record<string, T | undefined> = {}): [string, T][] =>
    known(option, Object.keys(byField)).map((name) => [name, byField[name]!]);
  const rules = entries<Rule>('rules', options.rules);
  for (const [name, rule] of rules) checkFunction(owner, `rules.${name}`, rule);
  if (options.validate !== undefined) checkFunction(owner, 'validate', options.validate);
  if (![undefined, 'ignore', 'refuse'].includes(options.unknownFields)) {
    throw new ImproperlyConfigured(`${owner} needs "ignore" or "refuse" as "unknownFields".`);
  }
  if (options.source !== undefined && !isSource(options.source)) {
    throw new ImproperlyConfigured(`${owner} needs a data source as "source".`);
  }
  const unique = options.unique && list(owner, 'unique', options.unique);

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
    schema: objectSchema(schema, owner, topOf(documents.input).required ?? [], readOnly),
    dropsUnknown: schema['~standard'].vendor !== 'zod',
    refusesUnknown: options.unknownFields === 'refuse' || shapes.input.others === 'refused',
    refusesUnknownWithin: options.unknownFields === 'refuse',
    computed: Object.entries(options.computed ?? {}).map(([name, field]) => {
      const forms: unknown[] = isRecord(field)
        ? ['get', 'getAll'].map((form) => field[form])
        : [field];
      checkFunction(owner, `computed.${name}`, forms.find(Boolean));
      return [name, field];
    }),
    rules,
    validate: options.validate ?? null,
    unique: unique?.map((group) => known('unique', [group].flat())) ?? impliedUnique,
    isUniqueImplied: !options.unique,
    source: options.source ?? null,
    related: entries<AnySource | Relation>('related', options.related).map(([name, given]) => {
      return [name, relationOf(given, `${owner}'s related "${name}"`)];
    }),
  };
}

function list<T>(owner: string, option: string, given: readonly T[]): readonly T[] {
  if (given instanceof Array) return given;
  throw new ImproperlyConfigured(`${owner} needs a list as "${option}".`);
}

/** The object that a document describes, which some libraries put behind a reference. */
export function topOf(document: JSONSchema): JSONSchema {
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
  const describe = (side: 'input' | 'output'): JSONSchema | null =>
    options.jsonSchema ??
    jsonSchemaOf(schema, side) ??
    (schema['~standard'].vendor === 'valibot' ? outlineValibot(schema, side) : null);
  const input = describe('input');
  if (!input) {
    throw new ImproperlyConfigured(
      `${owner} cannot list the fields of its schema. Give it a "jsonSchema" option as well.`,
    );
  }
  const output = describe('output')!;
  if (!topOf(input).properties || !topOf(output).properties) {
    throw new ImproperlyConfigured(
      `${owner} needs the schema of one object with named fields, and no transform of the whole. ` +
        'For a list, use validateMany; for a union, nest it in a field.',
    );
  }
  return { input, output };
}

/** A misspelt `writeOnly` would show a password, and a misspelt `readOnly` would let one be set. */
export function checkField(
  owner: string,
  option: string,
  name: string,
  names: readonly string[],
): void {
  if (names.includes(name)) return;
  const meant = nearestName(name, names);
  const fix = meant ? `Write "${meant}".` : `The fields are ${names.join(', ')}.`;
  throw new ImproperlyConfigured(
    `${owner} has "${name}" in "${option}", which is no field. ${fix}`,
  );
}

function nestingOf(field: unknown, where: string): Nesting {
  const many = Array.isArray(field) && field.length === 1;
  return { definition: definitionOf(many ? field[0] : field, where), many };
}

function relationOf(given: AnySource | Relation, where: string): Relation {
  if (isSource(given)) return { source: given };
  if (isRecord(given) && 'getSQL' in given) {
    throw new ImproperlyConfigured(`${where} is a table. Write new DrizzleSource(db, table).`);
  }
  checkOptions(where, given, ['source', 'references', 'scope']);
  return checkRelation(where, given as Relation);
}

/** Refuses a relation with no source, with a field that its source lacks, or with a bad scope. */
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
    get request() {
      if (context.request) return context.request;
      throw new ImproperlyConfigured(
        'This serializer needs the request. Call it with { request }.',
      );
    },
  };
}
