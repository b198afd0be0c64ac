// Reads the names in a query, such as `team__members__joinedAt__year__gte`, against its source.

import { ImproperlyConfigured } from '../core/option-validators.js';
import { nearestName } from '../core/spelling.js';
import type { Field } from './fields.js';
import { type AnySource, type DataSource, type SourceRelation, keyFields } from './source.js';
import type { DatePart, Lookup, TextLookup, ValueLookup } from './where.js';

export type Fields = Pick<AnySource, 'field'>;

/** A field, or a value that relations lead to. */
export interface Path {
  readonly relations: readonly SourceRelation[];
  /** The source that the relations lead to. */
  readonly source: Fields;
  /** Null if the path ends at a relation. */
  readonly field: string | null;
  readonly aggregate?: 'min' | 'max' | 'count' | undefined;
}

/** The key of a condition. */
export interface ConditionKey extends Path {
  readonly part?: DatePart | undefined;
  readonly lookup: ValueLookup | TextLookup | 'isnull' | 'some' | 'none';
}

export const BASIC_TEXT_LOOKUPS = ['iexact', 'icontains', 'istartswith'] as const;
const TEXT_LOOKUPS = [...BASIC_TEXT_LOOKUPS, 'iendswith', 'contains', 'startswith', 'endswith'];
const VALUE_LOOKUPS = ['exact', 'ne', 'gt', 'gte', 'lt', 'lte', 'in', 'range'] as const;
const PARTS = ['date', 'year'] as const;

export const LOOKUPS = [
  ...VALUE_LOOKUPS,
  'isnull',
  ...TEXT_LOOKUPS,
  ...PARTS.flatMap((part) => [part, ...VALUE_LOOKUPS.slice(1).map((each) => `${part}__${each}`)]),
] as readonly Lookup[];

const ENDINGS = [...VALUE_LOOKUPS, 'isnull', ...TEXT_LOOKUPS];
const RELATION_ENDINGS = [...VALUE_LOOKUPS, 'isnull', 'some', 'none'];
/** These are lookups even at the end of a column's own name. */
export const RESERVED_LOOKUPS = [...VALUE_LOOKUPS.slice(0, -1), 'isnull', ...BASIC_TEXT_LOOKUPS];
const NO_RELATIONS: readonly SourceRelation[] = [];

/** Whether a lookup matches text, whatever the type of its field. */
export function isTextLookup(lookup: string): lookup is TextLookup {
  return TEXT_LOOKUPS.includes(lookup);
}

export function fieldOf(source: Fields, name: string, owner = 'A query'): Field {
  const field = source.field(name);
  if (field) return field;
  throw new ImproperlyConfigured(`${owner} names the field "${name}", which its source lacks.`);
}

function isKnown(source: Fields, name: string): boolean {
  return (source as DataSource).$hasField?.(name) ?? false;
}

/** The relation that a name starts with, and the rest of the name. */
export function firstRelation(source: Fields, name: string): [SourceRelation, string] | undefined {
  const relations = (source as DataSource).$relations;
  if (!relations) return undefined;
  const end = name.indexOf('__');
  const relation = relations.get(end < 0 ? name : name.slice(0, end));
  if (!relation || (end >= 0 && isKnown(source, name))) return undefined;
  return [relation, end < 0 ? '' : name.slice(end + 2)];
}

