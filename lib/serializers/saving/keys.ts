// Stores a relation that is written by key: finds or creates the related rows, and sets the links.

import { message } from '../../core/messages.js';
import { ImproperlyConfigured } from '../../core/option-validators.js';
import { Violation } from '../../data/constraint-violations.js';
import { identityOf } from '../../data/fields.js';
import { addLinks, linkBetween, removeLinks } from '../../data/links.js';
import { findByKeys } from '../../data/lookup.js';
import { isPlainToOne } from '../../data/prefetch.js';
import { relationScope } from '../../data/relation-scopes.js';
import { filledFromScope } from '../../data/scope.js';
import { type AnyRow, keyOf } from '../../data/source.js';
import { createEach, isDuplicate } from '../../data/writes.js';
import type { RelationField } from '../definition.js';
import type { SerializerContext } from '../options.js';
import { errorAt } from '../validation-state.js';
import { type Change, regroup, storedRelated } from './entries.js';

/** The rows that each change's keys name. A hook may have altered the keys, so they are found anew. */
export async function resolveKeys(
  { relation, key, creates }: RelationField,
  changes: readonly Change[],
  context: SerializerContext,
): Promise<AnyRow[][]> {
  const { source, label } = relation;
  const items = changes.flatMap((change) => change.items);
  if (items.length === 0) return changes.map(() => []);
  const where = await relationScope(relation, context);
  const keys = items.map(({ value }) => [value]);
  const find = (): Promise<AnyRow[][]> => findByKeys(source, [key!], keys, { where });
  const identify = (value: unknown): string => identityOf(source.field(key!), value);

  const validated = isPlainToOne(relation) && context.$prefetched?.find(source, key!, keys.flat());
  let found = validated || (await find());
  const duplicates = new Set<string>();
  const missing = new Map(
    items.filter((_, at) => found[at]!.length === 0).map((item) => [identify(item.value), item]),
  );
  if (creates && missing.size > 0) {
    // In one order, so that two requests that create the same rows cannot deadlock.
    const sorted = [...missing.keys()].sort().map((each) => missing.get(each)!);
    const list = sorted.map(({ value }) => filledFromScope(source, where, { [key!]: value }));
    await createEach(source, list, (error, index) => {
      const { value, path } = sorted[index]!;
      // Another request may have just created it, or another spelling of it.
      if (isDuplicate(error)) return void duplicates.add(identify(value));
      if (!(error instanceof Violation)) throw errorAt(path, message('invalid_value'), error);
      if (error.reason !== 'required') throw errorAt(path, message(error.reason), error.cause);
      throw new ImproperlyConfigured(
        `A new row of ${label} needs a value for "${error.fields.join()}". ` +
          "Give that a default, or have the relation's scope state it.",
      );
    });
    found = await find();
  }

  const rows = items.map(({ value, path }, at) => {
    const [row, another] = found[at]!;
    if (row && !another) return row;
    const ifMissing = duplicates.has(identify(value)) ? 'unique' : 'related_out_of_scope';
    throw errorAt(path, message(row ? 'ambiguous_key' : creates ? ifMissing : 'does_not_exist'));
  });
  return regroup(
    rows,
    changes.map((change) => change.items),
  );
}

/** Makes each row's links those that were sent. A link to a row outside the scope is left alone. */
export async function setLinks(
  field: RelationField,
  changes: readonly Change[],
  rows: readonly AnyRow[],
  context: SerializerContext,
): Promise<void> {
  const { relation } = field;
  const [first, second] = [relation.joins[0], relation.joins[1]!];
  const identify = (link: AnyRow): string =>
    keyOf(first.source, [...first.to, ...second.from], link);
  const related = await resolveKeys(field, changes, context);

  const wanted = new Map<string, AnyRow>();
  for (const [at, { index, items }] of changes.entries()) {
    for (const [position, row] of related[at]!.entries()) {
      const link = linkBetween(relation, rows[index]!, row);
      if (!link) throw errorAt(items[position]!.path, message('does_not_exist'));
      wanted.set(identify(link), link);
    }
  }
  const instances = changes.map(({ instance }) => instance);
  const linked = await storedRelated(relation, instances, context, { fields: second.to });
  const stored = linked.flatMap((list, at) =>
    list.map((row) => linkBetween(relation, instances[at]!, row)!),
  );

  const unlisted = stored.filter((link) => !wanted.delete(identify(link)));
  await removeLinks(relation, unlisted);
  try {
    await addLinks(
      relation,
      [...wanted.keys()].sort().map((each) => wanted.get(each)!),
    );
  } catch (error) {
    if (!(error instanceof Violation) || error.reason === 'required') throw error;
    const path = changes.find(({ items }) => items.length > 0)!.items[0]!.path.slice(0, -1);
    throw errorAt(path, message(error.reason), error.cause);
  }
}
