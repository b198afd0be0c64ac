// Turns rows into output, a batch at a time, so that the number of queries never grows with them.

import { isPromise } from '../core/awaitable.js';
import { isRecord } from '../core/objects.js';
import { ImproperlyConfigured } from '../core/option-validators.js';
import { claim } from '../core/pending-calls.js';
import { isList } from '../core/realms.js';
import { codecOf } from '../data/codecs/index.js';
import { loadRelated } from '../data/related-rows.js';
import { type AnyRow, type SourceRelation, mayHideRows } from '../data/source.js';
import { aggregateValues, aggregatesOf, isAggregate } from './aggregates.js';
import {
  type Definition,
  type Nesting,
  type RelationField,
  adapted,
  ruleContext,
  wireName,
} from './definition.js';
import type { ComputedField, FieldSelection, RuleContext, SerializerContext } from './options.js';
import { asStored, asText, showFields } from './output.js';

type Produce = (rows: readonly AnyRow[]) => Promise<readonly unknown[]>;

export async function representRows(
  base: Definition,
  rows: readonly AnyRow[],
  context: SerializerContext,
): Promise<AnyRow[]> {
  const selection = selectionFor(base, context.$selection);
  const definition = withRelationsOf(base, context);
  const results = showFields(definition, rows, context.source, selection?.fields);
  if (rows.length === 0) return results;

  const isSelected = (name: string): boolean => selection?.fields?.has(name) ?? true;
  const hidden = definition.access.size > 0 && (await hiddenFrom(definition, rows, context));
  /** Neither loads nor computes a field for a row in which it is hidden. */
  const fill = async (name: string, produce: Produce): Promise<void> => {
    const isShown = hidden && ((_: unknown, at: number) => !hidden[at]!.has(name));
    const [some, theirs] = isShown
      ? [rows.filter(isShown), results.filter(isShown)]
      : [rows, results];
    const values = some.length > 0 ? await produce(some) : [];
    theirs.forEach((result, at) => (result[name] = values[at]));
  };
  const inner = (name: string): SerializerContext =>
    selection ? { ...context, $selection: selection.inner.get(name) } : context;

  let valueOf: Awaited<ReturnType<typeof aggregateValues>> | undefined;
  for (const { name, nested, relation, writeOnly } of definition.fields) {
    if (writeOnly || !(nested ?? relation) || !isSelected(name)) continue;
    await fill(name, async (some) => {
      if (nested) {
        const values = some.map((row) => checkNested(row[name], nested, name));
        return representNested(nested, values, inner(name));
      }
      if (!isAggregate(relation!)) {
        return showRelation(relation!, some, inner(name), selection?.expanded.has(name) ?? false);
      }
      valueOf ??= await aggregateValues(definition, rows, context, selection);
      return some.map((row) => valueOf!(name, row));
    });
  }
  for (const [name, field] of definition.computed) {
    if (!isSelected(name)) continue;
    await fill(name, async (some) => {
      const values = await compute(field, some, inner(name));
      if (isList(values) && values.length === some.length) return values.map(asText);
      throw new ImproperlyConfigured(
        `${definition.owner}'s computed "${name}" must give a list with one value for each row.`,
      );
    });
  }
  if (!hidden && definition.wireNames.size === 0) return results;
  return results.map((result, at) => {
    const shown = Object.entries(result).filter(([name]) => !(hidden && hidden[at]!.has(name)));
    return Object.fromEntries(shown.map(([name, value]) => [wireName(definition, name), value]));
  });
}

function selectionFor(
  definition: Definition,
  selection: FieldSelection | undefined,
): FieldSelection | undefined {
  return selection?.definition === definition ? selection : undefined;
}

function withRelationsOf(definition: Definition, { source }: SerializerContext): Definition {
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
  const [{ from, to, isForward }] = relation.joins;
  // The row's own foreign key says it all.
  if (!link && isForward && !mayHideRows(relation) && to.join() === key) {
    return rows.map((row) => show(row[from[0]!]));
  }

  const fields = link ? undefined : [key!];
  const groups = await loadRelated(relation, rows, context, { ordering, limit, fields });
  const related = groups.flat();
  const values = link
    ? await compute(link, related, relatedContext(relation, context))
    : related.map((row) => show(row[key!]));
  return regrouped(groups, values, relation.many);
}

/** Loads the rows that a relation leads to, with their own aggregates, and represents them. */
export async function showRelated(
  relation: SourceRelation,
  nesting: Nesting,
  rows: readonly object[],
  context: SerializerContext,
  options: Partial<Pick<RelationField, 'ordering' | 'limit'>> = {},
): Promise<unknown[]> {
  const inner = relatedContext(relation, context);
  const definition = nesting.definition && withRelationsOf(nesting.definition, inner);
  const selection = definition && selectionFor(nesting.definition, context.$selection);
  const aggregates =
    definition?.source === relation.source ? await aggregatesOf(definition, inner, selection) : [];
  const { ordering, limit } = options;
  const groups = await loadRelated(relation, rows, context, { ordering, limit, aggregates });
  const $selectedFor = aggregates.length > 0 ? definition : undefined;
  const shown = await representAll(nesting, groups.flat(), { ...inner, $selectedFor });
  return regrouped(groups, shown, relation.many);
}

function relatedContext(
  { source, joins }: SourceRelation,
  context: SerializerContext,
): SerializerContext {
  const isOwned = !joins.some(({ isForward }) => isForward);
  return { ...context, source, $kinship: isOwned ? (context.$kinship ?? 'child') : 'foreign' };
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
async function representNested(
  nesting: Nesting,
  values: readonly unknown[],
  context: SerializerContext,
): Promise<unknown[]> {
  const { many } = nesting;
  const inner = { ...context, $kinship: context.$kinship ?? 'child' };
  const groups = values.map((value) => (many ? (value ?? []) : value ? [value] : []) as AnyRow[]);
  return regrouped(groups, await representAll(nesting, groups.flat(), inner), many);
}

async function representAll(
  { definition, serializer }: Nesting,
  rows: readonly AnyRow[],
  context: SerializerContext,
): Promise<readonly unknown[]> {
  if (definition) return representRows(definition, rows, context);
  const results = await claim(serializer.representMany(rows, context));
  if (isList(results) && results.length === rows.length) return results;
  throw new ImproperlyConfigured(
    "A serializer's representMany must return one object for each row.",
  );
}

/** Deals the values out to the groups that their rows came from. */
function regrouped(
  groups: readonly AnyRow[][],
  values: readonly unknown[],
  many: boolean,
): unknown[] {
  let next = 0;
  return groups.map(({ length }) => {
    const own = values.slice(next, (next += length));
    return many ? own : (own[0] ?? null);
  });
}

async function compute(
  field: ComputedField,
  rows: readonly AnyRow[],
  serializerContext: SerializerContext,
): Promise<readonly unknown[]> {
  const context = ruleContext(serializerContext) as RuleContext<never>;
  if ('getAll' in field) return field.getAll(rows, context);
  const values: unknown[] = [];
  for (const row of rows) {
    const value = typeof field === 'function' ? field(row, context) : field.get(row, context);
    values.push(isPromise(value) ? await value : value);
  }
  return values;
}
