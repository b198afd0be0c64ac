// Builds the SQL of predicates and orderings, with a subquery for each join that they follow.
//
// No table gets an alias, so that an app's own SQL can name its columns at any depth. A subquery
// refers only to the query right around it, and a table's name means the nearest one.

import { type Column, type SQL, type Table, sql } from 'drizzle-orm';
import {
  type Aggregate,
  type Exists,
  type Predicate,
  type Step,
  conjuncts,
  isAlways,
} from '../predicates.js';
import { existsAlong } from '../conditions.js';
import type { PlannedKey } from '../query.js';
import type { Join } from '../source.js';
import type { SourceTable } from '../sql/source-table.js';
import type { Columns } from './columns.js';
import { Comparisons, termsTable } from './comparisons.js';
import type { Fragment, StatementKey } from './statements.js';

/** How many subqueries may be open at once in SQLite's text. */
const MAX_NESTING = 3;
/** How many conditions are joined without further brackets. */
const MAX_CHAIN = 16;

/** The clauses of each source, by which a join's subquery is built. */
export const clausesOf = new WeakMap<object, Clauses>();

/** The name of a subquery's own column or table, which no table is likely to have. */
export function alias(name: string): SQL {
  return sql.raw(`"$${name}"`);
}

export function list(parts: readonly (SQL | Column)[]): SQL {
  return sql.join([...parts], sql`, `);
}

export class Clauses {
  readonly comparisons: Comparisons;
  readonly #isSqlite: boolean;

  constructor(
    readonly table: Table,
    readonly schema: SourceTable,
    readonly columns: Columns,
  ) {
    this.comparisons = new Comparisons(schema, columns.byField);
    this.#isSqlite = schema.info.dialect === 'sqlite';
  }

  column(field: string): Column {
    return this.columns.byField.get(field)!;
  }

  /** Undefined if all rows match: SQLite counts far faster with no WHERE than with `where true`. */
  where(predicate: Predicate, key: StatementKey, isNarrow = false): Fragment | undefined {
    if (isAlways(predicate)) return undefined;
    const drivers = this.#isSqlite && !isNarrow ? this.#drivers(predicate) : [];
    return this.#predicate(predicate, key, drivers);
  }

