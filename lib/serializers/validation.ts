// Validates input. It works on a batch of objects at a time, so that a list, or the lists nested
// in a list, cost the same few lookups as one object does.

import { message } from '../core/messages.js';
import { isRecord } from '../core/objects.js';
import { ImproperlyConfigured } from '../core/option-validators.js';
import type { AnyRow } from '../data/source.js';
import { NON_FIELD_ERRORS, ValidationError } from '../http/exceptions.js';
import { DEFAULT_LIMITS, depthAllowed } from '../http/limits.js';
import { parseMediaType } from '../http/media-type.js';
import { isDefaultMissingMessage } from './adapters/index.js';
import { type Definition, type Nesting, type Rule, ruleContext } from './definition.js';
import { FORM_TYPES, nestedFromForm } from './form-input.js';
import { validateOverStored } from './hidden-values.js';
import { checkLinkValues } from './hyperlink.js';
import { prepare } from './input.js';
import type { Validated } from './object-schema.js';
import type { SerializerContext } from './options.js';
import type { Shape } from './shape.js';
import { checkPrecision, checkRelated, checkUnique } from './source-checks.js';
import type { StandardIssue } from './standard-schema.js';
import {
  type Candidate,
  Issues,
  type Path,
  type ValidationRun,
  candidate,
  reject,
} from './validation-state.js';

export async function validateBody(
  definition: Definition,
  data: unknown,
  context: SerializerContext,
  mode: 'one' | 'partial' | 'many',
): Promise<AnyRow[]> {
  const limits = context.request?.frameworkSettings.limits ?? DEFAULT_LIMITS;
  const coerce = context.coerce ?? isFormOrQuery(data, context);
  const run = {
    context,
    issues: new Issues(limits.errors),
    coerce,
    partial: mode === 'partial',
    jsonDepth: depthAllowed(limits),
  };

  let batch: Candidate[] = [];
  if (mode !== 'many') batch = [candidate(data, [], context.instance as AnyRow | undefined)];
  else if (Array.isArray(data)) batch = data.map((item, index) => candidate(item, [index]));
  else run.issues.add([], message('not_a_list'));

  await validateBatch(definition, batch, run);
  run.issues.throwIfAny();
  return batch.map(({ values }) => values);
}

function isFormOrQuery(data: unknown, { request }: SerializerContext): boolean {
  if (!request) return false;
  const type = request.get('Content-Type');
  if (type !== 'application/json' && FORM_TYPES.includes(parseMediaType(type).type)) return true;
  return data === request.queryParams;
}

/** Stops early once there are more issues than can be reported. */
async function validateBatch(
  definition: Definition,
  all: Candidate[],
  run: ValidationRun,
): Promise<void> {
  const { issues } = run;
  for (const item of all) {
    if (issues.isFull) return;
    const { data, path } = item;
    const before = issues.count;
    if (isRecord(data)) await validateFields(definition, item, data, run);
    else issues.add(data === null ? path : [...path, NON_FIELD_ERRORS], message('not_an_object'));
    if (issues.count > before) item.isValid = false;
  }
  const batch = all.filter(({ data }) => isRecord(data));
  const { $checkValues } = run.context;
  if ($checkValues) for (const { values } of batch) await $checkValues(values);
  checkPrecision(definition, batch, run);
  checkLinkValues(definition, batch, run);
  for (const { name, nested, readOnly } of definition.fields) {
    if (nested && !readOnly && !issues.isFull) await validateNested(name, nested, batch, run);
  }
  for (const [name, rule] of definition.rules) {
    for (const item of batch) if (!issues.isFull) await applyFieldRule(name, rule, item, run);
  }
  if (definition.related.length > 0 && !issues.isFull) await checkRelated(definition, batch, run);
  if (definition.unique.length > 0 && !issues.isFull) await checkUnique(definition, batch, run);
  if (!definition.validate && !definition.schema.validateWhole) return;
  for (const item of batch) {
    if (item.isValid && !issues.isFull) await validateWhole(definition, item, run);
  }
}

async function validateFields(
  definition: Definition,
  item: Candidate,
  data: AnyRow,
  run: ValidationRun,
): Promise<void> {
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
  for (const { name, readOnly, nested } of fields) {
    if (readOnly || nested) continue;
    const before = issues.count;
    const raw = Object.hasOwn(data, name) ? data[name] : undefined;
    const value =
      raw === undefined
        ? raw
        : prepare(raw, shapes.input.member(name), [...item.path, name], options);
    if (issues.count > before) continue;
    if (value !== undefined) sent[name] = value;
    if (value !== undefined || !run.partial) names.push(name);
  }
  // A client may send back a response, so read-only and computed fields are not unknown.
  for (const name of rejectsUnknown ? Object.keys(data) : []) {
    const isKnown =
      fields.some((field) => field.name === name) || computed.some(([each]) => each === name);
    if (!isKnown) issues.add([...item.path, name], message('unknown_field'));
  }

  const validate = (stored: AnyRow): Promise<Validated> =>
    definition.schema.validateFields(names, sent, stored, issues.limit);
  const result = await (item.instance && definition.schema.readsStored
    ? validateOverStored(definition, storedFields(definition, item, names), sent, validate)
    : validate({}));
  Object.assign(item.values, result.values);
  for (const issue of result.issues) addIssue(issue, item, sent, shapes.input, issues);
}

