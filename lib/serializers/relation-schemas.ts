// The JSON Schemas of a relation's keys, and of the list or the single value that holds its rows.

import { codecOf } from '../data/codecs/index.js';
import type { SchemaKind } from '../views/operation.js';
import { type RelationField, wireName } from './definition.js';
import { describeDocument, inline } from './schema-parts.js';
import type { JSONSchema } from './standard-schema.js';

const NULL = { type: 'null' };

export function eitherOf(choices: readonly JSONSchema[], isNullable = false): JSONSchema {
  const all = isNullable ? [...choices, NULL] : choices;
  return all.length === 1 ? all[0]! : { anyOf: all };
}

/** The key of one related row, which is never null. */
export function keySchema({ relation, key, creates }: RelationField, kind: SchemaKind): JSONSchema {
  const field = relation.source.field(key!)!;
  const isNewText = kind !== 'response' && creates && field.type === 'string';
  return {
    ...describeDocument(codecOf(field).schema(field), kind, inline()),
    ...(field.choices ? { enum: field.choices } : isNewText && { minLength: 1 }),
  };
}

/** The member that holds the key in the objects that a relation can be shown as, if there are any. */
export function keyMember({ key, nesting, expansion }: RelationField): string | undefined {
  const shown = nesting ?? expansion?.();
  if (!shown) return undefined;
  return shown.definition ? wireName(shown.definition, key!) : key!;
}

/** What stands for one related row in a request: its key, or the object that it was shown as. */
export function takenKey(field: RelationField): JSONSchema[] {
  const [key, member] = [keySchema(field, 'request'), keyMember(field)];
  if (member === undefined) return [key];
  return [key, { type: 'object', properties: { [member]: key }, required: [member] }];
}

/** A relation in a response, given the forms of one of its rows. */
export function shownAs(field: RelationField, forms: readonly JSONSchema[]): JSONSchema {
  const { relation, form, key, limit, showsNull } = field;
  const isReferred = !relation.many && relation.joins[0].to.includes(key!);
  const hasNullKeys = form === 'key' && !isReferred && relation.source.field(key!)!.nullable;
  const one = eitherOf(forms, showsNull || hasNullKeys);
  if (!relation.many) return one;
  return { type: 'array', items: one, ...(limit !== undefined && { maxItems: limit }) };
}

/** The same in a request. */
export function takenAs(field: RelationField, forms: readonly JSONSchema[]): JSONSchema {
  const one = eitherOf(forms, field.takesNull);
  return field.relation.many ? { type: 'array', items: one } : one;
}
