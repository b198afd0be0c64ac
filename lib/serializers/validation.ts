// Validates input. It works on a batch of objects at a time, so that a list, or the lists nested
// in a list, cost the same few lookups as one object does.

import { message } from '../core/messages.js';
import { isRecord } from '../core/objects.js';
import { ImproperlyConfigured } from '../core/option-validators.js';
import { isDate, isError } from '../core/realms.js';
import type { AnyRow, DataSource } from '../data/source.js';
import { type FieldErrors, NON_FIELD_ERRORS, ValidationError } from '../http/exceptions.js';
import { DEFAULT_LIMITS, depthAllowed } from '../http/limits.js';
import { restrictFields } from './access.js';
import { changesNothing, validateChildren } from './children-input.js';
import {
  type Definition,
  type Nesting,
  type Rule,
  adapted,
  ruleContext,
  wireName,
  withFields,
} from './definition.js';
import { addIssue, fromWire, storedFields, validateFields } from './field-input.js';
import { sendsForm, structured } from './form-data.js';
import { nestedFromForm } from './form-input.js';
import { validateOverStored } from './hidden-values.js';
import { checkLinkValues } from './hyperlink.js';
import { validateKeys } from './keys-input.js';
import type { Validated } from './object-schema.js';
import type { SerializerContext } from './options.js';
import { checkForeignKeys, checkPrecision, checkRelated, checkUnique } from './source-checks.js';
import { unsentRelations } from './stored-relations.js';
import {
  type Candidate,
  Issues,
  type Path,
  type ValidationRun,
  candidate,
  pathTo,
  reject,
} from './validation-state.js';

export async function validateBody(
  base: Definition,
  sent: unknown,
  context: SerializerContext,
  mode: 'one' | 'partial' | 'many',
): Promise<AnyRow[]> {
  const definition = adapted(base, context.source);
  const limits = context.request?.frameworkSettings.limits ?? DEFAULT_LIMITS;
  const run: ValidationRun = {
    context,
    issues: new Issues(limits.errors),
    coerce: context.coerce ?? isFormOrQuery(sent, context),
    jsonDepth: depthAllowed(limits),
    finalizers: [],
    tally: { relatedItems: 0 },
  };

  const data = run.coerce ? structured(sent, definition, context) : sent;
  let batch: Candidate[] = [];
  if (mode !== 'many') {
    const instance = context.instance as AnyRow | undefined;
    batch = [candidate(definition, data, [], instance, mode === 'partial')];
  } else if (Array.isArray(data)) {
    batch = data.map((item, index) => candidate(definition, item, [index]));
  } else run.issues.add([], message('not_a_list'));

  await validateBatch(definition, batch, run);
  run.issues.throwIfAny();
  for (const finalize of run.finalizers) await finalize();
  return batch.map(({ values }) => values);
}

function isFormOrQuery(data: unknown, { request }: SerializerContext): boolean {
  if (!request) return false;
  return sendsForm(request) || data === request.queryParams;
}

/** Stops early once there are more issues than can be reported. */
async function validateBatch(
  definition: Definition,
  all: Candidate[],
  run: ValidationRun,
): Promise<void> {
  const { issues, context } = run;
  const source = (definition.source ?? context.source) as DataSource | undefined;
  for (const item of all) {
    if (issues.isFull) return;
    const { data, path, instance } = item;
    const before = issues.count;
    if (isRecord(data)) {
      const sent = (item.data = fromWire(definition, data));
      if (definition.access.size > 0) await restrictFields(item, run);
      const kept = (instance && definition.keptFields?.(sent, instance, source)) ?? [];
      item.definition = withFields(item.definition, kept, { readOnly: true });
      await validateFields(item, data, run);
    } else issues.add(data === null ? path : [...path, NON_FIELD_ERRORS], message('not_an_object'));
    if (issues.count > before) item.isValid = false;
  }
  const batch = all.filter(({ data }) => isRecord(data));
  const writing = (at: number): Candidate[] =>
    batch.filter((item) => !item.definition.fields[at]!.readOnly);

  // Keys are looked up within their relation's own scope, and the view's may depend on them.
  for (const [at, { name, relation }] of definition.fields.entries()) {
    if (relation?.takes === 'keys') await validateKeys(name, relation, writing(at), run);
  }
  await context.$checkValues?.(batch.map(({ values, columns }) => ({ ...columns, ...values })));
  checkPrecision(definition, batch, run);
  checkLinkValues(definition, batch, run);
  for (const [at, { name, nested, relation }] of definition.fields.entries()) {
    if (issues.isFull) return;
    if (nested) await validateNested(name, nested, writing(at), run);
    if (relation?.takes !== 'children') continue;
    await validateChildren(name, relation, writing(at), run, validateBatch);
  }
  for (const [name, rule] of definition.rules) {
    for (const item of batch) if (!issues.isFull) await applyFieldRule(name, rule, item, run);
  }
  if (definition.related.length > 0 && !issues.isFull) await checkRelated(definition, batch, run);
  if (source?.$relations && !issues.isFull) await checkForeignKeys(source, batch, run);
  if (definition.onCreate ?? definition.onUpdate) {
    for (const item of batch) run.finalizers.push(() => addServerValues(item, run));
  }
  if (definition.unique.length > 0 && !issues.isFull) await checkUnique(definition, batch, run);
  if (!definition.validate && !definition.schema.validateWhole) return;
  const valid = batch.filter(({ isValid }) => isValid);
  const unsent = definition.validate ? await unsentRelations(definition, valid, run) : [];
  for (const [at, item] of valid.entries()) {
    if (!issues.isFull) await validateWhole(item, unsent[at], run);
  }
}

