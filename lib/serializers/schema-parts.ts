// The parts of a JSON Schema, which a document refers to by name and a lone schema holds inline.

import { isDeepStrictEqual } from 'node:util';
import { isRecord } from '../core/objects.js';
import type { SchemaKind } from '../views/operation.js';
import { resolveReference } from './shape.js';
import { type JSONSchema, NATIVE } from './standard-schema.js';

/** A schema that other schemas may refer to, or that may be recursive. */
export interface Part {
  /** The same object each time that this part, of this kind, is visited. */
  readonly identity: object;
  readonly kind: SchemaKind;
  readonly name: string | null;
  /** Whether it does without its name, rather than fail, if another schema has that too. */
  readonly isNameOptional?: boolean;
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

/** Copies a JSON Schema, passing the target of each reference to `place`. */
export function describeDocument(document: JSONSchema, kind: SchemaKind, place: Place): JSONSchema {
  return standalone(document, document, kind, place);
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

/** Whether a recursive union admits any JSON. Client generators cannot read it, and `{}` says the same. */
function isAnyJSON({ anyOf }: JSONSchema, $ref: string): boolean {
  if (!Array.isArray(anyOf)) return false;
  const members = [
    ...['string', 'number', 'boolean', 'null'].map((type) => ({ type })),
    { type: 'array', items: { $ref } },
    { type: 'object', propertyNames: { type: 'string' }, additionalProperties: { $ref } },
  ];
  return members.every((member) => anyOf.some((each) => isDeepStrictEqual(each, member)));
}

/** A copy of a schema that no longer depends on the document that it came from. */
export function standalone(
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
  if (isAnyJSON(target, schema.$ref)) return Object.fromEntries(keywords);
  const name = /\/([A-Za-z]\w*)$/.exec(schema.$ref)?.[1] ?? null;
  const referred = place({
    identity: target,
    kind,
    name,
    build: () => standalone(target, document, kind, place),
  });
  return { ...referred, ...Object.fromEntries(keywords) };
}
