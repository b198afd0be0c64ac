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
import { type Candidate, type Run, refuse } from './candidate.js';
import { type Definition, ruleContext } from './definition.js';

export async function checkRelated(
  { related }: Definition,
  batch: Candidate[],
  run: Run,
): Promise<void> {
  for (const [name, relation] of related) {
    const { source, references: field = source.primaryKey } = relation;
    const references = batch.flatMap((item) => {
      const value = item.values[name] ?? [];
      if (!Array.isArray(value)) return [{ item, id: value, index: [] }];
      return value.map((id: unknown, index) => ({ item, id, index: [index] }));
    });
    if (references.length === 0) continue;

    const scope = relation.scope ? [await relation.scope(ruleContext(run.context).request)] : [];
    const ids = references.map(({ id }) => id);
    const rows = await findByValues(source, field, ids, { where: { $and: scope } });
    const info = source.field(field);
    const found = new Set(rows.map((row) => identityOf(info, row[field])));
    for (const { item, id, index } of references) {
      if (found.has(identityOf(info, id))) continue;
      refuse(item, [...item.path, name, ...index], message('does_not_exist'), run);
      delete item.values[name];
    }
  }
}

/** A race can still slip a duplicate past this. The source's own constraint is what stops that. */
export async function checkUnique(
  definition: Definition,
  batch: Candidate[],
  run: Run,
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
    const claims = batch
      .filter(
        ({ values, isValid }) =>
          (isValid || names.length === 1) && names.some((name) => name in values),
      )
      .map((item) => ({ item, row: { ...item.instance, ...item.values } }))
      .filter(({ row }) => names.every((name) => (row[name] ?? null) !== null));
    const taken = await holders(
      source,
      names,
      claims.map(({ row }) => row),
    );

    for (const { item, row } of claims) {
      const key = keyOf(source, names, row);
      const self = item.instance && keyOf(source, [source.primaryKey], item.instance);
      if (taken.get(key)?.some((holder) => holder !== self)) {
        const [field, detail] = duplicateMessage(names);
        refuse(item, [...item.path, field], detail, run);
      }
      taken.set(key, ['this batch']);
    }
  }
}

/** The primary keys of the stored rows that hold each of these rows' values. */
async function holders(
  source: AnySource,
  names: readonly string[],
  rows: AnyRow[],
): Promise<Map<string, string[]>> {
  const [first = '', ...others] = names;
  const rowsPerQuery = Math.floor(VALUES_PER_QUERY / names.length);
  const byKey = new Map<string, string[]>();
  for (let start = 0; start < rows.length; start += rowsPerQuery) {
    const some = rows.slice(start, start + rowsPerQuery);
    const valuesOf = (name: string): unknown[] => [...new Set(some.map((row) => row[name]))];
    const where = Object.fromEntries(others.map((name) => [`${name}__in`, valuesOf(name)]));
    for (const row of await findByValues(source, first, valuesOf(first), { where })) {
      const key = keyOf(source, names, row);
      // Two are enough to tell whether any is another row than the one being updated.
      const [earlier] = byKey.get(key) ?? [];
      const holder = keyOf(source, [source.primaryKey], row);
      byKey.set(key, earlier === undefined ? [holder] : [earlier, holder]);
    }
  }
  return byKey;
}
