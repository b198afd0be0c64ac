// Works out what a serializer will load for its rows, so that their own statement can select it.

import { type Awaitable, andThen, mapInOrder } from '../core/awaitable.js';
import { memoize } from '../core/memoize.js';
import {
  type Prefetch,
  type PrefetchJoin,
  type Prefetched,
  isPlainToOne,
  prefetches,
} from '../data/prefetch.js';
import type { DataSource, SourceRelation } from '../data/source.js';
import { aggregatesOf, isAggregate } from './aggregates.js';
import type { Definition, Nesting, RelationField } from './definition.js';
import type { SerializerContext } from './options.js';
import { isShownByForeignKey, selectionFor, withRelationsOf } from './represent.js';

/** PostgreSQL's planner takes much longer for a statement that has more. */
const MAX_JOINS = 7;

/** A field that shows a to-one relation: one of `relations`, or a `belongsTo`. */
interface ToOneField extends Pick<RelationField, 'relation' | 'nesting'> {
  readonly name: string;
  readonly field?: RelationField;
}

/** A field that only some users may read is loaded only for them. */
const toOneFields = memoize(({ fields, computed, access }: Definition): ToOneField[] => {
  const declared = fields.flatMap(({ name, relation: field, writeOnly }) =>
    field && !writeOnly && !isAggregate(field) ? { ...field, name, field } : [],
  );
  const belongingTo = computed.flatMap(([name, field]) => {
    const { relation, nesting } = field as { relation?: SourceRelation; nesting?: Nesting };
    return relation?.joins && nesting ? { name, relation, nesting } : [];
  });
  return [...declared, ...belongingTo].filter(
    ({ name, relation }) => isPlainToOne(relation) && !access.get(name)?.read,
  );
});

/** Undefined if it has none, and false if a scope or an access rule has a say in one. */
const hasPlainAggregates = memoize(({ fields, access }: Definition): boolean | undefined => {
  const aggregates = fields.filter(({ relation }) => relation && isAggregate(relation));
  if (aggregates.length === 0) return undefined;
  return aggregates.every(({ name, relation }) => !relation!.relation.scope && !access.has(name));
});

/** The definition is the one that a prefetch's own aggregates are for. */
type Plan = Prefetch & { readonly selectedFor: Definition | undefined };

export function planPrefetch(
  base: Definition,
  context: SerializerContext,
  into: Prefetched,
): Awaitable<Plan | undefined> {
  const source = context.source as DataSource;
  const selection = selectionFor(base, context.$selection);
  const definition = withRelationsOf(base, context);

  const planJoin = ({
    name,
    relation,
    field,
    nesting: usual,
  }: ToOneField): Awaitable<PrefetchJoin | undefined> => {
    const [join] = relation.joins;
    if (selection?.fields?.has(name) === false || !source.$canJoin!(join)) return undefined;
    const nesting = (selection?.expanded.has(name) && field?.expansion?.()) || usual;
    if (!nesting && isShownByForeignKey(field!)) return undefined;

    const own = nesting?.definition;
    const inner = own && withRelationsOf(own, { source: relation.source });
    const isPlain = inner?.source === relation.source ? hasPlainAggregates(inner) : undefined;
    const owner = nesting ?? field!;
    if (isPlain === undefined) return { join, aggregates: [], owner };
    if (!isPlain) return undefined;
    const asking = aggregatesOf(inner!, context, selectionFor(own!, selection?.inner.get(name)));
    return andThen(asking, (aggregates) => ({ join, aggregates, owner }));
  };

  const hasOwn = definition.source === source && hasPlainAggregates(definition);
  return andThen(mapInOrder(toOneFields(definition), planJoin), (planned) =>
    andThen(hasOwn ? aggregatesOf(definition, context, selection) : [], (aggregates) => {
      const joins = planned.filter((each) => each !== undefined).slice(0, MAX_JOINS);
      if (joins.length + aggregates.length === 0) return undefined;
      return { source, joins, aggregates, into, selectedFor: hasOwn ? definition : undefined };
    }),
  );
}

/** Whether the rows of a source stay as they are through a write to another that has no side effects. */
export function mayOutlastWrite(written: DataSource, other: DataSource): boolean {
  const [{ name, foreignKeys }, theirs] = [written.$table!, other.$table];
  if (!prefetches(other) || theirs!.isView || theirs!.name === name) return false;
  return foreignKeys.some(({ references }) => references.table === theirs!.name);
}

/** Whether storing its values is one write, with no hook that might make others. */
export const writesOneRow = memoize(
  ({ fields, hasHooks }: Definition): boolean =>
    !hasHooks &&
    fields.every(({ relation: field }) => {
      if (!field?.takes) return true;
      return field.takes === 'keys' && !field.creates && field.relation.joins[0].isForward;
    }),
);