/** Throws at a key that names nothing. */
export function parseKey(root: Fields, key: string, owner = 'A query'): ConditionKey {
  let source = root;
  let rest = key;
  let relations = NO_RELATIONS;
  for (let next; (next = firstRelation(source, rest));) {
    [source, rest, relations] = [next[0].source, next[1], [...relations, next[0]]];
  }
  const isRelated = relations.length > 0;
  if (isRelated) {
    const [word = '', lookup = 'exact', ...more] = rest.split('__');
    const path = { relations, source, field: null };
    // A column may well be called "count" or "range". One called "in" needs its own lookup after it.
    const isColumn = (word === 'count' || word === 'range') && isKnown(source, word);
    if (rest === '' || (RELATION_ENDINGS.includes(rest) && !isColumn)) {
      return { ...path, lookup: (rest || 'exact') as ConditionKey['lookup'] };
    }
    const isCount = word === 'count' && !isColumn && more.length === 0;
    if (isCount && VALUE_LOOKUPS.includes(lookup as never)) {
      return { ...path, aggregate: 'count', lookup: lookup as ValueLookup };
    }
  }

  /** Removes the last word of the name, if it is one of these. */
  const take = <Word extends string>(words: readonly Word[]): Word | undefined => {
    const at = rest.lastIndexOf('__');
    const word = rest.slice(at + 2) as Word;
    if (at <= 0 || !words.includes(word)) return undefined;
    const isOwnName = isKnown(source, rest) || (!isRelated && isOnlyField(source, rest));
    if (isOwnName && !RESERVED_LOOKUPS.includes(word)) return undefined;
    rest = rest.slice(0, at);
    return word;
  };
  const lookup = (take(ENDINGS) ?? 'exact') as ConditionKey['lookup'];
  const part = VALUE_LOOKUPS.includes(lookup as never) ? take(PARTS) : undefined;
  const aggregate = isRelated ? take(['min', 'max'] as const) : undefined;
  checkExists(source, rest, key, owner);
  return { relations, source, field: rest, aggregate, part, lookup };
}

/** Whether a custom source has the whole name as a field, other than by having every name. */
function isOnlyField(source: Fields, name: string): boolean {
  return source.field(name) !== undefined && source.field(`${name}__`) === undefined;
}

function checkExists(source: Fields, name: string, key: string, owner: string): void {
  const relations = (source as DataSource).$relations;
  // The memory source takes any name for a field, and so would take a misspelt relation.
  const isPath = name.includes('__') && !isKnown(source, name);
  if (source.field(name) && !(isPath && relations)) return;
  if (!isPath && !key.includes(`__${name}`)) fieldOf(source, name, owner);

  const [word] = name.split('__') as [string];
  const names = [...(relations?.keys() ?? [])];
  const columns = [...((source as DataSource).$table?.columns.keys() ?? [])];
  const meant = nearestName(word, [...names, ...columns]);
  const fix = columns.includes(word)
    ? `"${word}" is a field, and "${name.slice(word.length + 2)}" is no lookup.`
    : meant
      ? `Write "${meant}" for "${word}".`
      : relations
        ? `There is no field or relation "${word}" there.`
        : 'To follow a relation, declare it in drizzleSources() or memorySources().';
  throw new ImproperlyConfigured(
    `${owner} names the field "${key}", which its source lacks. ${fix}`,
  );
}

/** A name with no lookup, as in an ordering or a search. */
export function parsePath(source: Fields, name: string, owner = 'A query'): Path {
  if (!firstRelation(source, name)) {
    checkExists(source, name, name, owner);
    return { relations: NO_RELATIONS, source, field: name };
  }
  const key = parseKey(source, name, owner);
  if (key.lookup === 'exact' && !key.part) return key;
  throw new ImproperlyConfigured(`${owner} names "${name}", which ends in a lookup. Remove that.`);
}

/** The field at the end of a path. One that ends at a relation stands for the related row's key. */
export function lastField({ relations, field }: Path): string {
  if (field !== null) return field;
  const { source, label } = relations.at(-1)!;
  const [key, another] = keyFields(source);
  if (another === undefined) return key!;
  throw new ImproperlyConfigured(`The rows of ${label} have a composite key. Name one field.`);
}

/** The metadata of a path's values. A row may have no related row, so most can be null. */
export function typeOfPath(path: Path): Field {
  if (path.aggregate === 'count') return { type: 'integer' };
  const field = fieldOf(path.source, lastField(path));
  return path.relations.length === 0 ? field : { ...field, nullable: true };
}

/** The metadata of a field, or of the values that a path leads to. */
export function fieldAt(source: Fields, name: string, owner?: string): Field {
  return typeOfPath(parsePath(source, name, owner));
}
