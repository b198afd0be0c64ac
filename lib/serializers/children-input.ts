// Validates the children that a client writes with their parent, such as an order's lines.

import { isDeepStrictEqual } from 'node:util';
import { message } from '../core/messages.js';
import { type AnyRow, pick, rowKey } from '../data/source.js';
import { ChildKeys, identityFields } from './child-keys.js';
import { type Definition, type RelationField, adapted, withFields } from './definition.js';
import { nestedFromForm } from './form-input.js';
import { submissionsOf } from './keys-input.js';
import { copyKey, storedRelated } from './saving/entries.js';
import { declaredValues } from './stored-relations.js';
import {
  type Candidate,
  type ValidateBatch,
  type ValidationRun,
  candidate,
  pathTo,
  reject,
} from './validation-state.js';

/** The children's definition, in which whatever refers to the parent is read-only. */
export function childDefinition({ relation, nesting }: RelationField): Definition {
  const definition = adapted(nesting!.definition!, relation.source);
  const { to, isForward } = relation.joins[0];
  const toParent = definition.fields.filter(({ name, relation: own }) => {
    const join = own?.relation.joins[0];
    return join ? join.isForward && join.from.join() === to.join() : to.includes(name);
  });
  const names = isForward ? [] : toParent.map(({ name }) => name);
  return withFields(definition, names, { readOnly: true });
}

export async function validateChildren(
  name: string,
  field: RelationField,
  batch: readonly Candidate[],
  run: ValidationRun,
  validateBatch: ValidateBatch,
): Promise<void> {
  const { relation } = field;
  const { source, many } = relation;
  const { from, to, isForward } = relation.joins[0];
  const submissions = await submissionsOf(name, field, batch, run, (sent) =>
    nestedFromForm(sent, many, run.jsonDepth),
  );
  const instances = submissions.map(({ item }) => item.instance);
  const loaded = await storedRelated(relation, instances, run.context, { isLocking: true });

  const definition = childDefinition(field);
  const replaced = new Set(loaded.flat().map((row) => rowKey(source, row)));
  const inner = { ...run, context: { request: run.context.request, source }, replaced };
  const keys = new ChildKeys(field, definition);
  const bodies = submissions.flatMap(({ entries }) => entries.map(({ sent }) => sent));
  const storedKeys = await keys.asStored(bodies, inner, validateBatch);

  let next = 0;
  const groups = submissions.map(({ item: parent, entries }, at) => {
    const byKey = new Map(loaded[at]!.map((row) => [keys.ofRow(row), row]));
    const seen = new Set<string>();
    const children = entries.map(({ sent, path }) => {
      const [asSent, asStored] = [keys.asSent(sent), storedKeys[next++]];
      const key = keys.trustsSent && asSent && byKey.has(asSent) ? asSent : (asStored ?? asSent);
      const instance = key === undefined ? (many ? undefined : loaded[at]![0]) : byKey.get(key);
      const child = candidate(definition, sent, path, instance, parent.isPartial && !!instance);
      // Another parent's child is as unknown here as one that does not exist.
      const isUnknown = key !== undefined && !instance && keys.isAssigned;
      if (isUnknown || (key !== undefined && seen.has(key))) {
        const problem = message(isUnknown ? 'does_not_exist' : 'repeated_key');
        reject(child, pathTo(child, keys.field), problem, run);
      }
      if (key !== undefined) seen.add(key);
      if (parent.instance && !isForward) {
        Object.assign(child.columns, copyKey(parent.instance, from, to));
      }
      return child;
    });
    return { parent, children };
  });
  const all = groups.flatMap(({ children }) => children.filter(({ isValid }) => isValid));
  await validateBatch(definition, all, inner);

  for (const { parent, children } of groups) {
    if (children.every(({ isValid }) => isValid)) {
      const values = children.map((child) => wholeValues(child, identityFields(field), run));
      parent.values[name] = many ? values : (values[0] ?? null);
    } else parent.isValid = false;
  }
}

/**
 * A child as it will be, so that its parent's rules and hooks can add up quantities that a PATCH has
 * not sent. Its key is how `save` knows it again, which then writes only what has changed.
 */
function wholeValues(
  { definition, instance, values }: Candidate,
  identity: readonly string[],
  { finalizers }: ValidationRun,
): AnyRow {
  if (!instance) return values;
  const merged = (): AnyRow => ({
    ...declaredValues(definition, instance),
    ...values,
    ...pick(instance, identity),
  });
  const whole = merged();
  finalizers.push(() => {
    // Its own `onUpdate` has run by now, and may have removed a value.
    for (const name of Object.keys(whole)) delete whole[name];
    Object.assign(whole, merged());
  });
  return whole;
}

/** Whether a stored child was sent as it is. One that has sent a list, or children, counts as changed. */
export function changesNothing({ definition, instance, values, columns }: Candidate): boolean {
  const isToOne = (name: string): boolean =>
    definition.fields.some(
      ({ name: own, relation }) =>
        own === name && relation?.takes === 'keys' && !relation.creates && !relation.relation.many,
    );
  const sent = Object.entries({ ...columns, ...values }).filter(([name]) => !isToOne(name));
  return !!instance && sent.every(([name, value]) => isDeepStrictEqual(value, instance[name]));
}