  #predicate(predicate: Predicate, key: StatementKey, drivers: readonly Exists[]): Fragment {
    if ('join' in predicate) return this.#exists(predicate, key, drivers.includes(predicate));
    if ('sql' in predicate) {
      key.isCacheable = false;
      return () => sql`(${predicate.sql})`;
    }
    if ('field' in predicate) {
      const { of } = predicate;
      if (!of) return this.comparisons.ofField(predicate, key);
      const { comparisons } = clausesOf.get(of.steps.at(-1)!.join.source)!;
      return comparisons.ofAggregate(predicate, of.field, key, this.aggregate(of, key));
    }
    if ('each' in predicate && predicate.each) {
      const terms = termsTable(predicate.each.terms, key);
      const matches = this.#predicate(predicate.each.condition, key, []);
      return () => sql`not exists (select 1 from ${terms()} where (${matches()}) is not true)`;
    }
    const isAll = 'all' in predicate;
    key.shape += isAll ? 'all(' : 'any(';
    const parts = (isAll ? predicate.all : predicate.any).map((each) =>
      this.#predicate(each, key, drivers),
    );
    key.shape += ')';
    if (parts.length === 0) return () => sql.raw(String(isAll));
    return () => joinBalanced(parts, sql.raw(isAll ? ' and ' : ' or '));
  }

  /**
   * SQLite runs EXISTS for every row of the table, where IN starts from the related rows. That is
   * the better plan for a subquery that names its rows, unless the query names its own.
   */
  #drivers(predicate: Predicate): Exists[] {
    const leaves = conjuncts(predicate);
    const drivers = leaves.filter((leaf): leaf is Exists => 'join' in leaf && namesRows(leaf));
    if (drivers.length === 0) return drivers;
    const { unique, foreignKeys } = this.schema.info;
    const keys = [...unique, ...foreignKeys.map(({ fields }) => fields)].flat();
    return leaves.some((leaf) => isEquality(leaf) && keys.includes(leaf.field)) ? [] : drivers;
  }

  #exists(step: Exists, key: StatementKey, isDriver: boolean): Fragment {
    const { join, condition, exists } = step;
    if (!isDriver) {
      key.shape += exists ? 'some' : 'none';
      const select = this.#subquery(key, () => {
        const rows = this.#correlated(step, key);
        return () => sql`select 1 ${rows().from}`;
      });
      return () => sql`${sql.raw(exists ? '' : 'not ')}exists ${select()}`;
    }
    const other = clausesOf.get(join.source)!;
    key.shape += `in${join.id}(`;
    const select = this.#subquery(key, () => {
      const where = other.where(condition, key)!;
      return () => sql`select ${other.#list(join.to)} from ${other.table} where ${where()}`;
    });
    key.shape += ')';
    return () => sql`(${this.#list(join.from)}) in ${select()}`;
  }

  /**
   * A SELECT in brackets. SQLite's parser gives up at about ten levels, so deep ones move to a WITH
   * of the outermost. It resolves their names where they are used, so they stay correlated.
   */
  #subquery({ nesting }: StatementKey, plan: () => Fragment): Fragment {
    const depth = nesting.depth++;
    const select = plan();
    nesting.depth--;
    if (this.#isSqlite && depth > 0 && depth % MAX_NESTING === 0) {
      const name = `part${nesting.moved.length}`;
      nesting.moved.push(() => sql`${alias(name)} as (${select()})`);
      return () => sql`(select * from ${alias(name)})`;
    }
    const moved = depth === 0 ? nesting.moved.splice(0) : [];
    if (moved.length === 0) return () => sql`(${select()})`;
    return () => sql`(with ${list(moved.map((part) => part()))} ${select()})`;
  }

  #list(fields: readonly string[]): SQL {
    return list(fields.map((field) => this.column(field)));
  }

  /** The FROM and WHERE of the rows that a step leads to, and `value` as that subquery has it. */
  #correlated(
    { join, condition }: Step,
    key: StatementKey,
  ): (value?: SQL | Column) => { from: SQL; value: SQL } {
    const other = clausesOf.get(join.source)!;
    key.shape += `${join.id}(`;
    const where = other.where(condition, key, true);
    key.shape += ')';

    return (value = sql`1`) => {
      const ours = join.from.map((field) => this.column(field));
      const theirs = join.to.map((field) => other.column(field));
      if (other.schema.info.name !== this.schema.info.name) {
        const link = joinOn(join, ours, theirs);
        const from = sql`from ${other.table} where ${link}${where && sql` and ${where()}`}`;
        return { from, value: sql`${value}` };
      }
      // The table's name would hide the outer row, so its rows go under another. Planners undo this.
      const keys = theirs.map((column, at) => sql`${column} as ${alias(`key${at}`)}`);
      const selected = list([...keys, sql`${value} as ${alias('value')}`]);
      const inner = sql`select ${selected} from ${other.table}${where && sql` where ${where()}`}`;
      const named = (name: string): SQL => sql`${alias('self')}.${alias(name)}`;
      const link = joinOn(
        join,
        ours,
        theirs.map((_, at) => named(`key${at}`)),
      );
      return { from: sql`from (${inner}) ${alias('self')} where ${link}`, value: named('value') };
    };
  }

  /** An expression of a row. For `min` and `max` it is the sort key of the related value. */
  aggregate(aggregate: Aggregate, key: StatementKey): Fragment {
    const { steps, kind, field } = aggregate;
    key.shape += `${kind}${JSON.stringify(field ?? '')}`;
    if (kind === 'exists') return this.#predicate(existsAlong(steps), key, []);
    const [step, ...rest] = steps as [Step, ...Step[]];
    if (kind === 'count' && rest.length === (step.isToLink ? 1 : 0)) {
      return this.#subquery(key, () => this.#count(step, rest[0], key));
    }

    const other = clausesOf.get(step.join.source)!;
    const select = this.#subquery(key, () => {
      const inner =
        rest.length > 0 ? other.aggregate({ ...aggregate, steps: rest }, key) : undefined;
      const rows = this.#correlated(step, key);
      return () => {
        const { from, value } = rows(inner?.() ?? other.comparisons.sortKey(field!));
        if (kind === 'count' && step.isToLink) {
          // A row that two links lead to counts once.
          const each = sql`select distinct ${other.#list(rest[0]!.join.from)}, ${value} as ${alias('count')} ${from}`;
          return sql`select coalesce(sum(${alias('count')}), 0) from (${each}) ${alias('links')}`;
        }
        if (kind === 'count') return sql`select coalesce(sum(${value}), 0) ${from}`;
        // Not min() and max(), which PostgreSQL lacks for some types.
        const order = sql.raw(`order by 1 ${kind === 'min' ? 'asc' : 'desc'} nulls last`);
        return sql`select ${value} ${from} ${step.join.isForward ? undefined : order} limit 1`;
      };
    });
    const last = clausesOf.get(steps.at(-1)!.join.source)!;
    return kind === 'count' ? select : () => last.#collated(select(), field!);
  }

  /** In SQLite a subquery's value loses the collation that its column's type declares. */
  #collated(value: SQL, field: string): SQL {
    const collation = /\bcollate \w+/i.exec(this.schema.info.columns.get(field)!.sqlType)?.[0];
    return this.#isSqlite && collation ? sql`(${value} ${sql.raw(collation)})` : value;
  }

  /** Counts related rows. With a `last` step it counts links, each once. */
  #count(step: Step, last: Step | undefined, key: StatementKey): Fragment {
    const link = clausesOf.get(step.join.source)!;
    const { foreignKeys, unique } = link.schema.info;
    const pair = [...step.join.to, ...(last?.join.from ?? [])];
    const [own, another] = pair.filter((field) => !step.join.to.includes(field));
    const isDistinct = unique.some((group) => group.every((field) => pair.includes(field)));
    const isCertain =
      !last ||
      (isAlways(last.condition) &&
        last.join.from.every((field) => !link.schema.field(field)!.nullable) &&
        foreignKeys.some(({ fields }) => fields.join() === last.join.from.join()));

    key.shape += `/${last?.join.id}`;
    const condition = isCertain ? step.condition : existsAlong([last]);
    const rows = this.#correlated({ join: step.join, condition }, key);
    return () => {
      if (!own || another || isDistinct) return sql`select count(*) ${rows().from}`;
      const { from, value } = rows(link.column(own));
      return sql`select count(distinct ${value}) ${from}`;
    };
  }

  /** What rows are sorted by, for one key of an order. */
  sortKey({ field, descending, of }: PlannedKey, key: StatementKey): Fragment {
    key.shape += `${descending ? '-' : '+'}${JSON.stringify(field)}`;
    return of ? this.aggregate(of, key) : () => sql`${this.comparisons.sortKey(field)}`;
  }

  orderBy(order: readonly PlannedKey[], sortKeys: readonly Fragment[]): SQL[] {
    return order.map(({ field, descending, of }, at) => {
      // PostgreSQL sorts nulls last by default.
      const needsNulls = this.#isSqlite && (of ?? this.schema.field(field)!.nullable);
      const nulls = needsNulls ? (descending ? ' nulls first' : ' nulls last') : '';
      return sql`${sortKeys[at]!()} ${sql.raw((descending ? 'desc' : 'asc') + nulls)}`;
    });
  }
}

