// Describes a serializer in JSON Schema: its request body, its PATCH body and its response.

import { isRecord } from '../core/objects.js';
import { mayHideRows } from '../data/source.js';
import { type SchemaKind, schemaOrigins } from '../views/operation.js';
import { adapterOf } from './adapters/index.js';
import { identityFields } from './child-keys.js';
import { childDefinition } from './children-input.js';
import {
  type DeclaredField,
  type Definition,
  type Nesting,
  type RelationField,
  rootOf,
  underlyingDefinition,
  wireName,
} from './definition.js';
import type { AnySerializer, ComputedField, FieldSelection } from './options.js';
import { permittedFields } from './permitted-fields.js';
import { eitherOf, keySchema, shownAs, takenAs, takenKey } from './relation-schemas.js';
import type { RelatedField } from './relations.js';
import { type Place, describeDocument, inline, standalone } from './schema-parts.js';
import type { Shape } from './shape.js';
import { type JSONSchema, isStandardSchema } from './standard-schema.js';
import { allowsBlank, isText, trims } from './trimming.js';

export { inline };

/** What a view changes about the bodies of its serializer. */
export interface Variant {
  /** Whether the `strict` setting is on, under which text cannot be blank. */
  readonly isStrict?: boolean | undefined;
  /** Whether `?fields=` may leave any field out of a response. */
  readonly isSparse?: boolean | undefined;
  /** All that `?expand=` may expand in a response. */
  readonly expansions?: FieldSelection | undefined;
}

interface Describing extends Variant {
  readonly kind: SchemaKind;
  readonly place: Place;
}

export function describeSerializer(
  definition: Definition,
  kind: SchemaKind,
  place: Place,
  variant: Variant = {},
): JSONSchema {
  const how = { ...variant, kind, place };
  const suffix = (how.isSparse ? 'Sparse' : '') + (expands(how.expansions) ? 'Expandable' : '');
  if (suffix) return describeVariant(definition, suffix, how);
  const { name } = definition;
  const schema = place({ identity: definition, kind, name, build: () => build(definition, how) });
  schemaOrigins.set(schema, {
    definition,
    kind,
    async forRequest(request, findRow) {
      const permitted = await permittedFields(definition, request, findRow);
      return build(permitted, {
        kind,
        place: inline(),
        isStrict: request.frameworkSettings.strict,
      });
    },
  });
  return schema;
}

/** The same for any serializer, one that the app has implemented itself included. */
export function describeAnySerializer(
  serializer: AnySerializer,
  kind: SchemaKind,
  place: Place,
  variant: Variant = {},
): JSONSchema {
  const { name } = serializer;
  const definition = underlyingDefinition(serializer);
  if (definition && definition.name === name) {
    return describeSerializer(definition, kind, place, variant);
  }
  return place({
    identity: definition ? {} : serializer,
    kind,
    name: typeof name === 'string' ? name : null,
    isNameOptional: true,
    build: () =>
      definition
        ? build(definition, { ...variant, kind, place })
        : describeDocument(serializer.toJSONSchema(kind), kind, place),
  });
}

function expands(selection: FieldSelection | undefined): boolean {
  return (
    !!selection && (selection.expanded.size > 0 || [...selection.inner.values()].some(expands))
  );
}

/** One serializer may have several variants of a kind, so none can insist on its name. */
function describeVariant(
  definition: Definition,
  suffix: string,
  how: Describing,
  keys?: readonly string[],
): JSONSchema {
  return how.place({
    identity: {},
    kind: how.kind,
    name: definition.name && definition.name + suffix,
    isNameOptional: true,
    build: () => build(definition, how, keys),
  });
}

/** `keys` tell a nested child from its siblings: they may be sent even if they are read-only. */
function build(definition: Definition, how: Describing, keys: readonly string[] = []): JSONSchema {
  const { kind, expansions } = how;
  const isResponse = kind === 'response';
  const document = definition.documents[isResponse ? 'output' : 'input'];
  const root = rootOf(document);
  const properties: Record<string, JSONSchema> = {};
  const required: string[] = [];

  const add = (name: string, schema: JSONSchema, isRequired: boolean): void => {
    const wire = wireName(definition, name);
    properties[wire] = schema;
    // A field that only some users may read or write is missing for the others.
    const isRestricted = definition.access.get(name)?.[isResponse ? 'read' : 'write'];
    const isAlways = kind === 'patch' ? keys.includes(name) : isRequired && !isRestricted;
    if (isAlways && !how.isSparse && !required.includes(wire)) required.push(wire);
  };
  const within = (name: string): Describing => ({
    ...how,
    expansions: expansions?.inner.get(name),
  });

  for (const field of definition.fields) {
    const { name, readOnly, writeOnly, nested, relation } = field;
    if (isResponse ? writeOnly : readOnly && !keys.includes(name)) continue;
    const described = descriptionOf(root.properties?.[name]);
    if (relation) {
      const schema = isResponse
        ? describeShown(relation, within(name), expansions?.expanded.has(name) ?? false)
        : describeTaken(relation, how);
      add(name, { ...schema, ...described }, isResponse || relation.isRequired);
    } else if (nested) {
      // Only the top level of a PATCH is partial: nested values are sent whole.
      const inner = { ...within(name), kind: isResponse ? kind : ('request' as const) };
      add(name, { ...describeNested(nested, inner, isResponse), ...described }, true);
    } else {
      const isRequired = (isResponse || !readOnly) && root.required?.includes(name);
      add(name, describeField(definition, field, how), isRequired ?? false);
    }
  }
  for (const [name, field] of isResponse ? definition.computed : []) {
    add(name, describeComputed(definition, field, within(name)), true);
  }
  return {
    type: 'object',
    ...descriptionOf(root),
    ...descriptionOf(document),
    properties,
    ...(required.length > 0 && { required }),
  };
}

