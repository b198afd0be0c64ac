// The checks that need a data source. Each makes one lookup for a whole batch.

import { message } from '../core/messages.js';
import { ImproperlyConfigured } from '../core/option-validators.js';
import { duplicateMessage } from '../data/constraint-violations.js';
import { identityOf } from '../data/fields.js';
import {
  type AnyRow,
  type AnySource,
  VALUES_PER_QUERY,
  findByValues,
  keyOf,
} from '../data/source.js';
import { type Definition, relationScope } from './definition.js';
import { type Candidate, type ValidationRun, reject } from './validation-state.js';

export async function checkRelated(
  { related }: Definition,
  batch: Candidate[],
  run: ValidationRun,
): Promise<void> {
  for (const [name, relation] of related) {
    const { source, references: field = source.primaryKey } = relation;
    const references = batch.flatMap((item) => {
      const value = item.values[name] ?? [];
      if (!Array.isArray(value)) return [{ item, id: value, index: [] }];
      return value.map((id: unknown, index) => ({ item, id, index: [index] }));
    });
    if (references.length === 0) continue;

    const where = await relationScope(relation, run.context);
    const ids = references.map(({ id }) => id);
    const rows = await findByValues(source, field, ids, { where });
    const info = source.field(field);
    const found = new Set(rows.map((row) => identityOf(info, row[field])));
    for (const { item, id, index } of references) {
      if (found.has(identityOf(info, id))) continue;
      reject(item, [...item.path, name, ...index], message('does_not_exist'), run);
      delete item.values[name];
    }
  }
}

/** Concurrent writes can both pass this check. Only the source's own constraint prevents that. */
export async function checkUnique(
  definition: Definition,
  batch: Candidate[],
  run: ValidationRun,
): Promise<void> {
  const source = definition.source ?? run.context.source;
  if (!source && definition.isUniqueImplied) return;
  if (!source) {
    throw new ImproperlyConfigured(
      `${definition.owner} has "unique" fields, and nowhere to look. Give it a "source" option.`,
    );
  }
  const isComparable = (name: string): boolean => (source.field(name)?.type ?? 'other') !== 'other';
  for (const names of definition.unique) {
    if (definition.isUniqueImplied && !names.every(isComparable)) continue;
    const checked = batch
      .filter(
        ({ values, isValid }) =>
          (isValid || names.length === 1) && names.some((name) => name in values),
      )
      .map((item) => ({ item, row: { ...item.instance, ...item.values } }))
      .filter(({ row }) => names.every((name) => (row[name] ?? null) !== null));
    const taken = await findDuplicates(
      source,
      names,
      checked.map(({ row }) => row),
    );

    for (const { item, row } of checked) {
      const key = keyOf(source, names, row);
      const self = item.instance && keyOf(source, [source.primaryKey], item.instance);
      if (taken.get(key)?.some((rowKey) => rowKey !== self)) {
        const [field, detail] = duplicateMessage(names);
        reject(item, [...item.path, field], detail, run);
      }
      taken.set(key, ['this batch']);
    }
  }
}

/** The primary keys of the stored rows that have the same values as each of these rows. */
async function findDuplicates(
  source: AnySource,
  names: readonly string[],
  rows: AnyRow[],
): Promise<Map<string, string[]>> {
  const [first = '', ...others] = names;
  const rowsPerQuery = Math.floor(VALUES_PER_QUERY / names.length);
  const byKey = new Map<string, string[]>();
  for (let start = 0; start < rows.length; start += rowsPerQuery) {
    const chunk = rows.slice(start, start + rowsPerQuery);
    const valuesOf = (name: string): unknown[] => [...new Set(chunk.map((row) => row[name]))];
    const where = Object.fromEntries(others.map((name) => [`${name}__in`, valuesOf(name)]));
    for (const row of await findByValues(source, first, valuesOf(first), { where })) {
      const key = keyOf(source, names, row);
      // Two are enough to tell whether any row differs from the one being updated.
      const [earlier] = byKey.get(key) ?? [];
      const rowKey = keyOf(source, [source.primaryKey], row);
      byKey.set(key, earlier === undefined ? [rowKey] : [earlier, rowKey]);
    }
  }
  return byKey;
}
