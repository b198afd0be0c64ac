// Within a request, a relation has only the rows of its scope. This attaches those scopes to the
// queries that follow relations, as a source knows nothing of the request.

import type { Awaitable } from '../core/awaitable.js';
import { memoize } from '../core/memoize.js';
import { ImproperlyConfigured } from '../core/option-validators.js';
import type { APIRequest } from '../http/request.js';
import { SCOPES, SEARCH, type Scopes } from './conditions.js';
import { type Predicate, leavesOf } from './predicates.js';
import { planQuery } from './query.js';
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
export function relationScope(relation: Scoped, context: RequestContext): Awaitable<Where> {
  return relation.scope ? new Resolution(context).ofRelation(relation) : {};
}

/** A scope, with each relation that it names held to its own. */
export function scopedWhere(
  source: AnySource,
  where: Where,
  context: RequestContext,
): Awaitable<Where> {
  return reachesScope(source as DataSource)
    ? new Resolution(context).ofScope(source, where)
    : where;
}

/** The same query, with each relation that it names held to its scope. */
export function scopedQuery(
  source: AnySource,
  query: Query,
  context: RequestContext,
): Awaitable<Query> {
  return reachesScope(source as DataSource) ? withScopes(source, query, context) : query;
}

async function withScopes(
  source: AnySource,
  query: Query,
  context: RequestContext,
): Promise<Query> {
  const { scopes } = await new Resolution(context).namedBy(source, query);
  if (scopes.size === 0) return query;
  // The conditions hold them too, for code that copies a query member by member. They are one level
  // down, so that a condition which such code adds beside them is not taken for one of them.
  const { where = {}, search, ...rest } = query;
  const all = { $and: [where], ...(search && { [SEARCH]: search }), [SCOPES]: scopes };
  return { ...rest, where: { $and: [all] }, [SCOPES]: scopes } as Query;
}

/** Works out scopes, which may name relations that have scopes in turn. Each is asked for once. */
class Resolution {
  readonly #stated = new Map<Scoped, Where>();
  readonly #resolved = new Map<Scoped, Where>();
  /** Those that are being worked out. Within its own scope a relation has all its rows. */
  readonly #open: Scoped[] = [];
  /** The place in `#open` of the first that was left without its scope for that reason. */
  #firstCut = Infinity;

  constructor(private readonly context: RequestContext) {}

  async ofRelation(relation: Scoped): Promise<Where> {
    if (!relation.scope) return {};
    const known = this.#resolved.get(relation);
    if (known) return known;
    const stated = this.#stated.get(relation) ?? (await this.#ask(relation));

    const [place, cutBefore] = [this.#open.push(relation) - 1, this.#firstCut];
    this.#firstCut = Infinity;
    // A copy, as what is compiled is kept by its object, and an app may return one many times.
    const where = { ...(await this.ofScope(relation.source, stated)) };
    this.#open.pop();
    // One that lacks an outer relation's scope is too wide to be used anywhere else.
    if (this.#firstCut >= place) this.#resolved.set(relation, where);
    this.#firstCut = Math.min(this.#firstCut, cutBefore);
    return where;
  }

  async #ask(relation: Scoped): Promise<Where> {
    const { request } = this.context;
    const owner = `The scope of ${relation.label}`;
    if (!request) throw new ImproperlyConfigured(`${owner} needs the request. Pass { request }.`);
    const scope = await relation.scope!(request);
    const where = checkedScope(scope, relation.source, owner, request.frameworkSettings.strict);
    this.#stated.set(relation, where);
    return where;
  }

  /** This only ever narrows: a ban that the user may not see still counts for `bans__isnull`. */
  async ofScope(source: AnySource, where: Where): Promise<Where> {
    if (!reachesScope(source as DataSource)) return where;
    const { scopes, condition } = await this.namedBy(source, { where });
    const scoped = { ...where, [SCOPES]: scopes };
    if (scopes.size === 0 || isMonotonic(condition)) return scoped;
    return { $and: [scoped, { ...where, [SCOPES]: new Map() }] };
  }

  /** The scopes of the relations that a query names, and its condition without them. */
  async namedBy(
    source: AnySource,
    query: Query,
  ): Promise<{ scopes: Map<SourceRelation, Where>; condition: Predicate }> {
    const named = new Set<SourceRelation>();
    const recorder: Scopes = { get: (relation) => void named.add(relation) };
    const { condition } = planQuery(source, { ...query, [SCOPES]: recorder } as Query);

    const scopes = new Map<SourceRelation, Where>();
    for (const relation of named) {
      const place = this.#open.indexOf(relation);
      if (place < 0) scopes.set(relation, await this.ofRelation(relation));
      else this.#firstCut = Math.min(this.#firstCut, place);
    }
    return { scopes, condition };
  }
}

/** Whether fewer related rows can only mean fewer matches. */
function isMonotonic(predicate: Predicate): boolean {
  return leavesOf(predicate).every((leaf) =>
    'join' in leaf ? leaf.exists && isMonotonic(leaf.condition) : !('of' in leaf),
  );
}
