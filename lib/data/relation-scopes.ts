// Within a request, a relation has only the rows of its scope. This attaches those scopes to the
// queries that follow relations, as a source knows nothing of the request.

import { memoize } from '../core/memoize.js';
import { ImproperlyConfigured } from '../core/option-validators.js';
import type { APIRequest } from '../http/request.js';
import { SCOPES, type Scopes } from './conditions.js';
import { type Predicate, leavesOf } from './predicates.js';
import { planQuery, searchWhere } from './query.js';
import { checkedScope } from './scope.js';
import type { AnySource, DataSource, Query, SourceRelation, Where } from './source.js';

/** What holds the request. Only a scope reads it, so others need none. */
export interface RequestContext {
  readonly request?: APIRequest | undefined;
}

type Scoped = Pick<SourceRelation, 'label' | 'source' | 'scope'>;

/** Whether any path from a source leads through a relation that has a scope. */
function reachesScope(source: DataSource): boolean {
  return source.$relations !== undefined && findsScope(source);
}

const findsScope = memoize((root: DataSource): boolean => {
  const sources = new Set([root]);
  for (const source of sources) {
    for (const relation of source.$relations?.values() ?? []) {
      if (relation.scope) return true;
      sources.add(relation.source);
    }
  }
  return false;
});

/** The conditions that a relation's rows must meet in this request. */
export async function relationScope(
  relation: Scoped,
  context: RequestContext,
  outer: readonly Scoped[] = [],
): Promise<Where> {
  if (!relation.scope) return {};
  const { request } = context;
  const owner = `The scope of ${relation.label}`;
  if (!request) throw new ImproperlyConfigured(`${owner} needs the request. Pass { request }.`);
  const { source } = relation;
  const scope = await relation.scope(request);
  const where = checkedScope(scope, source, owner, request.frameworkSettings.strict);
  return scopedWhere(source, where, context, [...outer, relation]);
}

/**
 * A scope, with each relation that it names held to its own. That only ever narrows it: a ban that
 * the user may not see still counts for `{ bans__isnull: true }`.
 */
export async function scopedWhere(
  source: AnySource,
  where: Where,
  context: RequestContext,
  outer: readonly Scoped[] = [],
): Promise<Where> {
  if (!reachesScope(source as DataSource)) return where;
  const { scopes, condition } = await scopesIn(source, { where }, context, outer);
  const scoped = { ...where, [SCOPES]: scopes };
  if (scopes.size === 0 || isMonotonic(condition)) return scoped;
  return { $and: [scoped, { ...where, [SCOPES]: new Map() }] };
}

/** Whether fewer related rows can only mean fewer matches. */
function isMonotonic(predicate: Predicate): boolean {
  return leavesOf(predicate).every((leaf) =>
    'join' in leaf ? leaf.exists && isMonotonic(leaf.condition) : !('of' in leaf),
  );
}

/** Within its own scope a relation has all its rows, or that scope would never end. */
async function scopesIn(
  source: AnySource,
  query: Query,
  context: RequestContext,
  outer: readonly Scoped[],
): Promise<{ scopes: Map<SourceRelation, Where>; condition: Predicate }> {
  const named = new Set<SourceRelation>();
  const recorder: Scopes = { get: (relation) => void named.add(relation) };
  const { condition } = planQuery(source, { ...query, [SCOPES]: recorder } as Query);

  const scopes = new Map<SourceRelation, Where>();
  for (const relation of named) {
    if (outer.includes(relation)) continue;
    scopes.set(relation, await relationScope(relation, context, outer));
  }
  return { scopes, condition };
}

/** The same query, with each relation that it names held to its scope. */
export async function scopedQuery(
  source: AnySource,
  query: Query,
  context: RequestContext,
): Promise<Query> {
  if (!reachesScope(source as DataSource)) return query;
  const { scopes } = await scopesIn(source, query, context, []);
  if (scopes.size === 0) return query;
  // The conditions hold them too, for code that copies a query member by member. They are one level
  // down, so that a condition which such code adds beside them is not taken for one of them.
  const { where = {}, search, ...rest } = query;
  const all = { $and: search ? [where, searchWhere(search)] : [where], [SCOPES]: scopes };
  return { ...rest, where: { $and: [all] }, [SCOPES]: scopes } as Query;
}