function descriptionOf(schema: unknown): JSONSchema {
  const description = isRecord(schema) && schema.description;
  return typeof description === 'string' ? { description } : {};
}

function describeField(
  definition: Definition,
  { name, readOnly }: DeclaredField,
  { kind, place, isStrict }: Describing,
): JSONSchema {
  const isResponse = kind === 'response';
  const document = definition.documents[isResponse ? 'output' : 'input'];
  const declared = rootOf(document).properties?.[name];
  const own = standalone(declared, document, isResponse ? kind : 'request', place);
  // A library's own annotations do not apply, and tools would hide a field by them. A default
  // fills in a whole request only: a PATCH leaves the field as it is.
  const { readOnly: _readOnly, writeOnly: _writeOnly, ...annotated } = own;
  const { default: _default, ...withoutDefault } = annotated;
  const schema = kind === 'request' && !readOnly ? annotated : withoutDefault;
  if (isResponse || !trims(definition, name, isStrict) || allowsBlank(definition, name)) {
    return schema;
  }
  return nonBlank(schema, definition.shapes.input.member(name));
}

/** Applies to what `trimField` does: text, or a list of it. */
function nonBlank(schema: JSONSchema, shape: Shape): JSONSchema {
  const { anyOf, items, minLength, type = 'string' } = schema;
  if (Array.isArray(anyOf)) {
    return { ...schema, anyOf: anyOf.map((each: JSONSchema) => nonBlank(each, shape)) };
  }
  const isFreeText = [type].flat().includes('string') && isText(shape) && !shape.isFormatted;
  return {
    ...schema,
    ...(isRecord(items) && { items: nonBlank(items, shape.item) }),
    ...(isFreeText && !minLength && { minLength: 1 }),
  };
}

function describeShown(field: RelationField, how: Describing, isExpandable: boolean): JSONSchema {
  const { form, nesting, link, expansion } = field;
  if (form === 'count') return { type: 'integer', minimum: 0 };
  if (form === 'exists' || form === 'includesUser') return { type: 'boolean' };
  const usual = nesting
    ? describeOne(nesting, how)
    : link
      ? describeValue(link, how.place)
      : keySchema(field, 'response');
  return shownAs(field, isExpandable ? [usual, describeOne(expansion!(), how)] : [usual]);
}

function describeTaken(field: RelationField, how: Describing): JSONSchema {
  return takenAs(field, field.takes === 'keys' ? takenKey(field) : describeChild(field, how));
}

/** In a PATCH, a child that exists is changed only in the fields that are sent. */
function describeChild(field: RelationField, how: Describing): JSONSchema[] {
  const definition = childDefinition(field);
  const identity = identityFields(field);
  const hasKey = identity.every((key) => definition.fields.some(({ name }) => name === key));
  const keys = hasKey ? identity : [];
  const whole = describeVariant(definition, 'Child', { ...how, kind: 'request' }, keys);
  if (how.kind !== 'patch') return [whole];
  // An only child needs no key to be found by.
  if (!field.relation.many) return [describeVariant(definition, 'Child', how), whole];
  return keys.length > 0 ? [describeVariant(definition, 'Child', how, keys), whole] : [whole];
}

function describeOne({ serializer, definition }: Nesting, how: Describing): JSONSchema {
  const { kind, place, isStrict } = how;
  // A selection ends at a serializer of the app's own.
  return describeAnySerializer(serializer, kind, place, definition ? how : { isStrict });
}

function describeNested(nesting: Nesting, how: Describing, isNullable: boolean): JSONSchema {
  const one = describeOne(nesting, how);
  return nesting.many ? { type: 'array', items: one } : eitherOf([one], isNullable);
}

function describeComputed(
  { table }: Definition,
  field: ComputedField,
  how: Describing,
): JSONSchema {
  if (!('nesting' in field)) return describeValue(field, how.place);
  const { nesting, relation } = field as Partial<RelatedField<unknown>>;
  const isAlwaysSet = (name: string): boolean => {
    const column = table?.columns.get(name);
    return column !== undefined && !column.field.nullable;
  };
  const isNullable =
    !relation || mayHideRows(relation) || !relation.joins[0].from.every(isAlwaysSet);
  return describeNested(nesting!, how, isNullable);
}

function describeValue(field: ComputedField, place: Place): JSONSchema {
  const schema = typeof field === 'function' ? undefined : field.schema;
  const document =
    (isStandardSchema(schema) ? adapterOf(schema).toJSONSchema(schema, 'output') : schema) ?? {};
  return describeDocument(document, 'response', place);
}
