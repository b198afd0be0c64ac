// Compiles a `Where`. A condition on related rows becomes EXISTS, and so never repeats a row.

import { memoize } from '../core/memoize.js';
import { isRecord } from '../core/objects.js';
import { ImproperlyConfigured } from '../core/option-validators.js';
import { isStorable } from '../core/text.js';
import { type Subject, compare, comparePart, requireBoolean, requireList } from './comparisons.js';
import {
  type ConditionKey,
  type Fields,
  type Path,
  fieldOf,
  firstRelation,
  lastField,
  parseKey,
  typeOfPath,
} from './paths.js';
import {
  ALWAYS,
  type Aggregate,
  COMPILED,
  type EachTerm,
  type Predicate,
  type Step,
  TERM,
  allOf,
} from './predicates.js';
import { type Search, searchField, searchWhere } from './search.js';
import { conjunction } from './simplify.js';
import type { DataSource, SourceRelation, Where } from './source.js';
import type { ValueLookup } from './where.js';

/** The key under which a query, or conditions, hold the scopes of the relations that they name. */
export const SCOPES = Symbol('relation scopes');

/** The key under which conditions hold a search, for a built-in source. */
export const SEARCH = Symbol('search');

export type Scopes = { get(relation: SourceRelation): Where | undefined } | undefined;

/** One member of a `Where`. The relations of its key start at the source that it is compiled for. */
type Term =
  | { readonly name: string; readonly key: ConditionKey; readonly operand: unknown }
  | { readonly or: readonly (readonly Term[])[] }
  | { readonly compiled: Predicate };

/** The predicates that must all hold. */
export function compileWhere(source: Fields, where: unknown, inherited?: Scopes): Predicate[] {
  const scopes = (where as { [SCOPES]?: Scopes } | null)?.[SCOPES] ?? inherited;
  return compileTerms(termsOf(source, where, scopes), scopes);
}

function termsOf(source: Fields, where: unknown, scopes: Scopes): Term[] {
  // A promise or a Map has no entries to read, and would match all rows.
  if (!isRecord(where) || Symbol.iterator in where || typeof where.then === 'function') {
    throw new ImproperlyConfigured('"where" must be an object of conditions; {} means every row.');
  }
  const terms: Term[] = COMPILED in where ? [{ compiled: where[COMPILED] as Predicate }] : [];
  if (SEARCH in where) {
    terms.push({ compiled: compileSearch(source, where[SEARCH] as Search, scopes) });
  }
  for (const name of Object.keys(where)) {
    const operand = where[name];
    // Most often this is the id of an anonymous user, and skipping it would match all rows.
    if (operand === undefined) {
      throw new ImproperlyConfigured(`The condition "${name}" is undefined. Give it a value.`);
    }
    if (name === '$and') {
      for (const each of requireList(name, operand)) {
        for (const compiled of compileWhere(source, each, scopes)) terms.push({ compiled });
      }
    } else if (name === '$or') {
      const branch = (each: unknown): Term[] =>
        isRecord(each) && SCOPES in each
          ? [{ compiled: allOf(compileWhere(source, each)) }]
          : termsOf(source, each, scopes);
      terms.push({ or: requireList(name, operand).map(branch) });
    } else if (name === '$sql') {
      terms.push({ compiled: { sql: checkedSql(source, operand) } });
    } else {
      terms.push({ name, key: parseKey(source, name), operand });
    }
  }
  return terms;
}

/** Through relations it has `each` too, so that its SQL has a subquery for each path, and not for each term. */
export function compileSearch(
  source: Fields,
  { terms, fields }: Search,
  scopes: Scopes,
): { all: Predicate[]; each?: EachTerm } {
  const compile = (list: readonly unknown[]): Predicate[] =>
    compileWhere(source, searchWhere({ terms: list as string[], fields }), scopes);
  const all = compile(terms);
  const hasPath = fields.some((marked) => firstRelation(source, searchField(marked).field));
  const isText = terms.every((term) => typeof term === 'string' && isStorable(term));
  if (terms.length < 2 || !hasPath || !isText) return { all };
  return { all, each: { terms, condition: allOf(compile([TERM])) } };
}

/** Only code can make an object that has methods, so no client's value is ever taken for SQL. */
function checkedSql(source: Fields, operand: unknown): object {
  if (!(source as DataSource).$table) {
    throw new ImproperlyConfigured('The condition "$sql" needs a source on a SQL database.');
  }
  if (isRecord(operand) && typeof operand.getSQL === 'function') return operand;
  if ((source as DataSource).$isSql?.(operand)) return operand as object;
  throw new ImproperlyConfigured(
    'The condition "$sql" needs what eq() or sql`…` returns, or in Sequelize what where() or literal() does.',
  );
}

/** The relation whose row a term is about, unless it asks about all the rows of that relation. */
function rowRelation({ relations, field, aggregate, lookup }: ConditionKey): SourceRelation | null {
  const isAboutAll = field === null && ['isnull', 'some', 'none'].includes(lookup);
  return aggregate || (isAboutAll && relations.length === 1) ? null : (relations[0] ?? null);
}

