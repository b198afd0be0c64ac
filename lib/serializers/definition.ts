// What a serializer is made of, once its options have been checked.

import type { Awaitable } from '../core/awaitable.js';
import { hasMethods } from '../core/objects.js';
import { ImproperlyConfigured, checkFunction } from '../core/option-validators.js';
import { isList } from '../core/realms.js';
import { nearestName } from '../core/spelling.js';
import { fieldOf } from '../data/query.js';
import {
  type AnyRow,
  type AnySource,
  type DataSource,
  type SourceRelation,
  isSource,
} from '../data/source.js';
import type { TableInfo } from '../data/table.js';
import type { APIRequest } from '../http/request.js';
import type { ObjectSchema } from './object-schema.js';
import type {
  ComputedField,
  Relation,
  RuleContext,
  Serializer,
  SerializerContext,
} from './options.js';
import { type Shape, resolveReference } from './shape.js';
import { type JSONSchema, isStandardSchema } from './standard-schema.js';

export type Rule = (value: never, context: RuleContext) => Awaitable<unknown>;

export interface Nesting {
  readonly serializer: Serializer;
  /** Undefined if the app has implemented the serializer itself. */
  readonly definition: Definition | undefined;
  readonly many: boolean;
}

/** A field that shows one of the source's relations. */
export interface RelationField {
  readonly relation: SourceRelation;
  /** What is shown: of each related row its `key`, a nested object or a link, or else of them all. */
  readonly form: 'key' | 'nested' | 'link' | 'count' | 'exists' | 'includesUser';
  /** The related rows' field that is shown or looked up. Null if none is. */
  readonly key: string | null;
  readonly nesting: Nesting | null;
  readonly link: ComputedField | null;
  /** What `?expand=` shows in place of keys or links. It may refer to a serializer defined later. */
  readonly expansion: (() => Nesting) | null;
  readonly ordering: readonly string[];
  readonly limit: number | undefined;
  /** What input is: the `keys` of rows to link to, or `children` to store. Null if read-only. */
  readonly takes: 'keys' | 'children' | null;
  /** Whether a key that no row has creates one. */
  readonly creates: boolean;
  readonly isRequired: boolean;
  /** For a to-one relation: whether input may be null, and whether output may be. */
  readonly takesNull: boolean;
  readonly showsNull: boolean;
}

/** A field of the schema, a nested one, or one for a relation. */
export interface DeclaredField {
  readonly name: string;
  readonly readOnly: boolean;
  readonly writeOnly: boolean;
  readonly nested: Nesting | null;
  readonly relation: RelationField | null;
}

/** Decides whether a request may read or write a field of a row. Only `true` admits it. */
export type AccessRule = (request: APIRequest, row: AnyRow | undefined) => Awaitable<unknown>;

export type ServerValues = (values: AnyRow, context: RuleContext) => Awaitable<unknown>;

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
  /** Whether the app has given it a rule or a hook. `rules` also has the package's own. */
  readonly hasHooks: boolean;
  readonly unique: readonly (readonly string[])[];
  /** Whether `unique` only mirrors the database's constraints, and so needs no source. */
  readonly isUniqueImplied: boolean;
  readonly source: AnySource | null;
  /** The table that it was derived from. */
  readonly table?: TableInfo;
  readonly related: readonly (readonly [string, Relation])[];
  /** The fields that are validated, and neither stored nor shown. */
  readonly virtual: readonly string[];
  /** The names that clients use, for the fields that are renamed. */
  readonly wireNames: ReadonlyMap<string, string>;
  readonly access: ReadonlyMap<string, { readonly read?: AccessRule; readonly write?: AccessRule }>;
  readonly onCreate: ServerValues | null;
  readonly onUpdate: ServerValues | null;
  /** Whether text is trimmed, and refused if blank. If it is undefined, `strict` decides. */
  readonly trims: boolean | undefined;
  readonly allowBlank: readonly string[];
  readonly verbatim: readonly string[];
  /** The definition to use on the rows of a view's source, or of a relation's. */
  readonly forSource?: (source: AnySource) => Definition;
  /** The fields that an update sends back as they were shown, and that must be left as they are. */
  readonly keptFields?: (data: AnyRow, instance: AnyRow, source?: AnySource) => string[];
}