/** The declared fields of the stored row, other than those that are being replaced. */
function storedFields({ fields }: Definition, { instance }: Candidate, replaced: string[]): AnyRow {
  if (!instance) return {};
  const stored = fields.filter(
    ({ name }) => instance[name] !== undefined && !replaced.includes(name),
  );
  return Object.fromEntries(stored.map(({ name }) => [name, instance[name]]));
}

/** An issue with an object that is present belongs under its `non_field_errors`. */
function addIssue(
  issue: StandardIssue,
  item: Candidate,
  data: AnyRow,
  root: Shape,
  issues: Issues,
): void {
  // It will only be counted, so its path need not be computed.
  if (issues.isFull) return issues.add([], '');
  const path = [...item.path];
  let value: unknown = data;
  let shape = root;
  for (const step of issue.path ?? []) {
    const key = String(typeof step === 'object' ? step.key : step);
    shape = Array.isArray(value) ? shape.item : shape.member(key);
    value = (value as AnyRow | null | undefined)?.[key];
    path.push(key);
  }
  const isObject = shape.types.has('object') && value !== undefined && value !== null;
  // A custom message for a missing value is kept.
  const isMissing = value === undefined && isDefaultMissingMessage(issue.message);
  issues.add(
    isObject ? [...path, NON_FIELD_ERRORS] : path,
    isMissing ? message('required') : issue.message.slice(0, 500),
  );
}

async function validateNested(
  name: string,
  nested: Nesting,
  batch: Candidate[],
  run: ValidationRun,
): Promise<void> {
  const groups: { parent: Candidate; children: Candidate[] }[] = [];
  for (const parent of batch) {
    const path = [...parent.path, name];
    const raw = (parent.data as AnyRow)[name];
    const data = run.coerce ? nestedFromForm(raw, nested.many, run.jsonDepth) : raw;
    if (data === undefined) {
      if (!run.partial) reject(parent, path, message('required'), run);
    } else if (!nested.many) {
      groups.push({ parent, children: [candidate(data, path)] });
    } else if (Array.isArray(data)) {
      groups.push({
        parent,
        children: data.map((each, index) => candidate(each, [...path, index])),
      });
    } else {
      reject(parent, path, message('not_a_list'), run);
    }
  }
  // A nested value replaces the old one entirely, and is not stored in the view's source.
  const inner = { ...run, partial: false, context: { request: run.context.request } };
  await validateBatch(
    nested.definition,
    groups.flatMap(({ children }) => children),
    inner,
  );

  for (const { parent, children } of groups) {
    const values = children.map((child) => child.values);
    if (children.every(({ isValid }) => isValid)) {
      parent.values[name] = nested.many ? values : values[0];
    } else parent.isValid = false;
  }
}

async function applyFieldRule(
  name: string,
  rule: Rule,
  item: Candidate,
  run: ValidationRun,
): Promise<void> {
  const value = item.values[name];
  if (value === undefined || (await applyRule(rule, value, [...item.path, name], item, run))) {
    return;
  }
  delete item.values[name];
}

async function validateWhole(
  definition: Definition,
  item: Candidate,
  run: ValidationRun,
): Promise<void> {
  const stored = storedFields(definition, item, Object.keys(item.values));
  const whole = { ...storedFields(definition, item, []), ...item.values };
  const refine = async (row: AnyRow): Promise<Validated> => {
    const result = await definition.schema.validateWhole?.({ ...whole, ...row });
    return { values: {}, issues: result?.issues ?? [] };
  };
  const { issues } = await validateOverStored(definition, stored, item.values, refine);
  for (const issue of issues) addIssue(issue, item, whole, definition.shapes.input, run.issues);
  if (issues.length > 0) item.isValid = false;
  else if (definition.validate) await applyRule(definition.validate, whole, item.path, item, run);
}

async function applyRule(
  rule: Rule,
  value: unknown,
  path: Path,
  item: Candidate,
  run: ValidationRun,
): Promise<boolean> {
  try {
    if ((await rule(value as never, ruleContext(run.context, item.instance))) === undefined) {
      return true;
    }
  } catch (error) {
    if (!(error instanceof ValidationError)) throw error;
    const before = run.issues.count;
    run.issues.addAll(path, error.detail, isRecord(value) && !(value instanceof Date));
    if (run.issues.count === before) run.issues.add(path, error.message);
    return (item.isValid = false);
  }
  // A returned `false` or message was meant as a rejection, and must not count as success.
  throw new ImproperlyConfigured(
    "A serializer's rule returned a value. Return nothing, and refuse by throwing a ValidationError.",
  );
}
