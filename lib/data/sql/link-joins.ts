// Turns a condition such as `tags__name: 'poetry'` into a join, where constraints prove that it can
// repeat no row. PostgreSQL sees that only for a subquery of one table, and otherwise hashes all the
// links and follows them in no order, which takes three times as long.

import { type Exists, type Predicate, conjuncts } from '../predicates.js';
import { isUnique } from '../relate.js';
import { type Clauses, clausesOf, joinOn } from './clauses.js';
import { type Sql, type StatementKey, alias, list, sql } from './fragments.js';

/** An inner join. */
export interface Joined {
  readonly table: Sql;
  readonly on: Sql;
}

/** Returns the rest of the condition, and a function that builds each join. */
export function withLinkJoins(
  clauses: Clauses,
  condition: Predicate,
  key: StatementKey,
): [rest: Predicate, joins: (() => Joined)[]] {
  const isPostgres = clauses.schema.info.dialect === 'postgresql';
  const steps = isPostgres ? conjuncts(condition).filter(namesOneLink) : [];
  if (steps.length === 0) return [condition, []];

  const joins = steps.map(({ join, condition: inner }, at) => {
    const link = clausesOf.get(join.source)!;
    key.shape += `join${join.id}(`;
    const where = link.where(inner, key)!;
    key.shape += ')';
    return (): Joined => {
      const name = alias(`join${at}`);
      const keys = join.to.map((field, i) => sql`${link.column(field)} as ${alias(`key${i}`)}`);
      const ours = join.from.map((field) => clauses.column(field));
      const theirs = join.to.map((_, i) => sql`${name}.${alias(`key${i}`)}`);
      const table = sql`(select ${list(keys)} from ${link.table} where ${where()}) ${name}`;
      return { table, on: joinOn(join, ours, theirs) };
    };
  });
  return [without(condition, steps), joins];
}

/** Whether a row can have one link at most that meets a condition on the linked row. */
function namesOneLink(predicate: Predicate): predicate is Exists {
  if (!('join' in predicate) || !predicate.exists || predicate.join.isForward) return false;
  const { source, to } = predicate.join;
  const linked = conjuncts(predicate.condition).flatMap((leaf) =>
    'join' in leaf && namesOneRow(leaf) ? leaf.join.from : [],
  );
  return linked.length > 0 && !source.$isReadOnly && isUnique(source, [...to, ...linked]);
}

function namesOneRow({ join: { source, isForward }, condition, exists }: Exists): boolean {
  const fields = conjuncts(condition).flatMap((leaf) => {
    if (!('field' in leaf) || leaf.of || leaf.lookup !== 'exact') return [];
    // A declared type is compared through a conversion, under which two values may be equal.
    return source.field(leaf.field)!.$isDeclared ? [] : [leaf.field];
  });
  return exists && isForward && !source.$isReadOnly && isUnique(source, fields);
}

function without(predicate: Predicate, removed: readonly Predicate[]): Predicate {
  if (!('all' in predicate) || predicate.each) return predicate;
  const kept = predicate.all.filter((part) => !removed.includes(part));
  return { all: kept.map((part) => without(part, removed)) };
}
