// Validates the fields of one object that its schema describes.

import { message } from '../core/messages.js';
import type { AnyRow } from '../data/source.js';
import { NON_FIELD_ERRORS } from '../http/exceptions.js';
import { isDefaultMissingMessage } from './adapters/index.js';
import { type Definition, wireName } from './definition.js';
import { validateOverStored } from './hidden-values.js';
import { prepare } from './input.js';
import type { Validated } from './object-schema.js';
import type { StandardIssue } from './standard-schema.js';
import { trimField } from './trimming.js';
import { type Candidate, type Issues, type ValidationRun, pathTo } from './validation-state.js';

/** What was sent, under the names that the fields have in a row. */
export function fromWire(definition: Definition, body: AnyRow): AnyRow {
  if (definition.wireNames.size === 0) return body;
  const names = definition.fields.map(({ name }) => [name, wireName(definition, name)] as const);
  const sent = names.filter(([, wire]) => Object.hasOwn(body, wire));
  return Object.fromEntries(sent.map(([name, wire]) => [name, body[wire]]));
}

/** `body` is the object as it was sent. */
export async function validateFields(
  item: Candidate,
  body: AnyRow,
  run: ValidationRun,
): Promise<void> {
  const { definition } = item;
  const data = item.data as AnyRow;
  const { fields, shapes, computed, rejectsUnknown, dropsUnknown } = definition;
  const { coerce, jsonDepth, issues } = run;
  const options = {
    coerce,
    jsonDepth,
    issues,
    rejectUnknown: definition.rejectsNestedUnknown,
    dropUnknown: dropsUnknown,
  };
  const sent: AnyRow = {};
  const names: string[] = [];
  for (const field of fields) {
    const { name } = field;
    if (field.readOnly || field.nested || field.relation) continue;
    const before = issues.count;
    let value = Object.hasOwn(data, name) ? data[name] : undefined;
    if (value !== undefined) {
      value = prepare(value, shapes.input.member(name), pathTo(item, name), options);
      if (issues.count === before) value = trimField(value, field, item, run);
    }
    if (issues.count > before) continue;
    if (value !== undefined) sent[name] = value;
    if (value !== undefined || !item.isPartial) names.push(name);
  }
  // A client may send back a response, so read-only and computed fields are not unknown.
  for (const key of rejectsUnknown ? Object.keys(body) : []) {
    const isKnown =
      fields.some(({ name }) => wireName(definition, name) === key) ||
      computed.some(([name]) => wireName(definition, name) === key);
    if (!isKnown) issues.add([...item.path, key], message('unknown_field'));
  }

  const validate = (stored: AnyRow): Promise<Validated> =>
    definition.schema.validateFields(names, sent, stored, issues.limit);
  const result = await (item.instance && definition.schema.readsStored
    ? validateOverStored(definition, storedFields(item, names), sent, validate)
    : validate({}));
  Object.assign(item.values, result.values);
  for (const issue of result.issues) addIssue(issue, item, sent, issues);
}

/** The declared fields of the stored row, other than those that are being replaced. */
export function storedFields({ definition, instance }: Candidate, replaced: string[]): AnyRow {
  if (!instance) return {};
  const stored = definition.fields.filter(
    ({ name }) => instance[name] !== undefined && !replaced.includes(name),
  );
  return Object.fromEntries(stored.map(({ name }) => [name, instance[name]]));
}

/** An issue with an object that is present belongs under its `non_field_errors`. */
export function addIssue(
  issue: StandardIssue,
  item: Candidate,
  data: AnyRow,
  issues: Issues,
): void {
  // It will only be counted, so its path need not be computed.
  if (issues.isFull) return issues.add([], '');
  const path = [...item.path];
  let value: unknown = data;
  let shape = item.definition.shapes.input;
  for (const step of issue.path ?? []) {
    const key = String(typeof step === 'object' ? step.key : step);
    shape = Array.isArray(value) ? shape.item : shape.member(key);
    value = (value as AnyRow | null | undefined)?.[key];
    path.push(path.length === item.path.length ? wireName(item.definition, key) : key);
  }
  const isObject = shape.types.has('object') && value !== undefined && value !== null;
  // A custom message for a missing value is kept.
  const isMissing = value === undefined && isDefaultMissingMessage(issue.message);
  issues.add(
    isObject ? [...path, NON_FIELD_ERRORS] : path,
    isMissing ? message('required') : issue.message.slice(0, 500),
  );
}