/** The referred column comes first, as its collation is the foreign key's in SQLite. */
export function joinOn(
  { isForward }: Join,
  ours: readonly (Column | SQL)[],
  theirs: readonly (Column | SQL)[],
): SQL {
  const [left, right] = isForward ? [theirs, ours] : [ours, theirs];
  const pairs = left.map((column, at) => sql`${column} = ${right[at]}`);
  return sql.join(pairs, sql` and `);
}

function isEquality(leaf: Predicate): leaf is Extract<Predicate, { field: string }> {
  return 'field' in leaf && !leaf.of && (leaf.lookup === 'exact' || leaf.lookup === 'in');
}

/** Whether a subquery asks for given values, of a field that has more than a few. */
function namesRows({ join, condition, exists }: Exists): boolean {
  const names = (leaf: Predicate): boolean => {
    if ('join' in leaf) return namesRows(leaf);
    const field = isEquality(leaf) ? join.source.field(leaf.field) : undefined;
    return field !== undefined && field.type !== 'boolean' && !field.choices;
  };
  return exists && conjuncts(condition).some(names);
}

/** Joins as a balanced tree: SQLite limits an expression's depth to 1,000, and a chain is deep. */
function joinBalanced(parts: readonly Fragment[], operator: SQL): SQL {
  if (parts.length === 1) return parts[0]!();
  if (parts.length <= MAX_CHAIN)
    return sql`(${sql.join(
      parts.map((part) => part()),
      operator,
    )})`;
  const middle = parts.length >> 1;
  const [first, second] = [parts.slice(0, middle), parts.slice(middle)];
  return sql`(${joinBalanced(first, operator)}${operator}${joinBalanced(second, operator)})`;
}
