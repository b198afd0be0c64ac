// Stores validated values together with their relations: links, and children. It works on a batch
// of rows at a time, in one transaction, and reports a refusal where the client sent its cause.

import { isDeepStrictEqual } from 'node:util';
import { message } from '../core/messages.js';
import { ImproperlyConfigured } from '../core/option-validators.js';
import { loadRelated } from '../data/related-rows.js';
import { relationScope } from '../data/relation-scopes.js';
import { filledFromScope } from '../data/scope.js';
import { type AnyRow, type DataSource, keyOf, pick, withKeys } from '../data/source.js';
import { batches, createEach, firstOutside, inTransaction } from '../data/writes.js';
import { NON_FIELD_ERRORS, NotFound } from '../http/exceptions.js';
import { childDefinition, identityFields } from './children-input.js';
import { type Definition, type RelationField, adapted, wireName } from './definition.js';
import { nullKey } from './keys-input.js';
import type { SerializerContext } from './options.js';
import { type Change, resolveKeys, setLinks } from './save-keys.js';
import { type Path, errorAt } from './validation-state.js';
import { attributeViolation } from './violations.js';

/** One row to store: a new one, or else changes to `instance`. */
export interface Entry {
  readonly values: AnyRow;
  readonly instance?: AnyRow | undefined;
  readonly path: Path;
}

/** Writes the rows themselves, whose values are all columns. Returns them in the same order. */
export type Store = (entries: readonly Entry[]) => Promise<AnyRow[]>;

/** What a serializer's `save` does. */
export async function saveOne(
  base: Definition,
  values: AnyRow,
  context: SerializerContext,
): Promise<AnyRow> {
  const definition = adapted(base, context.source);
  const source = (definition.source ?? context.source) as DataSource | undefined;
  if (!source)
    throw new ImproperlyConfigured(`${base.owner} has nowhere to save. Pass { source }.`);
  const instance = context.instance as AnyRow | undefined;
  const store: Store = async ([entry]) => {
    if (!instance) return [await source.create(entry!.values)];
    const rows = await source.update({ where: withKeys(source, [instance]) }, entry!.values);
    if (rows.length === 0) throw new NotFound(message('row_gone'));
    return rows;
  };
  try {
    return (await saveAll(definition, [{ values, instance, path: [] }], context, store))[0]!;
  } catch (error) {
    throw attributeViolation(error, definition, [], 'onCreate');
  }
}

export function saveAll(
  definition: Definition | undefined,
  entries: readonly Entry[],
  context: SerializerContext,
  store: Store,
): Promise<AnyRow[]> {
  if (!definition || !hasMoreThanColumns(definition)) return store(entries);
  const writesOthers = definition.fields.some(
    ({ name, relation }) =>
      relation?.takes &&
      (relation.takes === 'children' || relation.creates || relation.relation.many) &&
      entries.some(({ values }) => values[name] !== undefined),
  );
  const work = (): Promise<AnyRow[]> => saveBatch(definition, entries, context, store);
  return writesOthers ? inTransaction(definition.source as DataSource, work) : work();
}

export function hasMoreThanColumns({ virtual, fields }: Definition): boolean {
  return virtual.length > 0 || fields.some(({ relation }) => relation);
}

async function saveBatch(
  definition: Definition,
  entries: readonly Entry[],
  context: SerializerContext,
  store: Store,
): Promise<AnyRow[]> {
  const relations = definition.fields.filter(({ relation }) => relation?.takes);
  const others = [...definition.virtual, ...relations.map(({ name }) => name)];
  const columns = entries.map(({ values }) =>
    pick(
      values,
      Object.keys(values).filter((name) => !others.includes(name)),
    ),
  );
  const changesOf = (name: string, field: RelationField): Change[] =>
    entries.flatMap(({ values, instance, path }, index) => {
      const [value, base] = [values[name], [...path, wireName(definition, name)]];
      if (value === undefined) return [];
      const list: unknown[] = field.relation.many
        ? (value as unknown[])
        : value === null
          ? []
          : [value];
      const items = list.map((each, at) => ({
        value: each,
        path: field.relation.many ? [...base, at] : base,
      }));
      return [{ index, instance, items }];
    });

  // A row that holds the foreign key is stored after what it refers to, and before that is deleted.
  const later: (() => Promise<void>)[] = [];
  for (const { name, relation: field } of relations) {
    const { from, to, isForward } = field!.relation.joins[0];
    if (!isForward) continue;
    // A foreign key that the app has set itself wins.
    const isSet = ({ index }: Change): boolean =>
      from.every((each) => columns[index]![each] !== undefined);
    const changes = changesOf(name, field!).filter((change) => !isSet(change));
    if (changes.length === 0) continue;
    const related =
      field!.takes === 'keys'
        ? await resolveKeys(field!, changes, context)
        : await saveChildren(
            field!,
            changes,
            () => ({}),
            context,
            (work) => void later.push(work),
          );
    for (const [at, { index, items }] of changes.entries()) {
      const [row] = related[at]!;
      const key = row
        ? Object.fromEntries(from.map((each, i) => [each, row[to[i]!]]))
        : nullKey(field!, { definition });
      const own = from.filter((each) => row && columns[index]![each] !== undefined);
      const source = definition.source!;
      if (keyOf(source, own, key) !== keyOf(source, own, columns[index]!)) {
        throw errorAt(items[0]!.path, message('does_not_exist'));
      }
      Object.assign(columns[index]!, key);
    }
  }

  const rows = await store(entries.map((entry, at) => ({ ...entry, values: columns[at]! })));
  for (const work of later) await work();

  for (const { name, relation: field } of relations) {
    const { from, to, isForward } = field!.relation.joins[0];
    // An update may have changed the key that the related rows refer to.
    const changes = changesOf(name, field!).map((change) => ({
      ...change,
      instance: change.instance && rows[change.index],
    }));
    if (isForward || changes.length === 0) continue;
    if (field!.takes === 'keys') {
      await setLinks(field!, changes, rows, context);
      continue;
    }
    const keyOfParent = ({ index }: Change): AnyRow =>
      Object.fromEntries(to.map((each, at) => [each, rows[index]![from[at]!]]));
    await saveChildren(field!, changes, keyOfParent, context, (work) => work());
  }
  return rows;
}

