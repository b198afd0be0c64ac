// The fields that sum up a relation: its count, or whether it has any row, or the user's.
// All of a batch's are one query, and none at all if they came with its rows.

import { type Awaitable, andThen, mapInOrder } from '../core/awaitable.js';
import type { Aggregate } from '../data/predicates.js';
import { selectedAggregates } from '../data/prefetch.js';
import { aggregateFor, loadAggregates } from '../data/related-rows.js';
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
export function askedFields(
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
export function aggregatesOf(
  definition: Definition,
  context: SerializerContext,
  selection: FieldSelection | undefined,
): Awaitable<Aggregate[]> {
  return mapInOrder(askedFields(definition, context, selection), ({ relation: field }) => {
    const { relation, form, key } = field!;
    const where = form === 'includesUser' ? { [`${key}__in`]: [context.request!.user!.id] } : {};
    return aggregateFor(relation, form === 'count' ? form : 'exists', context, where);
  });
}

/** The value of one such field, in one row. */
export type ValueOf = (name: string, row: AnyRow) => number | boolean;

export function aggregateValues(
  definition: Definition,
  rows: readonly AnyRow[],
  context: SerializerContext,
  selection: FieldSelection | undefined,
): Awaitable<ValueOf> {
  const asked = askedFields(definition, context, selection);
  const selected = rows.map((row) => selectedAggregates.get(row));
  const areKnown = context.$selectedFor === definition && !selected.includes(undefined);
  const loading =
    asked.length === 0 || areKnown
      ? selected
      : andThen(aggregatesOf(definition, context, selection), (aggregates) =>
          loadAggregates(definition.source!, rows, aggregates, asked[0]!.relation!.relation.label),
        );
  return andThen<(readonly number[] | undefined)[], ValueOf>(loading, (values) => {
    const byRow = new Map(rows.map((row, at) => [row, values[at]]));
    return (name, row) => {
      const at = asked.findIndex((field) => field.name === name);
      if (at < 0) return false;
      const value = byRow.get(row)![at]!;
      return asked[at]!.relation!.form === 'count' ? value : value > 0;
    };
  });
}