function rowRelations(term: Term): SourceRelation[] {
  if ('or' in term) return term.or.flat().flatMap(rowRelations);
  const relation = 'key' in term && rowRelation(term.key);
  return relation ? [relation] : [];
}

/** Whether a term has no branches and follows no relation, as most do not. */
function isOwn(term: Term): term is Exclude<Term, { or: unknown }> {
  return 'compiled' in term || ('key' in term && term.key.relations.length === 0);
}

/**
 * The terms on one relation are about the same related row, or `members__userId` and
 * `members__role` could be met by two members. So they move into each branch of a `$or` on it.
 */
function compileTerms(terms: readonly Term[], scopes: Scopes): Predicate[] {
  if (terms.every(isOwn)) {
    return terms.map((term) =>
      'key' in term ? compileTerm(term.name, term.key, term.operand, scopes) : term.compiled,
    );
  }
  const inBranches = terms.flatMap((term) => ('or' in term ? rowRelations(term) : []));
  const isTied = (term: Term): boolean =>
    'key' in term && inBranches.includes(rowRelation(term.key)!);
  const groups = new Map<SourceRelation, Term[]>();
  const all: Predicate[] = [];

  for (const term of terms) {
    if ('compiled' in term) all.push(term.compiled);
    else if ('or' in term) {
      const tied = terms.filter(isTied);
      all.push({ any: term.or.map((each) => allOf(compileTerms([...tied, ...each], scopes))) });
    } else if (!isTied(term)) {
      const relation = rowRelation(term.key);
      if (!relation) all.push(compileTerm(term.name, term.key, term.operand, scopes));
      else groups.set(relation, [...(groups.get(relation) ?? []), followed(term)]);
    }
  }
  for (const [relation, inner] of groups) {
    const condition = allOf(compileTerms(inner, scopes));
    const some = exists(relation, condition, true, scopes);
    // As in a left join, a missing to-one row has null in every field.
    const mayLack = !relation.many && holdsForNulls(condition);
    all.push(mayLack ? { any: [some, exists(relation, ALWAYS, false, scopes)] } : some);
  }
  return all;
}

/** The same term, as its first relation's rows see it. */
function followed(term: Extract<Term, { key: unknown }>): Term {
  const { relations, field } = term.key;
  const key = { ...term.key, relations: relations.slice(1) };
  const namesKey = field === null && relations.length === 1;
  return { ...term, key: namesKey ? { ...key, field: lastField(term.key) } : key };
}

function compileTerm(name: string, key: ConditionKey, operand: unknown, scopes: Scopes): Predicate {
  const { relations, source, field, aggregate, part, lookup } = key;
  if (lookup === 'some' || lookup === 'none') {
    const condition = allOf(compileWhere(source, operand, scopes));
    return exists(relations[0]!, condition, lookup === 'some', scopes);
  }
  if (field === null && !aggregate) {
    return exists(relations[0]!, ALWAYS, !requireBoolean(name, operand), scopes);
  }
  const subject: Subject = aggregate
    ? { field: name, of: aggregateOf(key, aggregate, scopes) }
    : { field: field! };
  const info = aggregate ? typeOfPath(key) : fieldOf(source, field!);
  return part
    ? comparePart(subject, info, part, lookup as ValueLookup, operand)
    : compare(subject, info, lookup, operand);
}

function holdsForNulls(predicate: Predicate): boolean {
  if ('all' in predicate) return predicate.all.every(holdsForNulls);
  if ('any' in predicate) return predicate.any.some(holdsForNulls);
  if ('join' in predicate) return !predicate.exists;
  if (!('field' in predicate)) return false;
  return predicate.lookup === 'isnull' ? predicate.value : predicate.lookup === 'ne';
}

/** A scope is made for one query, in which many paths may lead through its relation. */
const compiledScope = memoize((scope: Where) =>
  memoize((source: Fields) => conjunction(compileWhere(source, scope))),
);

/** The steps to a relation's rows that are in its scope, and that meet a condition. */
export function stepsOf(relation: SourceRelation, scopes: Scopes, condition = ALWAYS): Step[] {
  const scope = relation.scope && scopes?.get(relation);
  const last = scope ? conjunction([compiledScope(scope)(relation.source), condition]) : condition;
  const [first, second] = relation.joins;
  if (!second) return [{ join: first, condition: last }];
  return [
    { join: first, condition: ALWAYS, isToLink: true },
    { join: second, condition: last },
  ];
}

function exists(
  relation: SourceRelation,
  condition: Predicate,
  isWanted: boolean,
  scopes: Scopes,
): Predicate {
  return existsAlong(stepsOf(relation, scopes, condition), isWanted);
}

/** Whether the steps lead to any row. */
export function existsAlong([first, ...rest]: readonly Step[], isWanted = true): Predicate {
  const condition = rest.length > 0 ? { all: [first!.condition, existsAlong(rest)] } : undefined;
  return { ...first!, ...(condition && { condition }), exists: isWanted };
}

export function aggregateOf(path: Path, kind: Aggregate['kind'], scopes: Scopes): Aggregate {
  const steps = path.relations.flatMap((relation) => stepsOf(relation, scopes));
  if (kind === 'min' || kind === 'max') return { steps, kind, field: lastField(path) };
  return { steps, kind };
}
