// Runs a query's plan on rows in memory, with whatever a relation's loader asks for besides.

import { type RowsOf, aggregator, follower, matcher, sorted } from './matching.js';
import { EXTRA_VALUES, type Extras } from './predicates.js';
import type { QueryPlan } from './query.js';
import { type AnyRow, type AnySource, keyOf } from './source.js';

export function selectRows(
  source: AnySource,
  { condition, order, offset, limit }: QueryPlan,
  extras: Extras | undefined,
  rowsOf: RowsOf,
): AnyRow[] {
  const matching = rowsOf(source).filter(matcher(source, condition, rowsOf));
  const rows = sorted(source, matching, order, rowsOf);
  const all = extras ? withExtras(source, rows, extras, rowsOf) : rows;
  return all.slice(offset, limit === null ? undefined : offset + limit);
}

/** The loader itself applies `each`, as it must for a custom source. */
function withExtras(
  source: AnySource,
  rows: readonly AnyRow[],
  { aggregates = [], link }: Extras,
  rowsOf: RowsOf,
): AnyRow[] {
  const readers = aggregates.map((aggregate) => aggregator(source, aggregate, rowsOf));
  const withValues = (row: AnyRow, linked: unknown[]): AnyRow => {
    const values = [...linked, ...readers.map((read) => read(row))];
    return values.length > 0 ? { ...row, [EXTRA_VALUES]: values } : row;
  };
  if (!link) return rows.map((row) => withValues(row, []));

  const { from, to } = link.join;
  const back = { ...link.join, source: link.source, from: to, to: from };
  const linksTo = follower({ join: back, condition: link.condition }, rowsOf);
  return rows.flatMap((row) => {
    const distinct = new Map(
      linksTo(row).map((each) => [keyOf(link.source, link.fields, each), each]),
    );
    return [...distinct.values()].map((each) =>
      withValues(
        row,
        link.fields.map((name) => each[name]),
      ),
    );
  });
}
