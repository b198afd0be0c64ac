// Turns rows into output, a batch at a time, so that the number of queries never grows with them.

import { type Awaitable, andThen, inOrder, isPromise, mapInOrder } from '../core/awaitable.js';
import { memoize } from '../core/memoize.js';
import { flattened, isRecord } from '../core/objects.js';
import { ImproperlyConfigured } from '../core/option-validators.js';
import { claim } from '../core/pending-calls.js';
import { isList } from '../core/realms.js';
import { codecOf } from '../data/codecs/index.js';
import { isPlainToOne } from '../data/prefetch.js';
import { isUnique } from '../data/relate.js';
import { loadRelated } from '../data/related-rows.js';
import { type AnyRow, type SourceRelation, mayHideRows } from '../data/source.js';
import {
  type ValueOf,
  aggregateValues,
  aggregatesOf,
  askedFields,
  isAggregate,
} from './aggregates.js';
import {
  type DeclaredField,
  type Definition,
  type Nesting,
  type RelationField,
  adapted,
  ruleContext,
  wireName,
} from './definition.js';
import type { ComputedField, FieldSelection, RuleContext, SerializerContext } from './options.js';
import { asStored, asText, showFields } from './output.js';

/** A field whose value is not simply the row's own. */
type DerivedField = Pick<DeclaredField, 'name'> &
  Partial<Pick<DeclaredField, 'nested' | 'relation'> & { readonly computed: ComputedField }>;

const derivedFields = memoize(({ fields, computed }: Definition): DerivedField[] => [
  ...fields.filter(({ nested, relation, writeOnly }) => !writeOnly && (nested ?? relation)),
  ...computed.map(([name, field]) => ({ name, computed: field })),
]);

export function representRows(
  base: Definition,
  rows: readonly AnyRow[],
  context: SerializerContext,
): Awaitable<AnyRow[]> {
  const selection = selectionFor(base, context.$selection);
  const definition = withRelationsOf(base, context);
  const results = showFields(definition, rows, context.source, selection?.fields);
  if (rows.length === 0) return results;

  let aggregates: Awaitable<ValueOf> | undefined;
  const valuesOf = (
    field: DerivedField,
    some: readonly AnyRow[],
  ): Awaitable<readonly unknown[]> => {
    const { name, nested, relation, computed } = field;
    const inner = selection ? { ...context, $selection: selection.inner.get(name) } : context;
    if (computed) {
      return andThen(compute(computed, some, inner), (values) => {
        if (isList(values) && values.length === some.length) return values.map(asText);
        throw new ImproperlyConfigured(
          `${definition.owner}'s computed "${name}" must give a list with one value for each row.`,
        );
      });
    }
    if (nested) {
      const values = some.map((row) => checkNested(row[name], nested, name));
      return representNested(nested, values, inner);
    }
    if (!isAggregate(relation!)) {
      return showRelation(relation!, some, inner, selection?.expanded.has(name) ?? false);
    }
    aggregates ??= aggregateValues(definition, rows, context, selection);
    return andThen(aggregates, (valueOf) => some.map((row) => valueOf(name, row)));
  };

  return andThen(
    definition.access.size > 0 ? hiddenFrom(definition, rows, context) : null,
    (hidden) => {
      // A field is neither loaded nor computed for a row in which it is hidden.
      const filling = inOrder(derivedFields(definition), (field) => {
        const { name } = field;
        if (selection?.fields?.has(name) === false) return;
        const isShown = hidden && ((_: unknown, at: number) => !hidden[at]!.has(name));
        const some = isShown ? rows.filter(isShown) : rows;
        const theirs = isShown ? results.filter(isShown) : results;
        if (some.length === 0) return;
        return andThen(valuesOf(field, some), (values) =>
          theirs.forEach((result, at) => (result[name] = values[at])),
        );
      });
      return andThen(filling, () => onWire(definition, results, hidden));
    },
  );
}

/** The results without their hidden fields, and under the names that clients use. */
function onWire(definition: Definition, results: AnyRow[], hidden: Set<string>[] | null): AnyRow[] {
  if (!hidden && definition.wireNames.size === 0) return results;
  return results.map((result, at) => {
    const shown = Object.entries(result).filter(([name]) => !hidden?.[at]!.has(name));
    return Object.fromEntries(shown.map(([name, value]) => [wireName(definition, name), value]));
  });
}

export function selectionFor(
  definition: Definition,
  selection: FieldSelection | undefined,
): FieldSelection | undefined {
  return selection?.definition === definition ? selection : undefined;
}

export function withRelationsOf(definition: Definition, { source }: SerializerContext): Definition {
  return definition.fields.some(({ relation }) => relation)
    ? adapted(definition, source)
    : definition;
}

/** For each row, the fields that this request may not read. */
async function hiddenFrom(
  { access }: Definition,
  rows: readonly AnyRow[],
  context: SerializerContext,
): Promise<Set<string>[]> {
  const hidden = rows.map(() => new Set<string>());
  for (const [name, { read }] of access) {
    if (!read) continue;
    const { request } = ruleContext(context);
    for (const [at, row] of rows.entries()) {
      const answer = read(request, row);
      if ((isPromise(answer) ? await answer : answer) !== true) hidden[at]!.add(name);
    }
  }
  return hidden;
}

/** Whether a row's own foreign key says it all, unless the field shows objects. */
export function isShownByForeignKey({ relation, key, link }: RelationField): boolean {
  const [{ to, isForward }] = relation.joins;
  return !link && isForward && !mayHideRows(relation) && to.join() === key;
}

