// Checks the arguments of `serializer()` once, and normalizes them for validation and output.

import { isRecord } from '../core/objects.js';
import {
  ImproperlyConfigured,
  checkFunction,
  checkOptions,
  flag,
} from '../core/option-validators.js';
import { type AnyRow, type AnySource, type DataSource, isSource } from '../data/source.js';
import { adapterOf } from './adapters/index.js';
import {
  type AccessRule,
  type DeclaredField,
  type Definition,
  type Rule,
  type ServerValues,
  checkField,
  checkList,
  checkRelation,
  nestingOf,
  rootOf,
} from './definition.js';
import { objectSchema } from './object-schema.js';
import type { ComputedField, NestedField, Relation, SerializerOptions } from './options.js';
import { checkWrittenOnce, relationField } from './relation-fields.js';
import { Shape } from './shape.js';
import { type JSONSchema, type StandardSchema, isStandardSchema } from './standard-schema.js';

export interface LooseOptions extends SerializerOptions<
  AnyRow,
  string,
  string,
  Readonly<Record<string, ComputedField>>,
  Readonly<Record<string, NestedField>>
> {
  relations?: Readonly<Record<string, unknown>>;
  virtual?: readonly string[];
  rename?: Readonly<Record<string, string>>;
  access?: Readonly<Record<string, { read?: AccessRule; write?: AccessRule }>>;
  onCreate?: ServerValues;
  onUpdate?: ServerValues;
}

export const OPTION_NAMES = [
  ...['name', 'readOnly', 'writeOnly', 'computed', 'nested', 'rules', 'validate'],
  ...['unique', 'source', 'related', 'unknownFields', 'jsonSchema'],
  ...['relations', 'virtual', 'rename', 'access', 'onCreate', 'onUpdate'],
  ...['trim', 'allowBlank', 'verbatim'],
];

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
  const relations = new Map(Object.entries(options.relations ?? {}));
  const names = [...new Set([...shapes.input.names!, ...nested.keys(), ...relations.keys()])];
  const computedNames = Object.keys(options.computed ?? {});
  const outputNames = [...new Set([...names, ...computedNames])];

  const fieldNames = (option: string, listed: readonly string[] = []): readonly string[] => {
    for (const name of checkList(owner, option, listed)) checkField(owner, option, name, names);
    return listed;
  };
  const readOnly = fieldNames('readOnly', options.readOnly);
  const virtual = fieldNames('virtual', options.virtual);
  const writeOnly = [...fieldNames('writeOnly', options.writeOnly), ...virtual];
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
  for (const name of ['onCreate', 'onUpdate'] as const) {
    if (name in options) checkFunction(owner, name, options[name]);
  }
  if (options.trim !== undefined) flag(options.trim, `${owner}'s "trim"`);
  if (![undefined, 'ignore', 'refuse'].includes(options.unknownFields)) {
    throw new ImproperlyConfigured(`${owner} needs "ignore" or "refuse" as "unknownFields".`);
  }
  if (options.source !== undefined && !isSource(options.source)) {
    throw new ImproperlyConfigured(`${owner} needs a data source as "source".`);
  }
  const unique = options.unique && checkList(owner, 'unique', options.unique);

  const fields = names.map((name): DeclaredField => {
    const where = `${owner}'s relation "${name}"`;
    if (relations.has(name) && (nested.has(name) || computedNames.includes(name))) {
      throw new ImproperlyConfigured(`${where} is nested or computed too. Remove one of the two.`);
    }
    const relation = relations.has(name)
      ? relationField(where, name, relations.get(name), options.source)
      : null;
    const inner = nested.get(name);
    const many = Array.isArray(inner) && inner.length === 1;
    return {
      name,
      readOnly: readOnly.includes(name) || relation?.takes === null,
      writeOnly: writeOnly.includes(name),
      nested: nested.has(name)
        ? nestingOf(many ? inner[0] : inner, many, `${owner}'s nested "${name}"`)
        : null,
      relation,
    };
  });
  checkWrittenOnce(owner, fields);
  const column = virtual.find((name) =>
    (options.source as DataSource | undefined)?.$hasField?.(name),
  );
  if (column !== undefined) throw isColumn(owner, column);

  return {
    name: options.name ?? null,
    owner,
    fields,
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
    hasHooks: rules.length > 0 || !!(options.validate ?? options.onCreate ?? options.onUpdate),
    unique: unique?.map((group) => fieldNames('unique', [group].flat())) ?? impliedUnique,
    isUniqueImplied: !options.unique,
    source: options.source ?? null,
    related: entries<AnySource | Relation>('related', options.related).map(([name, value]) => {
      return [name, relationOf(value, `${owner}'s related "${name}"`)];
    }),
    virtual,
    wireNames: wireNamesOf(owner, options.rename ?? {}, outputNames),
    access: accessOf(owner, options.access ?? {}, fields, outputNames),
    onCreate: options.onCreate ?? null,
    onUpdate: options.onUpdate ?? null,
    trims: options.trim,
    allowBlank: fieldNames('allowBlank', options.allowBlank),
    verbatim: fieldNames('verbatim', options.verbatim),
  };
}

/** Whatever a hook set under a virtual field's name would be dropped with it. */
export function isColumn(owner: string, name: string): ImproperlyConfigured {
  return new ImproperlyConfigured(
    `${owner} has the column "${name}" in "virtual". Give the field another name, or make it write-only.`,
  );
}

function documentsOf(
  schema: unknown,
  options: LooseOptions,
  owner: string,
): Definition['documents'] {
  if (!isStandardSchema(schema)) {
    throw new ImproperlyConfigured(
      `${owner} needs a Standard Schema, such as z.object({ ... }) of Zod 4.2 or later.`,
    );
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

function relationOf(value: AnySource | Relation, where: string): Relation {
  if (isSource(value)) return { source: value };
  if (isRecord(value) && 'getSQL' in value) {
    throw new ImproperlyConfigured(`${where} is a table. Write new DrizzleSource(db, table).`);
  }
  checkOptions(where, value, ['source', 'references', 'scope']);
  return checkRelation(where, value as Relation);
}

function wireNamesOf(
  owner: string,
  rename: Readonly<Record<string, string>>,
  names: readonly string[],
): Map<string, string> {
  const wireNames = new Map(Object.entries(rename));
  const all = names.map((name) => wireNames.get(name) ?? name);
  for (const [name, wire] of wireNames) {
    checkField(owner, 'rename', name, names);
    const isTaken = all.indexOf(wire) !== all.lastIndexOf(wire);
    if (typeof wire === 'string' && !['', '__proto__'].includes(wire) && !isTaken) continue;
    throw new ImproperlyConfigured(
      `${owner} needs a name that no other field has as "rename.${name}".`,
    );
  }
  return wireNames;
}

function accessOf(
  owner: string,
  access: NonNullable<LooseOptions['access']>,
  fields: readonly DeclaredField[],
  names: readonly string[],
): Definition['access'] {
  for (const [name, rules] of Object.entries(access)) {
    checkField(owner, 'access', name, names);
    checkOptions(`${owner}'s "access.${name}"`, rules, ['read', 'write']);
    for (const [kind, rule] of Object.entries(rules)) {
      checkFunction(owner, `access.${name}.${kind}`, rule);
    }
    const isWritable = fields.some((field) => field.name === name && !field.readOnly);
    if (rules.write || !isWritable) continue;
    throw new ImproperlyConfigured(
      `${owner} does not say who may write "${name}". Add "access.${name}.write", or make it read-only.`,
    );
  }
  return new Map(Object.entries(access));
}