/** The values that the server sets win over the client's. */
async function addServerValues(
  item: Candidate,
  { context, replaced }: ValidationRun,
): Promise<void> {
  const { definition, instance, values } = item;
  // A child is listed to keep it, which is no update.
  if (replaced && changesNothing(item)) return;
  const option = instance || item.isPartial ? 'onUpdate' : 'onCreate';
  const added = (await definition[option]?.({ ...values }, ruleContext(context, instance))) ?? {};
  if (!isRecord(added) || isError(added)) {
    throw new ImproperlyConfigured(
      `${definition.owner}'s ${option} must return an object of values.`,
    );
  }
  for (const [name, value] of Object.entries(added)) {
    if (value === undefined) delete values[name];
    else values[name] = value;
  }
}

async function validateNested(
  name: string,
  nested: Nesting,
  batch: Candidate[],
  run: ValidationRun,
): Promise<void> {
  const groups: { parent: Candidate; children: Candidate[] }[] = [];
  for (const parent of batch) {
    const path = pathTo(parent, name);
    const definition = nested.definition ?? parent.definition;
    const raw = (parent.data as AnyRow)[name];
    const data = run.coerce ? nestedFromForm(raw, nested.many, run.jsonDepth) : raw;
    if (data === undefined) {
      if (!parent.isPartial) reject(parent, path, message('required'), run);
    } else if (!nested.many) {
      groups.push({ parent, children: [candidate(definition, data, path)] });
    } else if (Array.isArray(data)) {
      const children = data.map((each, index) => candidate(definition, each, [...path, index]));
      groups.push({ parent, children });
    } else {
      reject(parent, path, message('not_a_list'), run);
    }
  }
  // A nested value replaces the old one entirely, and is not stored in the view's source.
  const inner = { ...run, replaced: undefined, context: { request: run.context.request } };
  const all = groups.flatMap(({ children }) => children);
  if (nested.definition) await validateBatch(nested.definition, all, inner);
  else for (const child of all) if (!run.issues.isFull) await validateBy(nested, child, inner);

  for (const { parent, children } of groups) {
    const values = children.map((child) => child.values);
    if (children.every(({ isValid }) => isValid)) {
      parent.values[name] = nested.many ? values : values[0];
    } else parent.isValid = false;
  }
}

/** Validates one object by a serializer that the app has implemented itself. */
async function validateBy(
  { serializer }: Nesting,
  item: Candidate,
  { context, coerce, issues }: ValidationRun,
): Promise<void> {
  try {
    Object.assign(item.values, await serializer.validate(item.data, { ...context, coerce }));
  } catch (error) {
    if (!(error instanceof ValidationError)) throw error;
    const before = issues.count;
    issues.addAll(item.path, error.detail, true);
    if (issues.count === before) issues.add(item.path, error.message);
    item.isValid = false;
  }
}

async function applyFieldRule(
  name: string,
  rule: Rule,
  item: Candidate,
  run: ValidationRun,
): Promise<void> {
  const value = item.values[name];
  if (value === undefined || (await applyRule(rule, value, pathTo(item, name), item, run))) {
    return;
  }
  delete item.values[name];
}

async function validateWhole(
  item: Candidate,
  unsent: AnyRow | undefined,
  run: ValidationRun,
): Promise<void> {
  const { definition } = item;
  const stored = storedFields(item, Object.keys(item.values));
  const whole = { ...storedFields(item, []), ...item.values };
  const refine = async (row: AnyRow): Promise<Validated> => {
    const result = await definition.schema.validateWhole?.({ ...whole, ...row });
    return { values: {}, issues: result?.issues ?? [] };
  };
  const { issues } = await validateOverStored(definition, stored, item.values, refine);
  for (const issue of issues) addIssue(issue, item, whole, run.issues);
  if (issues.length > 0) item.isValid = false;
  else if (definition.validate) {
    await applyRule(definition.validate, { ...unsent, ...whole }, item.path, item, run);
  }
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
    const errors = path === item.path ? onWire(item.definition, error.detail) : error.detail;
    run.issues.addAll(path, errors, isRecord(value) && !isDate(value));
    if (run.issues.count === before) run.issues.add(path, error.message);
    return (item.isValid = false);
  }
  // A returned `false` or message was meant as a rejection, and must not count as success.
  throw new ImproperlyConfigured(
    "A serializer's rule returned a value. Return nothing, and refuse by throwing a ValidationError.",
  );
}

/** A rule across fields knows them by the names that they have in a row. */
function onWire(definition: Definition, errors: FieldErrors[string]): FieldErrors[string] {
  if (!isRecord(errors)) return errors;
  const entries = Object.entries(errors).map(([name, each]) => [wireName(definition, name), each]);
  return Object.fromEntries(entries) as FieldErrors;
}
