// Plans a SELECT that also has its rows' to-one relations, their aggregates and their total.
//
// The rows are sliced in a derived table, and the rest is added outside it. So nothing is joined or
// counted for a row that is sorted and then skipped.

import { memoize } from '../../core/memoize.js';
import type { Prefetch } from '../prefetch.js';
import { Clauses, clausesOf, joinOn } from './clauses.js';
import { type Sql, alias, list, sql } from './fragments.js';
import type { Select } from './select.js';

/** The total repeats the condition's parameters, of which a statement may have only so many. */
const MAX_REPEATED_VALUES = 1000;

/** One table's part of a result. */
export interface Selected {
  /** Its columns, as the outer query names them. */
  readonly clauses: Clauses;
  readonly aggregates: readonly Sql[];
}

export interface PrefetchingParts {
  /** The source's own table, and then the one of each join. */
  readonly tables: readonly Selected[];
  readonly total: Sql | undefined;
  readonly sortKeys: readonly (readonly [string, Sql])[];
  readonly from: Sql;
  readonly orderBy: readonly Sql[];
}

/** Adds to the select's key, and returns a function that builds the statement. */
export function planPrefetching(
  clauses: Clauses,
  select: Select,
  { aggregates, joins }: Pick<Prefetch, 'aggregates' | 'joins'>,
  wantsTotal: boolean,
): () => PrefetchingParts {
  const { key, order, isForCursor } = select;
  const hasTotal = wantsTotal && key.isCacheable && key.size <= MAX_REPEATED_VALUES;
  key.shape += hasTotal ? 'total' : 'prefetch';
  const planned = [{ join: undefined, aggregates }, ...joins].map(({ join, aggregates }, at) => {
    const derived = derivedTable(join ? clausesOf.get(join.source)! : clauses, at);
    key.shape += `with${join?.id ?? ''}`;
    return { derived, values: aggregates.map((each) => derived.aggregate(each, key)) };
  });

  return () => {
    const parts = select.build();
    const page = planned[0]!.derived;
    const joined = parts.joins.map(({ table, on }) => sql` inner join ${table} on ${on}`);
    const rows = sql`from ${clauses.table}${list(joined, '')}${parts.where && sql` where ${parts.where}`}`;
    const inner = order.map((_, at) => alias(`sort${at}`));
    const outer = inner.map((name) => sql`${page.table}.${name}`);
    const orderBy = (keys: readonly Sql[]): Sql[] =>
      clauses.orderBy(
        order,
        keys.map((each) => () => each),
      );

    const sorted = parts.sortedBy.map((each, at) => sql`${each} as ${inner[at]}`);
    const slice = [
      sql`select ${list([...renamedColumns(clauses), ...sorted])} ${rows}`,
      order.length > 0 && sql` order by ${list(orderBy(inner))}`,
      parts.limit && sql` limit ${parts.limit}`,
      parts.offset && sql` offset ${parts.offset}`,
    ].filter((clause) => !!clause);
    const related = joins.map(({ join }, at) => {
      const [other, { derived }] = [clausesOf.get(join.source)!, planned[at + 1]!];
      const on = joinOn(join, [page.column(join.from[0]!)], [derived.column(join.to[0]!)]);
      return sql` left join (select ${list(renamedColumns(other))} from ${other.table}) ${derived.table} on ${on}`;
    });

    return {
      tables: planned.map(({ derived, values }) => ({
        clauses: derived,
        aggregates: values.map((value) => value()),
      })),
      total: hasTotal ? sql`(select count(*) ${rows})` : undefined,
      sortKeys: (isForCursor ? order : []).map(({ field }, at) => [
        field,
        clauses.dialect.spelling.select(outer[at]!, false),
      ]),
      from: sql`(${list(slice, '')}) ${page.table}${list(related, '')}`,
      orderBy: orderBy(outer),
    };
  };
}

/** An ORM's casing option spells a column's name, so only it could refer to one by that. */
function renamedColumns({ columns }: Clauses): Sql[] {
  return [...columns.values()].map(({ name }, at) => sql`${name} as ${alias(`column${at}`)}`);
}

const derivedTables = memoize((_clauses: Clauses): Clauses[] => []);

/** The clauses of a derived table that has `renamedColumns`, and is the nth of its statement. */
function derivedTable(clauses: Clauses, position: number): Clauses {
  const derive = (): Clauses => {
    const table = alias(`table${position}`);
    const columns = [...clauses.columns].map(
      ([field, column], at) =>
        [field, { ...column, name: sql`${table}.${alias(`column${at}`)}` }] as const,
    );
    return new Clauses(table, clauses.schema, new Map(columns));
  };
  return (derivedTables(clauses)[position] ??= derive());
}