/** The definition of every serializer that the package has made. */
export const definitions = new WeakMap<object, Definition>();

/** The same, also for a copy such as `{ ...Book, represent }`, which still stores as `Book` does. */
export function underlyingDefinition(serializer: object | undefined): Definition | undefined {
  return serializer && definitions.get(Reflect.get(serializer, 'toJSONSchema') as object);
}

const METHOD_GROUPS = [
  ['validate', 'validatePartial', 'validateMany'],
  ['represent', 'representMany'],
];
const METHODS = [...METHOD_GROUPS.flat(), 'toJSONSchema'];

/** The methods of every serializer that the package has made. */
export const builtInMethods = new WeakSet<object>();

/** A copy that hides a field in `represent` alone would show it in every list. */
function checkWholeGroups(serializer: Serializer, where: string): Serializer {
  for (const group of METHOD_GROUPS) {
    const kept = group.filter((name) =>
      builtInMethods.has(Reflect.get(serializer, name) as object),
    );
    if (kept.length === 0 || kept.length === group.length) continue;
    const replaced = group.filter((name) => !kept.includes(name));
    throw new ImproperlyConfigured(
      `${where} has its own ${replaced.join(' and ')}, which ${kept.join(' and ')} would not call. ` +
        `Replace all of ${group.join(', ')}.`,
    );
  }
  return serializer;
}

export function isSerializer(value: unknown): value is Serializer {
  return hasMethods(value, ...METHODS);
}

export function checkSerializer(value: unknown, where: string): Serializer {
  if (isSerializer(value)) return definitions.has(value) ? value : checkWholeGroups(value, where);
  const missing = METHODS.filter((name) => !hasMethods(value, name));
  const advice = isStandardSchema(value)
    ? ' Wrap the schema: serializer(schema).'
    : missing.length < METHODS.length
      ? ` It lacks ${missing.join(', ')}.`
      : '';
  throw new ImproperlyConfigured(`${where} must be a serializer.${advice}`);
}

export function nestingOf(value: unknown, many: boolean, where: string): Nesting {
  const serializer = checkSerializer(value, where);
  return { serializer, definition: definitions.get(serializer), many };
}

export function adapted(definition: Definition, source: AnySource | undefined): Definition {
  return (source && definition.forSource?.(source)) ?? definition;
}

/** False if the serializer is known to be that of another table's rows. */
export function mayDescribe(serializer: object, source: AnySource): boolean {
  const { table, source: own } = underlyingDefinition(serializer) ?? {};
  const [name, other] = [(table ?? (own as DataSource | null)?.$table)?.name, source as DataSource];
  return name && other.$table ? name === other.$table.name : (own ?? source) === source;
}

export function wireName({ wireNames }: Definition, name: string): string {
  return wireNames.get(name) ?? name;
}

/** A copy in which some fields are read-only, or write-only. */
export function withFields(
  definition: Definition,
  names: readonly string[],
  changes: Partial<DeclaredField>,
): Definition {
  if (names.length === 0) return definition;
  const fields = definition.fields.map((field) =>
    names.includes(field.name) ? { ...field, ...changes } : field,
  );
  return { ...definition, fields };
}

export function checkList<T>(owner: string, option: string, value: readonly T[]): readonly T[] {
  if (isList(value)) return value;
  throw new ImproperlyConfigured(`${owner} needs a list as "${option}".`);
}

/** The object that a document describes, which some libraries put behind a reference. */
export function rootOf(document: JSONSchema): JSONSchema {
  return typeof document.$ref === 'string' ? resolveReference(document, document.$ref) : document;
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
  const { request, $kinship } = context;
  const made = { instance: instance as AnyRow | undefined, $kinship, $outer: context, request };
  // An object that has a getter is many times slower to make.
  return (request ? made : Object.defineProperty(made, 'request', NO_REQUEST)) as RuleContext;
}

const NO_REQUEST: PropertyDescriptor = {
  get() {
    throw new ImproperlyConfigured('This serializer needs the request. Call it with { request }.');
  },
};
