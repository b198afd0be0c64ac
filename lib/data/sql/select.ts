// Plans a source's SELECT: its rows, and whatever a cursor or a relation's loader needs with them.

import type { Extras, Predicate } from '../predicates.js';
import type { Prefetch } from '../prefetch.js';
import type { PlannedKey, QueryPlan } from '../query.js';
import { isUnique } from '../relate.js';
import type { LockMode } from '../source.js';
import { type Clauses, clausesOf, joinOn } from './clauses.js';
import { type Sql, StatementKey, alias, list, raw, sql } from './fragments.js';
import { type Joined, withLinkJoins } from './link-joins.js';

/** The key under which a cursor's query selects its sort keys as they are stored. */
export const SORT_KEYS = '$sortKeys';

export interface SelectOptions {
  readonly lock?: LockMode | undefined;
  readonly isForCursor?: boolean | undefined;
  readonly extras?: Extras | undefined;
  readonly prefetch?: Prefetch | undefined;
  readonly total?: { count?: number | undefined } | undefined;
}

/** Which rows of the source's table a statement reads. */
export interface Rows {
  /** What stands in for that table, if anything does. */
  readonly from?: Sql;
  readonly joins: readonly Joined[];
  readonly where: Sql | undefined;
}

export interface SelectParts extends Rows {
  /** For a cursor: what to select under `SORT_KEYS`, by field. */
  readonly sortKeys: readonly (readonly [string, Sql])[];
  /** What to select under `EXTRA_VALUES`, by position: the fields of the link, and then numbers. */
  readonly linkKeys: readonly Sql[];
  readonly aggregates: readonly Sql[];
  /** The value of each key of the order, without its direction. */
  readonly sortedBy: readonly Sql[];
  readonly orderBy: readonly Sql[];
  readonly limit: Sql | undefined;
  readonly offset: Sql | undefined;
}

/** A statement whose values are in its key. An adapter that has cached its shape need not build it. */
export interface Count {
  readonly key: StatementKey;
  build(): Rows;
}

export interface Select
  extends Count, Pick<Extras, 'fields' | 'link'>, Pick<SelectOptions, 'prefetch' | 'total'> {
  readonly order: readonly PlannedKey[];
  readonly lock: LockMode | undefined;
  readonly isForCursor: boolean;
  readonly readSortKey: (selected: unknown) => string;
  build(): SelectParts;
}

/** A derived table that the source's own is joined to, with the link's fields in it. */
interface Keyed extends Joined {
  readonly keys: Sql[];
}

export function planCount(clauses: Clauses, condition: Predicate): Count {
  const key = new StatementKey('count');
  const [rest, joins] = withLinkJoins(clauses, condition, key);
  const where = clauses.where(rest, key);
  return { key, build: () => ({ joins: joins.map((join) => join()), where: where?.() }) };
}

export function planSelect(
  clauses: Clauses,
  { condition, order, offset, limit }: QueryPlan,
  { lock, isForCursor = false, extras = {}, prefetch, total }: SelectOptions,
): Select {
  const { fields, aggregates = [], link, each } = extras;
  const { spelling } = clauses.dialect;
  // Only PostgreSQL allows an offset without a limit.
  const slice =
    offset > 0 ? [limit ?? Number.MAX_SAFE_INTEGER, offset] : limit === null ? [] : [limit];
  const key = new StatementKey(`find${lock ?? ''}${+isForCursor}${slice.length}`);
  if (fields ?? each) key.shape += JSON.stringify([fields, each?.by]);

  const sortKeys = order.map((sortKey) => clauses.sortKey(sortKey, key));
  // A lock would take the joined rows too.
  const [rest, joins = []] = (lock ?? each) ? [condition] : withLinkJoins(clauses, condition, key);
  const where = clauses.where(rest, key, link !== undefined);
  const values = aggregates.map((aggregate) => clauses.aggregate(aggregate, key));
  const links = link && linkTable(clauses, link, key);
  const most = each && key.add(each.limit);
  const [rows, skipped] = slice.map((value) => key.add(value));

  const build = (): SelectParts => {
    let joined = links?.();
    let [filter, orderBy] = [where?.(), clauses.orderBy(order, sortKeys)];
    if (each) {
      const by = joined?.keys ?? each.by.map((field) => clauses.column(field));
      joined = ranked(clauses, { by, orderBy, filter, joined, most: most! });
      [filter, orderBy] = [undefined, [rank('rank')]];
    }
    return {
      sortKeys: (isForCursor ? order : []).map(({ field, of }, at) => [
        field,
        spelling.select(sortKeys[at]!(), of !== undefined),
      ]),
      linkKeys: joined?.keys ?? [],
      aggregates: values.map((value) => value()),
      joins: [...joins.map((join) => join()), ...(joined ? [joined] : [])],
      where: filter,
      sortedBy: sortKeys.map((sortKey) => sortKey()),
      orderBy,
      limit: rows,
      offset: skipped,
    };
  };
  const readSortKey = spelling.read;
  return { key, order, lock, isForCursor, fields, link, prefetch, total, readSortKey, build };
}

function linkTable(
  clauses: Clauses,
  { source, join, condition, fields }: NonNullable<Extras['link']>,
  key: StatementKey,
): () => Keyed {
  const link = clausesOf.get(source)!;
  key.shape += `link${join.id}(`;
  const where = link.where(condition, key)!;
  key.shape += ')';

  return () => {
    const all = [...fields, ...join.from];
    const selected = all.map((field, at) => sql`${link.column(field)} as ${alias(`key${at}`)}`);
    const select = raw(isUnique(source, all) ? 'select' : 'select distinct');
    const named = all.map((_, at) => sql`${alias('link')}.${alias(`key${at}`)}`);
    const theirs = join.to.map((field) => clauses.column(field));
    return {
      table: sql`(${select} ${list(selected)} from ${link.table} where ${where()}) ${alias('link')}`,
      on: joinOn(join, named.slice(fields.length), theirs),
      keys: named.slice(0, fields.length),
    };
  };
}

function rank(name: string): Sql {
  return sql`${alias('ranked')}.${alias(name)}`;
}

interface Ranking {
  readonly by: Sql[];
  readonly orderBy: Sql[];
  readonly filter: Sql | undefined;
  readonly joined: Keyed | undefined;
  readonly most: Sql;
}

/** The keys of the first rows of each group. */
function ranked(clauses: Clauses, { by, orderBy, filter, joined, most }: Ranking): Keyed {
  const own = clauses.schema.key.map((field) => clauses.column(field));
  const keys = joined?.keys ?? [];
  const selected = [
    ...keys.map((each, at) => sql`${each} as ${alias(`key${at}`)}`),
    ...own.map((each, at) => sql`${each} as ${alias(`own${at}`)}`),
    sql`row_number() over (partition by ${list(by)} order by ${list(orderBy)}) as ${alias('rank')}`,
  ];
  const join = joined && sql` inner join ${joined.table} on ${joined.on}`;
  const from = sql`from ${clauses.table}${join}${filter && sql` where ${filter}`}`;
  const isSame = own.map((each, at) => sql`${each} = ${rank(`own${at}`)}`);
  return {
    table: sql`(select ${list(selected)} ${from}) ${alias('ranked')}`,
    on: list([...isSame, sql`${rank('rank')} <= ${most}`], ' and '),
    keys: keys.map((_, at) => rank(`key${at}`)),
  };
}
