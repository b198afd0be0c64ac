// Checks one entry of a serializer's `relations` against its source.

import { hasMethods, isRecord } from '../core/objects.js';
import {
  ImproperlyConfigured,
  checkInteger,
  checkOptions,
  flag,
  listOf,
  text,
} from '../core/option-validators.js';
import { nearestName } from '../core/spelling.js';
import { checkComparable } from '../data/comparisons.js';
import { fieldAt, fieldOf } from '../data/paths.js';
import { sortKey } from '../data/query.js';
import { isUnique } from '../data/relate.js';
import {
  type AnySource,
  type DataSource,
  type SourceRelation,
  keyFields,
  mayHideRows,
} from '../data/source.js';
import { fieldThatSets, identityFields } from './child-keys.js';
import {
  type DeclaredField,
  type Nesting,
  type RelationField,
  adapted,
  isSerializer,
  nestingOf,
} from './definition.js';
import type { ComputedField } from './options.js';

interface Options {
  readonly relation?: string;
  readonly field?: string;
  readonly as?: unknown;
  readonly expand?: unknown;
  readonly ordering?: unknown;
  readonly limit?: number;
  readonly writable?: boolean;
  readonly create?: boolean;
  readonly required?: boolean;
}

const OPTIONS = [
  ...['relation', 'field', 'as', 'expand', 'ordering', 'limit'],
  ...['writable', 'create', 'required'],
];
const AGGREGATES = ['count', 'exists', 'includesUser'];

/** `where` names the entry, for configuration errors. */
export function relationField(
  where: string,
  name: string,
  given: unknown,
  anySource: AnySource | undefined,
): RelationField {
  const refuse = (problem: string): never => {
    throw new ImproperlyConfigured(`${where} ${problem}.`);
  };
  if (given === undefined) refuse('is undefined. Check its import');
  const options = (isSerializer(given) ? { as: given } : given) as Options;
  checkOptions(where, options, OPTIONS);
  const unset = Object.keys(options).find((key) => options[key as keyof Options] === undefined);
  if (unset) refuse(`has undefined as "${unset}". Check its import`);
  for (const key of ['writable', 'create', 'required'] as const) {
    if (key in options) flag(options[key], `${where}'s "${key}"`);
  }

  const source = anySource as DataSource | undefined;
  const relation = relationNamed(options.relation ?? name, source, refuse);
  if (source!.$hasField!(name)) refuse('has the name of a field. Give it another, or use "rename"');
  const { many, joins, source: target } = relation;
  const form = formOf(options.as, refuse);
  const takes = !options.writable
    ? null
    : form === 'nested' && !options.field
      ? 'children'
      : 'keys';
  const hasKey = form === 'key' || form === 'includesUser' || takes === 'keys';
  if (options.field && !hasKey) refuse('has no use for "field". Remove it');
  const key = hasKey ? (options.field ?? soleKey(relation, refuse)) : null;
  if (key !== null) {
    const field = fieldOf(target, key, where);
    if (form === 'includesUser' || takes) checkComparable(key, field);
  }

  const ordering = listOf(text)(options.ordering, `${where}'s "ordering"`);
  for (const each of ordering) checkComparable(each, fieldAt(target, sortKey(each).field, where));
  if (options.limit !== undefined) checkInteger(where, 'limit', options.limit);
  const isList = many && !AGGREGATES.includes(form);
  if (!isList && (options.ordering ?? options.limit)) refuse('is no list, to order or to limit');
  if ('expand' in options && form !== 'key' && form !== 'link') {
    refuse('can have "expand" only if it shows keys or links');
  }

  const nested = (serializer: unknown, option: string): Nesting =>
    checkedNesting(nestingOf(serializer, many, `${where}'s "${option}"`), relation, refuse);
  const { expand } = options;
  let expansion = expand && typeof expand !== 'function' ? nested(expand, 'expand') : undefined;
  const ownKeys = joins[0].isForward ? joins[0].from : [];
  const takesNull =
    !many && (!joins[0].isForward || ownKeys.some((each) => source!.field(each)!.nullable));
  const hasDefault = (each: string): boolean =>
    source!.$table?.columns.get(each)?.hasDefault ?? false;

  const field: RelationField = {
    relation,
    form,
    key,
    nesting: form === 'nested' ? nested(options.as, 'as') : null,
    link: form === 'link' ? (options.as as ComputedField) : null,
    expansion: expand ? () => (expansion ??= nested((expand as () => unknown)(), 'expand')) : null,
    ordering,
    limit: options.limit,
    takes,
    creates: options.create ?? false,
    isRequired: options.required ?? (!many && !takesNull && !ownKeys.every(hasDefault)),
    takesNull,
    showsNull: !many && (takesNull || mayHideRows(relation)),
  };
  if (takes) checkWritable(field, source!, refuse);
  else if (options.create ?? options.required) refuse('is read-only. Add writable: true');
  return field;
}

type Refuse = (problem: string) => never;

function relationNamed(
  name: string,
  source: DataSource | undefined,
  refuse: Refuse,
): SourceRelation {
  const relation = source?.$relations?.get(name);
  if (relation) return relation;
  if (!source?.$relations) {
    refuse(
      'needs a source from drizzleSources() or memorySources(). ' +
        'Write modelSerializer(sources.articles, …), or give serializer() a "source"',
    );
  }
  const names = [...source.$relations.keys()];
  const meant = nearestName(name, names);
  const fix = meant ? `Write "${meant}"` : `Its relations are: ${names.join(', ') || 'none'}`;
  return refuse(`names "${name}", which is no relation of its source. ${fix}`);
}

