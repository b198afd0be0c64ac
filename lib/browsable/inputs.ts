// The fields of one form: those that this user may write, with their values and their choices.

import { isRecord } from '../core/objects.js';
import { GenericAPIView } from '../generics/generic-view.js';
import { identityFields } from '../serializers/child-keys.js';
import {
  type DeclaredField,
  type Definition,
  type RelationField,
  adapted,
  wireName,
} from '../serializers/definition.js';
import { keyMember, keySchema, takenAs } from '../serializers/relation-schemas.js';
import type { APIView } from '../views/api-view.js';
import type { InputField } from '../views/operation.js';
import { permittedInput } from '../views/simulated-view.js';
import { attempt } from '../views/strict.js';
import { type Choices, choicesFor } from './choices.js';
import type { Field } from './fields.js';

export interface Input extends Omit<Field, 'id'> {
  /** Whether sending the current value back would replace what it stands for. */
  readonly isLossy?: boolean;
}

/** The choices that a page has looked for, so that its PUT and PATCH forms share one query. */
export type KnownChoices = Map<object, Choices | undefined>;

/** Null if the body is not known to be one object. `record` is what an update starts from. */
export async function inputsOf(
  writer: APIView,
  record: Record<string, unknown> | undefined,
  known: KnownChoices,
): Promise<Input[] | null> {
  const { request } = writer;
  const { fields, origin } = await permittedInput(writer);
  if (!fields) return null;
  const viewSource =
    writer instanceof GenericAPIView ? attempt(() => writer.getSource()) : undefined;
  const definition = origin && adapted(origin.definition as Definition, viewSource);
  const source = (definition?.source ?? viewSource) as typeof viewSource;

  const inputs: Input[] = [];
  for (const [name, schema] of Object.entries(fields)) {
    const current = record && Object.hasOwn(record, name) ? record[name] : undefined;
    // An empty box says nothing of a value that the record does not show.
    const mayOmit = schema.required !== true && schema.default === undefined;
    const isUnknown = record !== undefined && current === undefined && mayOmit;
    const input = { name, schema, current, isPartial: request.method === 'PATCH' || isUnknown };
    const field = definition?.fields.find((each) => wireName(definition, each.name) === name);
    if (!definition || !field) {
      inputs.push(input);
      continue;
    }
    if (!known.has(field)) known.set(field, await choicesFor(definition, field, source, request));
    const own = { ...input, ...(field.relation && relationInput(field.relation, schema, current)) };
    const isKept = request.method === 'PUT' && keepsIfOmitted(definition, field, own, origin.kind);
    inputs.push({ ...own, choices: known.get(field), isPartial: input.isPartial || isKept });
  }
  return inputs;
}

/** Whether a PUT is safer without a field that the user has left alone. */
function keepsIfOmitted(
  { access }: Definition,
  { name, relation }: DeclaredField,
  { schema, current }: Input,
  kind: string,
): boolean {
  if (relation) return current === undefined || schema.required !== true;
  return current === undefined && (kind === 'patch' || access.get(name)?.read !== undefined);
}

/** A relation that is written by key is edited as keys, however it is shown. */
function relationInput(field: RelationField, schema: InputField, shown: unknown): Partial<Input> {
  const { many } = field.relation;
  const blank = many ? '[]' : undefined;
  if (field.takes === 'children') {
    const { fields } = field.nesting!.definition!;
    const isShown = (key: string): boolean =>
      fields.some(({ name, writeOnly }) => name === key && !writeOnly);
    return { blank, isLossy: many && !identityFields(field).every(isShown) };
  }
  const keyOf = (row: unknown): unknown => (isRecord(row) ? row[keyMember(field) ?? ''] : row);
  const keys = [shown].flat().map(keyOf);
  const { description, required } = schema;
  return {
    schema: { ...takenAs(field, [keySchema(field, 'request')]), description, required },
    // Objects that do not show their keys tell nothing of the current value.
    current: keys.includes(undefined) ? undefined : many ? keys : keys[0],
    blank,
  };
}