/** Those that were joined for this field, or else those that validation found. */
function prefetchedRows(
  relation: SourceRelation,
  rows: readonly object[],
  { $prefetched }: SerializerContext,
  owner: object,
): AnyRow[][] | undefined {
  if (!$prefetched || !isPlainToOne(relation)) return undefined;
  const [{ from, to }] = relation.joins;
  if (!isUnique(relation.source, to)) return undefined;
  const keys = rows.map((row) => (row as AnyRow)[from[0]!]);
  return $prefetched.find(owner, to[0]!, keys) ?? $prefetched.find(relation.source, to[0]!, keys);
}

async function showRelation(
  field: RelationField,
  rows: readonly AnyRow[],
  context: SerializerContext,
  isExpanded: boolean,
): Promise<unknown[]> {
  const { relation, key, link, ordering, limit } = field;
  const nesting = (isExpanded && field.expansion?.()) || field.nesting;
  if (nesting) return showRelated(relation, nesting, rows, context, field);

  const info = key === null ? undefined : relation.source.field(key)!;
  const show = (value: unknown): unknown =>
    value === null || value === undefined
      ? null
      : asStored(codecOf(info!).show?.(value, info!) ?? value);
  if (isShownByForeignKey(field)) return rows.map((row) => show(row[relation.joins[0].from[0]!]));

  const fields = link ? undefined : [key!];
  const groups =
    prefetchedRows(relation, rows, context, field) ??
    (await loadRelated(relation, rows, context, { ordering, limit, fields }));
  const related = flattened(groups);
  const values = link
    ? await compute(link, related, relatedContext(relation, context))
    : related.map((row) => show(row[key!]));
  return regrouped(groups, values, relation.many);
}

/** Loads the rows that a relation leads to, with their own aggregates, and represents them. */
export function showRelated(
  relation: SourceRelation,
  nesting: Nesting,
  rows: readonly object[],
  context: SerializerContext,
  { ordering, limit }: Partial<Pick<RelationField, 'ordering' | 'limit'>> = {},
): Awaitable<unknown[]> {
  const definition = nesting.definition && withRelationsOf(nesting.definition, relation);
  const selection = definition && selectionFor(nesting.definition, context.$selection);
  const hasAggregates =
    definition?.source === relation.source &&
    askedFields(definition, context, selection).length > 0;
  const inner = relatedContext(relation, context, hasAggregates ? definition : undefined);

  const loading =
    prefetchedRows(relation, rows, context, nesting) ??
    andThen(hasAggregates ? aggregatesOf(definition, inner, selection) : [], (aggregates) =>
      loadRelated(relation, rows, context, { ordering, limit, aggregates }),
    );
  return andThen(loading, (groups) => representGroups(nesting, groups, inner, relation.many));
}

function relatedContext(
  { source, joins }: SourceRelation,
  context: SerializerContext,
  $selectedFor?: Definition,
): SerializerContext {
  const isOwned = !joins.some(({ isForward }) => isForward);
  const $kinship = isOwned ? (context.$kinship ?? 'child') : 'foreign';
  return { ...context, source, $kinship, $selectedFor, $prefetched: undefined };
}

/** An id where a row should be would render as `{}`, and a row for a list would shift the others. */
function checkNested(value: unknown, { many }: Nesting, field: string): unknown {
  if (value === null || value === undefined) return value;
  if (many ? Array.isArray(value) && value.every(isRecord) : isRecord(value)) return value;
  throw new ImproperlyConfigured(
    `The nested field "${field}" must hold ${many ? 'a list of objects' : 'an object'}. ` +
      'To show the rows that ids refer to, use "relations", belongsTo() or hasMany().',
  );
}

/** Represents each value, which is a row, a list of rows or nothing, in one batch for them all. */
function representNested(
  nesting: Nesting,
  values: readonly unknown[],
  context: SerializerContext,
): Awaitable<unknown[]> {
  const { many } = nesting;
  const inner = { ...context, $kinship: context.$kinship ?? 'child', $prefetched: undefined };
  const groups = values.map((value) => (many ? (value ?? []) : value ? [value] : []) as AnyRow[]);
  return representGroups(nesting, groups, inner, many);
}

function representGroups(
  { definition, serializer }: Nesting,
  groups: readonly AnyRow[][],
  context: SerializerContext,
  many: boolean,
): Awaitable<unknown[]> {
  const rows = flattened(groups);
  const showing = definition
    ? representRows(definition, rows, context)
    : claim(serializer.representMany(rows, context));
  return andThen<readonly unknown[], unknown[]>(showing, (results) => {
    if (isList(results) && results.length === rows.length) return regrouped(groups, results, many);
    throw new ImproperlyConfigured(
      "A serializer's representMany must return one object for each row.",
    );
  });
}

/** Deals the values out to the groups that their rows came from. */
function regrouped(
  groups: readonly AnyRow[][],
  values: readonly unknown[],
  many: boolean,
): unknown[] {
  let next = 0;
  return groups.map(({ length }) => {
    next += length;
    if (many) return values.slice(next - length, next);
    return length > 0 ? (values[next - length] ?? null) : null;
  });
}

function compute(
  field: ComputedField,
  rows: readonly AnyRow[],
  serializerContext: SerializerContext,
): Awaitable<readonly unknown[]> {
  const context = ruleContext(serializerContext) as RuleContext<never>;
  if ('getAll' in field) return field.getAll(rows, context);
  return mapInOrder(rows, (row) =>
    typeof field === 'function' ? field(row, context) : field.get(row, context),
  );
}
