// Describes a serializer in JSON Schema: its request body, its PATCH body and its response.

import { isRecord } from '../core/objects.js';
import type { SchemaKind } from '../views/operation.js';
import { adapterOf } from './adapters/index.js';
import {
  type Definition,
  type Nesting,
  type RelationField,
  rootOf,
  wireName,
} from './definition.js';
import type { ComputedField } from './options.js';
import { resolveReference } from './shape.js';
import { type JSONSchema, NATIVE, isStandardSchema } from './standard-schema.js';

/** A schema that other schemas may refer to, or that may be recursive. */
export interface Part {
  /** The same object each time that this part, of this kind, is visited. */
  readonly identity: object;
  readonly kind: SchemaKind;
  readonly name: string | null;
  build(): JSONSchema;
}

/** Returns the schema to use for a part: the part inline, or a reference to it. */
export type Place = (part: Part) => JSONSchema;

/** Inlines each part. A recursive reference becomes the empty schema. */
export function inline(): Place {
  const visiting = new Set<object>();
  return (part) => {
    if (visiting.has(part.identity)) return {};
    visiting.add(part.identity);
    const schema = part.build();
    visiting.delete(part.identity);
    return schema;
  };
}

export function describeSerializer(
  definition: Definition,
  kind: SchemaKind,
  place: Place,
): JSONSchema {
  return place({
    identity: definition,
    kind,
    name: definition.name,
    build: () => build(definition, kind, place),
  });
}

/** Copies a JSON Schema, passing the target of each reference to `place`. */
export function describeDocument(document: JSONSchema, kind: SchemaKind, place: Place): JSONSchema {
  return standalone(document, document, kind, place);
}

function build(definition: Definition, kind: SchemaKind, place: Place): JSONSchema {
  const isResponse = kind === 'response';
  const document = definition.documents[isResponse ? 'output' : 'input'];
  const root = rootOf(document);
  // Only the top level of a PATCH is partial: nested values are sent whole.
  const innerKind = isResponse ? kind : 'request';
  const properties: Record<string, JSONSchema> = {};
  const required = new Set<string>();

  const add = (name: string, schema: JSONSchema, isRequired: boolean): void => {
    const wire = wireName(definition, name);
    properties[wire] = schema;
    // A field that only some users may read or write is missing for the others.
    if (isRequired && !definition.access.get(name)?.[isResponse ? 'read' : 'write'])
      required.add(wire);
  };

  for (const field of definition.fields) {
    const { name, readOnly, writeOnly, nested, relation } = field;
    if (isResponse ? writeOnly : readOnly) continue;
    if (relation) {
      add(name, describeRelation(relation, kind, place), isResponse || relation.isRequired);
      continue;
    }
    const own = nested
      ? describeNested(nested, innerKind, place)
      : standalone(root.properties?.[name], document, innerKind, place);
    // A library's own annotations do not apply, and tools would hide a field by them. A default
    // fills in a whole request only: a PATCH leaves the field as it is.
    const { readOnly: _readOnly, writeOnly: _writeOnly, ...schema } = own;
    const { default: _default, ...withoutDefault } = schema;
    add(
      name,
      kind === 'request' ? schema : withoutDefault,
      Boolean(nested ?? root.required?.includes(name)),
    );
  }
  for (const [name, field] of isResponse ? definition.computed : []) {
    add(name, describeComputed(field, place), true);
  }
  return {
    type: 'object',
    ...(typeof root.description === 'string' && { description: root.description }),
    properties,
    ...(kind !== 'patch' && required.size > 0 && { required: [...required] }),
  };
}

function describeRelation(_field: RelationField, _kind: SchemaKind, _place: Place): JSONSchema {
  return {};
}

function describeNested(nesting: Nesting, kind: SchemaKind, place: Place): JSONSchema {
  const { serializer, definition, many } = nesting;
  const one = definition
    ? describeSerializer(definition, kind, place)
    : describeDocument(serializer.toJSONSchema(kind), kind, place);
  if (many) return { type: 'array', items: one };
  return kind === 'response' ? { anyOf: [one, { type: 'null' }] } : one;
}

function describeComputed(field: ComputedField, place: Place): JSONSchema {
  if ('nesting' in field) return describeNested(field.nesting as Nesting, 'response', place);
  const schema = typeof field === 'function' ? undefined : field.schema;
  const document =
    (isStandardSchema(schema) ? adapterOf(schema).toJSONSchema(schema, 'output') : schema) ?? {};
  return describeDocument(document, 'response', place);
}

/** Keywords that hold data, or user-defined names, rather than schemas. */
const DATA = ['const', 'default', 'enum', 'examples'];
const BY_NAME = ['properties', 'patternProperties', 'dependentSchemas'];
const DROPPED = ['$schema', '$id', '$defs', '$ref', 'id', NATIVE];

/** A library may bound every integer by the safe range, which tools then offer as an example. */
function isImpliedBound(keyword: string, value: unknown): boolean {
  if (keyword === 'minimum') return value === Number.MIN_SAFE_INTEGER;
  return keyword === 'maximum' && value === Number.MAX_SAFE_INTEGER;
}

/** A copy of a schema that no longer depends on the document that it came from. */
function standalone(
  schema: unknown,
  document: JSONSchema,
  kind: SchemaKind,
  place: Place,
): JSONSchema {
  const copy = (value: unknown): unknown => {
    if (Array.isArray(value)) return value.map(copy);
    return isRecord(value) ? standalone(value, document, kind, place) : value;
  };
  if (!isRecord(schema)) return {};
  const keywords = Object.entries(schema)
    .filter(([keyword, value]) => !DROPPED.includes(keyword) && !isImpliedBound(keyword, value))
    .map(([keyword, value]): [string, unknown] => {
      if (!BY_NAME.includes(keyword)) {
        return [keyword, DATA.includes(keyword) ? value : copy(value)];
      }
      const members = Object.entries(value as object).map(([name, member]) => [name, copy(member)]);
      return [keyword, Object.fromEntries(members)];
    });
  if (typeof schema.$ref !== 'string') return Object.fromEntries(keywords);

  const target = resolveReference(document, schema.$ref);
  const name = /\/([A-Za-z]\w*)$/.exec(schema.$ref)?.[1] ?? null;
  const referred = place({
    identity: target,
    kind,
    name,
    build: () => standalone(target, document, kind, place),
  });
  return { ...referred, ...Object.fromEntries(keywords) };
}