function formOf(as: unknown, refuse: Refuse): RelationField['form'] {
  if (as === undefined) return 'key';
  if (AGGREGATES.includes(as as string)) return as as RelationField['form'];
  if (isSerializer(as)) return 'nested';
  if (isRecord(as) && (hasMethods(as, 'get') || hasMethods(as, 'getAll'))) return 'link';
  return refuse(`needs a serializer, a hyperlink() or one of ${AGGREGATES.join(', ')} as "as"`);
}

function soleKey({ source, joins }: SourceRelation, refuse: Refuse): string {
  const [key, another] = keyFields(source);
  if (another === undefined) return key!;
  const rest = keyFields(source).filter((name) => !joins.at(-1)!.to.includes(name));
  if (rest.length === 1) return rest[0]!;
  return refuse('leads to rows that have a composite key. Name one of their fields as "field"');
}

/** A serializer of another table would show the wrong rows' relations, and hide the wrong fields. */
function checkedNesting(nesting: Nesting, { source }: SourceRelation, refuse: Refuse): Nesting {
  const table = nesting.definition?.table?.name;
  if (table !== undefined && table !== (source.$table?.name ?? table)) {
    refuse(`leads to "${source.$table!.name}", and has the serializer of "${table}"`);
  }
  const definition = nesting.definition && adapted(nesting.definition, source);
  if (definition?.source !== source && definition?.fields.some(({ relation }) => relation)) {
    refuse('has a serializer whose own relations are those of another source');
  }
  return nesting;
}

function checkWritable(field: RelationField, source: DataSource, refuse: Refuse): void {
  const { relation, form, takes, creates, nesting, limit } = field;
  const [first, second] = relation.joins;
  if (form !== 'key' && form !== 'nested') {
    refuse('can be writable only if it shows keys or objects');
  }
  if (limit !== undefined) {
    refuse(
      'has a limit, so a client that sent the list back would remove the rest. Use two fields',
    );
  }
  if (takes === 'keys' && !first.isForward && !second) {
    refuse(
      "cannot be written by key, which would take other parents' children. " +
        'Give it a serializer as "as", and no "field"',
    );
  }
  if (takes === 'children') {
    if (second ?? (first.isForward && !isUnique(source, first.from))) {
      refuse(
        'leads to rows that other parents share, so it is written by key. Name that as "field"',
      );
    }
    if (creates) refuse('creates its children as it is. Remove "create"');
    if (!nesting!.definition) refuse('needs a serializer from serializer() or modelSerializer()');
    const { fields, access } = nesting!.definition;
    const isListed = (column: string): boolean =>
      fields.some(({ name }) => name === column) || !!fieldThatSets(nesting!.definition!, column);
    const unlisted = relation.many && identityFields(field).find((column) => !isListed(column));
    if (unlisted && access.size > 0) {
      refuse(
        `replaces its children, and with them the fields that a user may not write. List "${unlisted}" in theirs`,
      );
    }
  }
  if (creates && relation.source.$table?.columns.get(field.key!)?.isGenerated) {
    refuse('would let a client choose a generated key. Name a natural key as "field"');
  }
  const { $unique, $table } = relation.source;
  if (creates && !$table?.hasOtherUnique && !$unique!.flat().includes(field.key!)) {
    refuse(
      `could create one row twice. Give "${field.key}" a unique constraint, alone or with its tenant`,
    );
  }
  if (takes === 'keys' && first.isForward && !creates) return;

  const written = [source, first.source, ...(creates ? [relation.source] : [])];
  if (written.some((each) => each.$isReadOnly)) refuse('would write to a SQL view');
  if (!source.$isTransactional) {
    refuse('writes several rows, and so needs a database from transactional(drizzle(…))');
  }
  const linked = second && [...first.to, ...second.from];
  for (const [name, column] of (linked && first.source.$table?.columns) ?? []) {
    if (linked!.includes(name) || column.field.nullable || column.hasDefault) continue;
    refuse(`cannot fill in "${name}" of its link table. Write the link rows as nested children`);
  }
}

/** A client that sent a response back with one of two such fields changed would lose the change. */
export function checkWrittenOnce(owner: string, fields: readonly DeclaredField[]): void {
  const writers = fields.filter(({ readOnly }) => !readOnly);
  for (const [at, field] of writers.entries()) {
    const other = writers.slice(0, at).find((each) => writeTheSame(each, field));
    if (!other) continue;
    throw new ImproperlyConfigured(
      `${owner} writes one relation as both "${other.name}" and "${field.name}". Make one of them read-only.`,
    );
  }
}

function writeTheSame(a: DeclaredField, b: DeclaredField): boolean {
  const [ours, theirs] = [a.relation?.relation, b.relation?.relation];
  const columns = ({ name, relation }: DeclaredField): string | undefined => {
    const join = relation?.relation.joins[0];
    return !join ? name : join.isForward ? join.from.join() : undefined;
  };
  if (!ours || !theirs || (columns(a) ?? columns(b))) return columns(a) === columns(b);
  if (ours === theirs) return true;

  // Both write rows that refer to this one: children, or links. Scopes may keep them apart.
  const [[first, second], [otherFirst, otherSecond]] = [ours.joins, theirs.joins];
  if (first.source !== otherFirst.source || first.to.join() !== otherFirst.to.join()) return false;
  if (second && otherSecond && second.from.join() !== otherSecond.from.join()) return false;
  return !second !== !otherSecond || !ours.scope || !theirs.scope;
}
