// Builds a source's SELECT: its rows, and whatever a cursor or a relation's loader needs with them.

import { type SQL, sql } from 'drizzle-orm';
import { EXTRA_VALUES, type Extras } from '../predicates.js';
import type { PlannedKey, QueryPlan } from '../query.js';
import type { AnyRow, LockMode } from '../source.js';
import { isUnique } from '../relate.js';
import { type Clauses, alias, clausesOf, joinOn, list } from './clauses.js';
import { onlyFields } from './columns.js';
import { withLinkJoins } from './link-joins.js';
import { type Builder, type Fragment, type StatementCache, StatementKey } from './statements.js';
import { SPELLINGS } from './stored-values.js';

/** The key under which a cursor's query selects its sort keys as they are stored. */
export const SORT_KEYS = '$sortKeys';

export interface SelectOptions {
  readonly lock?: LockMode | undefined;
  readonly isForCursor?: boolean | undefined;
  readonly isGuarded?: boolean;
  readonly extras?: Extras | undefined;
}

/** A derived table that the source's own is joined to, with the link's fields in it. */
interface Joined {
  readonly table: SQL;
  readonly on: SQL;
  readonly keys: SQL[];
}

export function runSelect(
  db: Builder,
  statements: StatementCache,
  clauses: Clauses,
  { condition, order, offset, limit }: QueryPlan,
  { lock, isForCursor = false, isGuarded = false, extras = {} }: SelectOptions,
): PromiseLike<AnyRow[]> {
  const { fields, aggregates = [], link, each } = extras;
  // SQLite does not allow an offset without a limit.
  const slice =
    offset > 0 ? [limit ?? Number.MAX_SAFE_INTEGER, offset] : limit === null ? [] : [limit];
  const key = new StatementKey(`find${lock ?? ''}${+isForCursor}${+isGuarded}${slice.length}`);
  if (fields ?? each) key.shape += JSON.stringify([fields, each?.by]);

  const sortKeys = order.map((sortKey) => clauses.sortKey(sortKey, key));
  // A lock would take the joined rows too.
  const [rest, joinLinks] = (lock ?? each) ? [condition] : withLinkJoins(clauses, condition, key);
  const where = clauses.where(rest, key, link !== undefined);
  const values = aggregates.map((aggregate) => clauses.aggregate(aggregate, key));
  const links = link && linkTable(clauses, link, key);
  const most = each && key.add(each.limit);
  const [rows, skipped] = slice.map((value) => key.add(value));

  // `select()` chooses a replica, and so the cache. The columns are added only if that misses.
  const columns: AnyRow = {};
  const start = db.select(columns);
  return statements.run(start, key, () => {
    let joined = links?.();
    let [filter, orderBy] = [where?.(), clauses.orderBy(order, sortKeys)];
    if (each) {
      const by = joined?.keys ?? each.by.map((field) => sql`${clauses.column(field)}`);
      joined = ranked(clauses, { by, orderBy, filter, joined, most: sql`${most}` });
      [filter, orderBy] = [undefined, [rank('rank')]];
    }

    const all = isGuarded ? clauses.columns.guarded : clauses.columns.selected;
    Object.assign(columns, fields ? onlyFields(all, fields) : all);
    if (isForCursor) columns[SORT_KEYS] = storedSortKeys(clauses, order, sortKeys);
    const linked = link?.fields.map((field, at) =>
      clausesOf.get(link.source)!.columns.valueOf(field, joined!.keys[at]!),
    );
    // Nested, as Drizzle takes the table's name off the columns at the top of a selected expression.
    const extra = [...(linked ?? []), ...values.map((value) => sql`${value()}`.mapWith(Number))];
    if (extra.length > 0) columns[EXTRA_VALUES] = { ...extra };

    let select = start.from(clauses.table);
    if (joinLinks) select = joinLinks(select);
    if (joined) select = select.innerJoin(joined.table, joined.on);
    select = select.where(filter);
    if (orderBy.length > 0) select = select.orderBy(...orderBy);
    if (lock) select = select.for(lock === 'share' ? 'share' : 'no key update');
    if (rows) select = select.limit(rows);
    return skipped ? select.offset(skipped) : select;
  });
}

function storedSortKeys(
  { schema }: Clauses,
  order: readonly PlannedKey[],
  sortKeys: readonly Fragment[],
): Record<string, SQL> {
  const spelling = SPELLINGS[schema.info.dialect];
  const entries = order.map(({ field, of }, at) => {
    const sortKey = sortKeys[at]!();
    return [field, of ? spelling.selectOnce(sortKey) : spelling.select(sortKey)] as const;
  });
  return Object.fromEntries(entries);
}

function linkTable(
  clauses: Clauses,
  { source, join, condition, fields }: NonNullable<Extras['link']>,
  key: StatementKey,
): () => Joined {
  const link = clausesOf.get(source)!;
  key.shape += `link${join.id}(`;
  const where = link.where(condition, key)!;
  key.shape += ')';

  return () => {
    const all = [...fields, ...join.from];
    const selected = all.map((field, at) => sql`${link.column(field)} as ${alias(`key${at}`)}`);
    const select = sql.raw(isUnique(source, all) ? 'select' : 'select distinct');
    const named = all.map((_, at) => sql`${alias('link')}.${alias(`key${at}`)}`);
    const theirs = join.to.map((field) => clauses.column(field));
    return {
      table: sql`(${select} ${list(selected)} from ${link.table} where ${where()}) ${alias('link')}`,
      on: joinOn(join, named.slice(fields.length), theirs),
      keys: named.slice(0, fields.length),
    };
  };
}

function rank(name: string): SQL {
  return sql`${alias('ranked')}.${alias(name)}`;
}

interface Ranking {
  readonly by: SQL[];
  readonly orderBy: SQL[];
  readonly filter: SQL | undefined;
  readonly joined: Joined | undefined;
  readonly most: SQL;
}

/** The keys of the first rows of each group. */
function ranked(clauses: Clauses, { by, orderBy, filter, joined, most }: Ranking): Joined {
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
    on: sql.join([...isSame, sql`${rank('rank')} <= ${most}`], sql` and `),
    keys: keys.map((_, at) => rank(`key${at}`)),
  };
}
