// Stores a relation that is written as nested objects: makes each parent's children those that were sent.

import { message } from '../../core/messages.js';
import { relationScope } from '../../data/relation-scopes.js';
import { filledFromScope } from '../../data/scope.js';
import { type AnyRow, type DataSource, withKeys } from '../../data/source.js';
import { batches, createEach, firstOutside } from '../../data/writes.js';
import { NON_FIELD_ERRORS } from '../../http/exceptions.js';
import { ChildKeys, fieldThatSets, identityFields } from '../child-keys.js';
import { childDefinition } from '../children-input.js';
import { type Definition, type RelationField, wireName } from '../definition.js';
import type { SerializerContext } from '../options.js';
import { errorAt } from '../validation-state.js';
import {
  type Change,
  type Entry,
  type Store,
  changesOf,
  copyKey,
  regroup,
  storedRelated,
} from './entries.js';
import { resolveKeys } from './keys.js';
import { updateAll } from './updates.js';
import { attributeViolation } from './violations.js';

/** What the children need of their parents' own write. */
export interface Parents {
  /** The fields by which a child refers to its parent. */
  keyOf(change: Change): AnyRow;
  /** Runs work once the parents refer to their new children, if it is they that hold the key. */
  onceLinked(work: () => Promise<void>): void | Promise<void>;
  /** Stores the children with relations of their own. */
  saveBatch(
    definition: Definition,
    entries: readonly Entry[],
    context: SerializerContext,
    store: Store,
  ): Promise<AnyRow[]>;
}

/** Returns the children by parent. Those outside the relation's scope are left alone. */
export async function saveChildren(
  field: RelationField,
  changes: readonly Change[],
  context: SerializerContext,
  parents: Parents,
): Promise<AnyRow[][]> {
  const { relation } = field;
  const { source, many } = relation;
  const definition = childDefinition(field);
  const keys = new ChildKeys(field, definition);
  const instances = changes.map(({ instance }) => instance);
  const stored = await storedRelated(relation, instances, context, { isLocking: true });
  const scope = await relationScope(relation, context);

  const given = changes.map((change) =>
    change.items.map(({ value, path }): Entry => ({
      values: { ...(value as AnyRow), ...parents.keyOf(change) },
      path,
    })),
  );
  await completeKeys(field, definition, given.flat(), context);

  const unlisted = new Set(stored.flat());
  const groups = given.map((group, at) => {
    const byKey = new Map(stored[at]!.map((row) => [keys.ofRow(row), row]));
    return group.map(({ values, path }): Entry => {
      const key = keys.ofRow(values);
      const instance = key === undefined ? (many ? undefined : stored[at]![0]) : byKey.get(key);
      if (instance) unlisted.delete(instance);
      else if (key !== undefined && keys.isAssigned && isSequence(source, keys.field)) {
        // A new row under this key would be in the way of the next one that the source numbers.
        throw errorAt([...path, wireName(definition, keys.field)], message('does_not_exist'));
      }
      return { values, instance, path };
    });
  });
  await parents.onceLinked(async () => {
    for (const rows of batches([...unlisted])) {
      await source.delete({ where: withKeys(source, rows) });
    }
  });

  const entries = groups.flat();
  const refuse = (error: unknown, { path }: Entry): never => {
    throw attributeViolation(error, definition, path, "its serializer's onCreate");
  };
  const store: Store = async (list) => {
    const rows = await updateAll(
      source,
      list.filter(({ instance }) => instance),
      refuse,
    );
    const fresh = list.filter(({ instance }) => !instance);
    const values = fresh.map((entry) => filledFromScope(source, scope, entry.values));
    const created = await createEach(source, values, (error, at) => refuse(error, fresh[at]!));
    fresh.forEach((entry, at) => rows.set(entry, created[at]!));
    return list.map((entry) => rows.get(entry)!);
  };
  const rows = await parents.saveBatch(
    definition,
    entries,
    { request: context.request, source },
    store,
  );

  await parents.onceLinked(async () => {
    const outside = entries[await firstOutside(source, scope, rows)];
    if (outside) {
      throw errorAt([...outside.path, NON_FIELD_ERRORS], message('related_out_of_scope'));
    }
  });
  return regroup(rows, groups);
}

function isSequence(source: DataSource, name: string): boolean {
  const isGenerated = source.$table?.columns.get(name)?.isGenerated ?? name === source.primaryKey;
  return isGenerated && ['integer', 'bigint'].includes(source.field(name)!.type);
}

/** Adds the parts of their keys that children have as a relation, as a member has `user`. */
async function completeKeys(
  field: RelationField,
  definition: Definition,
  entries: readonly Entry[],
  context: SerializerContext,
): Promise<void> {
  for (const column of identityFields(field)) {
    const { name = '', relation: setter } = fieldThatSets(definition, column) ?? {};
    if (setter?.takes !== 'keys') continue;
    const lacking = entries.filter(({ values }) => values[column] === undefined);
    const changes = changesOf(definition, name, setter, lacking);
    const { from, to } = setter.relation.joins[0];
    for (const [at, [row]] of (await resolveKeys(setter, changes, context)).entries()) {
      if (row) lacking[changes[at]!.index]!.values[column] = copyKey(row, to, from)[column];
    }
  }
}
