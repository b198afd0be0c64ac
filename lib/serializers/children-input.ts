// Validates the children that a client writes with their parent, such as an order's lines.

import { message } from '../core/messages.js';
import { isRecord } from '../core/objects.js';
import { toScalar } from '../data/fields.js';
import { type AnyRow, keyFields, keyOf, pick, rowKey } from '../data/source.js';
import {
  type Definition,
  type RelationField,
  adapted,
  wireName,
  withFields,
} from './definition.js';
import { nestedFromForm } from './form-input.js';
import { submissionsOf } from './keys-input.js';
import { copyKey, storedRelated } from './saving/entries.js';
import {
  type Candidate,
  type ValidationRun,
  candidate,
  pathTo,
  reject,
} from './validation-state.js';

type ValidateBatch = (
  definition: Definition,
  batch: Candidate[],
  run: ValidationRun,
) => Promise<void>;

/** The fields that tell a parent's children apart: those of their key, short of the parent's. */
export function identityFields({ relation }: RelationField): readonly string[] {
  const { to, isForward } = relation.joins[0];
  return keyFields(relation.source).filter((name) => isForward || !to.includes(name));
}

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
  const identity = identityFields(field);
  const declared = identity.map((each) => definition.fields.find(({ name }) => name === each));
  const isAssigned = declared.some((each) => each?.readOnly);
  /** The key that a child was sent with, if its serializer has that. */
  const keyIn = (sent: unknown): string | undefined => {
    if (!isRecord(sent) || identity.length === 0 || declared.includes(undefined)) return undefined;
    const values = identity.map((each) => [each, sent[wireName(definition, each)] ?? ''] as const);
    if (values.some(([, value]) => value === '')) return undefined;
    const parsed = values.map(([each, value]) => [
      each,
      toScalar(source.field(each)!, value) ?? value,
    ]);
    return keyOf(source, identity, Object.fromEntries(parsed) as AnyRow);
  };

  const groups = submissions.map(({ item: parent, entries }, at) => {
    const stored = loaded[at]!;
    const byKey = new Map(stored.map((row) => [keyOf(source, identity, row), row]));
    const seen = new Set<string>();
    const children = entries.map(({ sent, path }) => {
      const key = keyIn(sent);
      const instance = key === undefined ? (many ? undefined : stored[0]) : byKey.get(key);
      const child = candidate(definition, sent, path, instance, parent.isPartial && !!instance);
      // Another parent's child is as unknown here as one that does not exist.
      const isUnknown = key !== undefined && !instance && isAssigned;
      if (isUnknown || (key !== undefined && seen.has(key))) {
        const problem = message(isUnknown ? 'does_not_exist' : 'repeated_key');
        reject(child, pathTo(child, identity.at(-1)!), problem, run);
      }
      if (key !== undefined) seen.add(key);
      if (parent.instance && !isForward) {
        Object.assign(child.columns, copyKey(parent.instance, from, to));
      }
      return child;
    });
    return { parent, children };
  });

  const replaced = new Set(loaded.flat().map((row) => rowKey(source, row)));
  const all = groups.flatMap(({ children }) => children.filter(({ isValid }) => isValid));
  const context = { request: run.context.request, source };
  await validateBatch(definition, all, { ...run, context, replaced });

  for (const { parent, children } of groups) {
    if (!children.every(({ isValid }) => isValid)) {
      parent.isValid = false;
      continue;
    }
    // Its key is how `save` knows the child again.
    const values = children.map(({ values: own, instance }) =>
      Object.assign(own, instance && pick(instance, identity)),
    );
    parent.values[name] = many ? values : (values[0] ?? null);
  }
}
