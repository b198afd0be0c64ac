// The fields that sum up a relation: its count, or whether it has any row, or the user's.
// All of a batch's are one query, and none at all if they came with its rows.

import type { Aggregate } from '../data/predicates.js';
import { aggregateFor, loadAggregates, selectedAggregates } from '../data/related-rows.js';
import type { AnyRow } from '../data/source.js';
import {
  type DeclaredField,
  type Definition,
  type RelationField,
  ruleContext,
} from './definition.js';
import type { FieldSelection, SerializerContext } from './options.js';

export function isAggregate({ form }: RelationField): boolean {
  return form === 'count' || form === 'exists' || form === 'includesUser';
}

/** The fields whose values the source must work out. No relation includes an anonymous user. */
function askedFields(
  { fields }: Definition,
  context: SerializerContext,
  selection: FieldSelection | undefined,
): DeclaredField[] {
  return fields.filter(({ name, relation }) => {
    if (!relation || !isAggregate(relation) || selection?.fields?.has(name) === false) return false;
    return relation.form !== 'includesUser' || ruleContext(context).request.isAuthenticated;
  });
}

/** What to select with rows that this definition is to show. */
export async function aggregatesOf(
  definition: Definition,
  context: SerializerContext,
  selection: FieldSelection | undefined,
): Promise<Aggregate[]> {
  const aggregates: Aggregate[] = [];
  for (const field of askedFields(definition, context, selection)) {
    const { relation, form, key } = field.relation!;
    const where = form === 'includesUser' ? { [`${key}__in`]: [context.request!.user!.id] } : {};
    aggregates.push(
      await aggregateFor(relation, form === 'count' ? form : 'exists', context, where),
    );
  }
  return aggregates;
}

/** The value of each such field, in each row. */
export async function aggregateValues(
  definition: Definition,
  rows: readonly AnyRow[],
  context: SerializerContext,
  selection: FieldSelection | undefined,
): Promise<(name: string, row: AnyRow) => number | boolean> {
  const asked = askedFields(definition, context, selection);
  let values = rows.map(selectedAggregates);
  if (asked.length > 0 && (context.$selectedFor !== definition || values.includes(undefined))) {
    const aggregates = await aggregatesOf(definition, context, selection);
    values = await loadAggregates(
      definition.source!,
      rows,
      aggregates,
      asked[0]!.relation!.relation.label,
    );
  }
  const byRow = new Map(rows.map((row, at) => [row, values[at]]));
  return (name, row) => {
    const at = asked.findIndex((field) => field.name === name);
    if (at < 0) return false;
    const value = byRow.get(row)![at]!;
    return asked[at]!.relation!.form === 'count' ? value : value > 0;
  };
}