/** Makes each parent's children, within the scope, those that were sent. Returns them by parent. */
async function saveChildren(
  field: RelationField,
  changes: readonly Change[],
  keyOfParent: (change: Change) => AnyRow,
  context: SerializerContext,
  whenLinked: (work: () => Promise<void>) => void | Promise<void>,
): Promise<AnyRow[][]> {
  const { relation } = field;
  const { source, many } = relation;
  const identity = identityFields(field);
  const instances = changes.flatMap(({ instance }) => (instance ? [instance] : []));
  const loaded =
    instances.length > 0
      ? await loadRelated(relation, instances, context, { isLocking: true })
      : [];
  const storedOf = new Map(instances.map((instance, at) => [instance, loaded[at]!]));

  const unlisted = new Set(loaded.flat());
  const groups = changes.map((change) => {
    const stored = storedOf.get(change.instance!) ?? [];
    const byKey = new Map(stored.map((row) => [keyOf(source, identity, row), row]));
    return change.items.map(({ value, path }): Entry => {
      const values = { ...(value as AnyRow), ...keyOfParent(change) };
      const hasKey = identity.length > 0 && identity.every((name) => values[name] !== undefined);
      const instance = hasKey
        ? byKey.get(keyOf(source, identity, values))
        : many
          ? undefined
          : stored[0];
      unlisted.delete(instance!);
      return { values, instance, path };
    });
  });
  await whenLinked(async () => {
    for (const rows of batches([...unlisted]))
      await source.delete({ where: withKeys(source, rows) });
  });

  const definition = childDefinition(field);
  const scope = await relationScope(relation, context);
  const entries = groups.flat();
  const rows = await saveBatch(definition, entries, { request: context.request, source }, (list) =>
    storeChildren(
      definition,
      source,
      list.map((entry) =>
        entry.instance ? entry : { ...entry, values: filledFromScope(source, scope, entry.values) },
      ),
    ),
  );
  // A child's scope may lead through a parent that is yet to refer to it.
  const check = async (): Promise<void> => {
    const outside = entries[await firstOutside(source, scope, rows)];
    if (outside)
      throw errorAt([...outside.path, NON_FIELD_ERRORS], message('related_out_of_scope'));
  };
  await whenLinked(check);
  let next = 0;
  return groups.map(({ length }) => rows.slice(next, (next += length)));
}

/** Updates the children that have changed, and then creates the new ones. */
async function storeChildren(
  definition: Definition,
  source: DataSource,
  entries: readonly Entry[],
): Promise<AnyRow[]> {
  const refuse = (error: unknown, { path }: Entry): never => {
    throw attributeViolation(error, definition, path, "its serializer's onCreate");
  };
  const rows = new Map<Entry, AnyRow>();
  for (const entry of entries) {
    const { values, instance } = entry;
    if (!instance) continue;
    const changed = Object.keys(values).filter(
      (name) => !isDeepStrictEqual(values[name], instance[name]),
    );
    const selection = { where: withKeys(source, [instance]) };
    const updating =
      changed.length > 0 ? source.update(selection, pick(values, changed)) : undefined;
    const [row = instance] = (await updating?.catch((error) => refuse(error, entry))) ?? [];
    rows.set(entry, row);
  }
  const fresh = entries.filter(({ instance }) => !instance);
  const created = await createEach(
    source,
    fresh.map(({ values }) => values),
    (error, index) => refuse(error, fresh[index]!),
  );
  fresh.forEach((entry, at) => rows.set(entry, created[at]!));
  return entries.map((entry) => rows.get(entry)!);
}
