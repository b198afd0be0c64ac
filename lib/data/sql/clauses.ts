// Builds the SQL of predicates and orderings, with a subquery for each join that they follow.
//
// No table gets an alias, so that an app's own SQL can name its columns at any depth. A subquery
// refers only to the query right around it, and a table's name means the nearest one.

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
import { isUnique } from '../relate.js';
import type { Join } from '../source.js';
import { Comparisons, termsTable } from './comparisons.js';
import type { SqlColumn, SqlDialect } from './dialects/dialect.js';
import { DIALECTS } from './dialects/index.js';
import {
  type Fragment,
  type Sql,
  type StatementKey,
  alias,
  list,
  native,
  raw,
  sql,
} from './fragments.js';
import type { SourceTable } from './source-table.js';

/** How many subqueries may be open at once in SQLite's text. */
const MAX_NESTING = 3;
/** How many conditions are joined without further brackets. */
const MAX_CHAIN = 16;

/** The clauses of each source, by which a join's subquery is built. */
export const clausesOf = new WeakMap<object, Clauses>();

export class Clauses {
  readonly comparisons: Comparisons;
  readonly dialect: SqlDialect;
  readonly #isSqlite: boolean;

  /** `table` is what follows FROM. It must go by the name that qualifies the columns. */
  constructor(
    readonly table: Sql,
    readonly schema: SourceTable,
    readonly columns: ReadonlyMap<string, SqlColumn>,
  ) {
    this.dialect = DIALECTS[schema.info.dialect];
    this.comparisons = new Comparisons(schema, columns, this.dialect);
    this.#isSqlite = schema.info.dialect === 'sqlite';
  }

  column(field: string): Sql {
    return this.columns.get(field)!.name;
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
      return () => sql`(${native(predicate.sql)})`;
    }
    if ('field' in predicate) {
      const { of } = predicate;
      if (!of) return this.comparisons.ofField(predicate, key);
      const { comparisons } = clausesOf.get(of.steps.at(-1)!.join.source)!;
      return comparisons.ofAggregate(predicate, of.field, key, this.aggregate(of, key));
    }
    // In MariaDB a derived table cannot refer to the terms, so there each has its own condition.
    if ('each' in predicate && predicate.each && this.schema.info.dialect !== 'mysql') {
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
    if (parts.length === 0) return () => raw(String(isAll));
    return () => joinBalanced(parts, isAll ? ' and ' : ' or ');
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
      return () => sql`${raw(exists ? '' : 'not ')}exists ${select()}`;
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

  #list(fields: readonly string[]): Sql {
    return list(fields.map((field) => this.column(field)));
  }

  /**
   * The FROM and WHERE of the rows that a step leads to, and `value` as that subquery has it. With
   * `distinct`, rows that agree in those fields count as one.
   */
  #correlated(
    { join, condition }: Step,
    key: StatementKey,
  ): (value?: Sql, distinct?: readonly string[]) => { from: Sql; value: Sql } {
    const other = clausesOf.get(join.source)!;
    key.shape += `${join.id}(`;
    const where = other.where(condition, key, true);
    key.shape += ')';

    return (value = sql`1`, distinct = []) => {
      const ours = join.from.map((field) => this.column(field));
      const theirs = join.to.map((field) => other.column(field));
      if (other.schema.info.name !== this.schema.info.name && distinct.length === 0) {
        const link = joinOn(join, ours, theirs);
        const from = sql`from ${other.table} where ${link}${where && sql` and ${where()}`}`;
        return { from, value };
      }
      // The table's name would hide the outer row, so its rows go under another. Planners undo this.
      const all = [...theirs, ...distinct.map((field) => other.column(field))];
      const keys = all.map((column, at) => sql`${column} as ${alias(`key${at}`)}`);
      const selected = list([...keys, sql`${value} as ${alias('value')}`]);
      const select = raw(distinct.length > 0 ? 'select distinct' : 'select');
      const inner = sql`${select} ${selected} from ${other.table}${where && sql` where ${where()}`}`;
      const named = (name: string): Sql => sql`${alias('self')}.${alias(name)}`;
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
        // A row that two links lead to counts once.
        const linked = kind === 'count' && step.isToLink ? rest[0]!.join.from : [];
        const mayRepeat = !isUnique(step.join.source, [...step.join.to, ...linked]);
        const { from, value } = rows(
          inner?.() ?? other.comparisons.sortKey(field!),
          mayRepeat ? linked : [],
        );
        if (kind === 'count') return sql`select coalesce(sum(${value}), 0) ${from}`;
        if (step.join.isForward) return sql`select ${value} ${from} limit 1`;
        return this.dialect.extreme(kind, value, from);
      };
    });
    const last = clausesOf.get(steps.at(-1)!.join.source)!;
    return kind === 'count' ? select : () => last.#collated(select(), field!);
  }

  /** In SQLite a subquery's value loses the collation that its column's type declares. */
  #collated(value: Sql, field: string): Sql {
    const collation = /\bcollate \w+/i.exec(this.schema.info.columns.get(field)!.sqlType)?.[0];
    return this.#isSqlite && collation ? sql`(${value} ${raw(collation)})` : value;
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
        !last.join.source.$hidesRows &&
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
    return of ? this.aggregate(of, key) : () => this.comparisons.sortKey(field);
  }

  orderBy(order: readonly PlannedKey[], sortKeys: readonly Fragment[]): Sql[] {
    return order.map(({ field, descending, of }, at) => {
      const mayBeNull = of ? of.kind !== 'count' : (this.schema.field(field)!.nullable ?? false);
      return this.dialect.sorted(sortKeys[at]!(), descending, mayBeNull);
    });
  }
}

/** The referred column comes first, as its collation is the foreign key's in SQLite. */
export function joinOn({ isForward }: Join, ours: readonly Sql[], theirs: readonly Sql[]): Sql {
  const [left, right] = isForward ? [theirs, ours] : [ours, theirs];
  const pairs = left.map((column, at) => sql`${column} = ${right[at]}`);
  return list(pairs, ' and ');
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
function joinBalanced(parts: readonly Fragment[], operator: string): Sql {
  if (parts.length === 1) return parts[0]!();
  if (parts.length <= MAX_CHAIN) {
    const built = parts.map((part) => part());
    return sql`(${list(built, operator)})`;
  }
  const middle = parts.length >> 1;
  const [first, second] = [parts.slice(0, middle), parts.slice(middle)];
  return sql`(${joinBalanced(first, operator)}${raw(operator)}${joinBalanced(second, operator)})`;
}
