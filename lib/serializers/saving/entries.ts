// What is stored: a batch of rows, and what each of them has for one relation.

import { loadRelated, type LoadOptions } from '../../data/related-rows.js';
import type { AnyRow, SourceRelation } from '../../data/source.js';
import { type Definition, type RelationField, wireName } from '../definition.js';
import type { SerializerContext } from '../options.js';
import type { Path } from '../validation-state.js';

/** One row to store: a new one, or else changes to `instance`. `path` is where the client sent it. */
export interface Entry {
  readonly values: AnyRow;
  readonly instance?: AnyRow | undefined;
  readonly path: Path;
}

/** Writes the rows themselves, whose values are all columns. Returns them in the same order. */
export type Store = (entries: readonly Entry[]) => Promise<AnyRow[]>;

/** What the entry at `index` has for a relation: a list, even for a to-one relation. */
export interface Change {
  readonly index: number;
  readonly instance: AnyRow | undefined;
  readonly items: readonly { readonly value: unknown; readonly path: Path }[];
}

export function changesOf(
  definition: Definition,
  name: string,
  { relation: { many } }: RelationField,
  entries: readonly Entry[],
): Change[] {
  return entries.flatMap(({ values: { [name]: value }, instance, path }, index) => {
    if (value === undefined) return [];
    const base = [...path, wireName(definition, name)];
    const list = many ? (value as unknown[]) : value === null ? [] : [value];
    const items = list.map((each, at) => ({ value: each, path: many ? [...base, at] : base }));
    return [{ index, instance, items }];
  });
}

/** The rows that each parent is related to now. A parent that is not stored yet has none. */
export async function storedRelated(
  relation: SourceRelation,
  parents: readonly (AnyRow | undefined)[],
  context: SerializerContext,
  options?: LoadOptions,
): Promise<AnyRow[][]> {
  const stored = parents.filter((parent) => parent !== undefined);
  const groups = stored.length > 0 ? await loadRelated(relation, stored, context, options) : [];
  let next = 0;
  return parents.map((parent) => (parent ? groups[next++]! : []));
}

/** Deals a flat list out again, to groups of these sizes. */
export function regroup<T>(list: readonly T[], groups: readonly { length: number }[]): T[][] {
  let next = 0;
  return groups.map(({ length }) => list.slice(next, (next += length)));
}

/** The values of some fields, under the names of the fields that must equal them. */
export function copyKey(row: AnyRow, from: readonly string[], to: readonly string[]): AnyRow {
  return Object.fromEntries(to.map((name, at) => [name, row[from[at]!]]));
}
