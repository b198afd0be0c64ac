// Stores validated values together with their relations: links, and children. It works on a batch
// of rows at a time, in one transaction, and reports a refusal where the client sent its cause.

import { message } from '../../core/messages.js';
import { ImproperlyConfigured } from '../../core/option-validators.js';
import { type AnyRow, type DataSource, keyOf, pick, withKeys } from '../../data/source.js';
import { inTransaction } from '../../data/writes.js';
import { NotFound } from '../../http/exceptions.js';
import { type Definition, adapted } from '../definition.js';
import { nullKey } from '../keys-input.js';
import type { SerializerContext } from '../options.js';
import { errorAt } from '../validation-state.js';
import { saveChildren } from './children.js';
import { type Entry, type Store, changesOf, copyKey } from './entries.js';
import { resolveKeys, setLinks } from './keys.js';
import { attributeViolation } from './violations.js';

/** What a serializer's `save` does. */
export async function saveOne(
  base: Definition,
  values: AnyRow,
  context: SerializerContext,
): Promise<AnyRow> {
  const definition = adapted(base, context.source);
  const source = (definition.source ?? context.source) as DataSource | undefined;
  if (!source) {
    throw new ImproperlyConfigured(`${base.owner} has nowhere to save. Pass { source }.`);
  }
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
  const relations = definition.fields.flatMap(({ name, relation: field }) =>
    field?.takes ? [{ name, field, join: field.relation.joins[0] }] : [],
  );
  for (const { name, relation } of definition.fields) {
    if (relation?.takes !== null || !entries.some(({ values }) => name in values)) continue;
    throw new ImproperlyConfigured(
      `${definition.owner} was given a value for "${name}", which is not writable. ` +
        "Set its foreign key, or call its source's link() once the row is stored.",
    );
  }
  const others = [...definition.virtual, ...relations.map(({ name }) => name)];
  const isColumn = (name: string): boolean => !others.includes(name);
  const columns = entries.map(({ values }) => pick(values, Object.keys(values).filter(isColumn)));

  // A row that holds the foreign key is stored after what it refers to, and before that is deleted.
  const afterwards: (() => Promise<void>)[] = [];
  for (const { name, field, join } of relations.filter((each) => each.join.isForward)) {
    const setIn = (index: number): string[] =>
      join.from.filter((each) => columns[index]![each] !== undefined);
    // A foreign key that the app has set itself wins.
    const changes = changesOf(definition, name, field, entries).filter(
      ({ index }) => setIn(index).length < join.from.length,
    );
    if (changes.length === 0) continue;
    const parents = {
      keyOf: () => ({}),
      onceLinked: (work: () => Promise<void>) => void afterwards.push(work),
      saveBatch,
    };
    const related = await (field.takes === 'keys'
      ? resolveKeys(field, changes, context)
      : saveChildren(field, changes, context, parents));

    for (const [at, { index, items }] of changes.entries()) {
      const [row] = related[at]!;
      const key = row ? copyKey(row, join.to, join.from) : nullKey(field, definition);
      // The tenant's part of a composite key may be set already.
      const shared = (values: AnyRow): string => keyOf(definition.source!, setIn(index), values);
      if (row && shared(key) !== shared(columns[index]!)) {
        throw errorAt(items[0]!.path, message('does_not_exist'));
      }
      Object.assign(columns[index]!, key);
    }
  }

  const rows = await store(entries.map((entry, at) => ({ ...entry, values: columns[at]! })));
  for (const work of afterwards) await work();

  // An update may have changed the key that the related rows refer to.
  const stored = entries.map((entry, at) => ({ ...entry, instance: entry.instance && rows[at] }));
  for (const { name, field, join } of relations.filter((each) => !each.join.isForward)) {
    const changes = changesOf(definition, name, field, stored);
    if (changes.length === 0) continue;
    if (field.takes === 'keys') await setLinks(field, changes, rows, context);
    else {
      await saveChildren(field, changes, context, {
        keyOf: ({ index }) => copyKey(rows[index]!, join.from, join.to),
        onceLinked: (work) => work(),
        saveBatch,
      });
    }
  }
  return rows;
}
