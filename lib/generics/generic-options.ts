// The static fields of a generic view.

import { isRecord } from '../core/objects.js';
import {
  type ValidOptions,
  type Validator,
  checkInteger,
  flag,
  listOf,
  mustBe,
  text,
} from '../core/option-validators.js';
import { LOOKUPS, RESERVED_LOOKUPS } from '../data/paths.js';
import { sortKey } from '../data/query.js';
import { searchField } from '../data/search.js';
import { type AnySource, type DataSource, type Lookup, isSource } from '../data/source.js';
import { checkSerializer, underlyingDefinition } from '../serializers/definition.js';
import {
  LATER_OPTIONS,
  LIST_VALIDATORS,
  type LaterOptions,
  VIEW_VALIDATORS,
  isBoolean,
} from '../views/option-validators.js';
import type { Endpoint } from '../views/view-config.js';
import { type BaseFilter, type Filterable, type Filters, filtersOf } from './filters.js';
import type { BasePagination } from './pagination/base.js';

/**
 * Fields or paths, which can be matched exactly. In an object, each has its lookups, or is a name of
 * your own for a condition: `{ pages: ['exact', 'gte'], tag: 'tags__name' }`.
 */
export type FilterFields = readonly string[] | Readonly<Record<string, readonly string[] | string>>;

/** How a router ties a nested viewset to the one that it is under. */
export interface ParentLookup {
  readonly endpoint: Endpoint;
  /** The field that holds the parent's primary key. */
  readonly field: string;
  /** The route parameter that finds the parent. */
  readonly param: string;
  /** What a user must be allowed to do to the parent, in order to write under it. */
  readonly access?: 'read' | 'write' | undefined;
}

export const GENERIC_VALIDATORS = {
  ...VIEW_VALIDATORS,
  pagination: LIST_VALIDATORS.pagination as Validator<BasePagination | null>,
  filters: LIST_VALIDATORS.filters as Validator<readonly BaseFilter[]>,
  source: mustBe<DataSource>(
    'a data source: new DrizzleSource(db, table), or new MemorySource(rows)',
    isSource,
  ),
  serializer: checkSerializer,
  lookupField: text,
  lookupParam: text,
  filterFields,
  searchFields: listOf(text),
  orderingFields,
  ordering: listOf(text),
  maxBulkCreate: (value: unknown, where: string) => (
    checkInteger(where, 'its value', value, 0),
    value as number
  ),
  requireIfMatch: flag,
  partialPut: flag,
  sparseFields: flag,
  expandFields: listOf(text),
  parentLookup: (value: unknown) => value as ParentLookup,
};

export const LATER_GENERIC_OPTIONS: LaterOptions = {
  ...LATER_OPTIONS,
  partialPut: isBoolean,
  sparseFields: isBoolean,
  expandFields: (value, View) => Array.isArray(value) && mayHaveRelations(View),
};

function mayHaveRelations({ source, serializer }: GenericOptions): boolean {
  if (source?.$relations || (!source && !serializer)) return true;
  return underlyingDefinition(serializer)?.fields.some(({ relation }) => relation) ?? false;
}

export type GenericOptions = Partial<ValidOptions<typeof GENERIC_VALIDATORS>>;

function filterFields(value: unknown, where: string): Filters {
  if (!isRecord(value)) {
    const names = listOf(text)(value, where);
    return {
      filterFields: Object.fromEntries(names.map((name) => [name, ['exact']])),
      $namedFilters: {},
    };
  }
  const lookups = listOf(
    mustBe<Lookup>(`lookups from ${LOOKUPS.join(', ')}`, (each) =>
      LOOKUPS.includes(each as Lookup),
    ),
  );
  const entries = Object.entries(value);
  const isNamed = (entry: [string, unknown]): entry is [string, string] =>
    typeof entry[1] === 'string' && !RESERVED_LOOKUPS.includes(entry[1]);
  const listed = entries.filter((entry) => !isNamed(entry));
  return {
    filterFields: Object.fromEntries(
      listed.map(([name, each]) => [name, lookups(each, `${where}.${name}`)]),
    ),
    $namedFilters: Object.fromEntries(entries.filter(isNamed)),
  };
}

/** The path that each name stands for. */
function orderingFields(value: unknown, where: string): Readonly<Record<string, string>> {
  const entries = isRecord(value)
    ? Object.entries(value).map(([name, path]) => [name, text(path, `${where}.${name}`)])
    : listOf(text)(value, where).map((name) => [name, name]);
  return Object.fromEntries(entries) as Record<string, string>;
}

/** What a view's filters see of it. */
export function filterableOf(options: GenericOptions, source: AnySource): Filterable {
  const { searchFields = [], orderingFields: $namedOrders = {} } = options;
  const orderingFields = Object.keys($namedOrders);
  return {
    source,
    filterFields: {},
    ...options.filterFields,
    searchFields,
    orderingFields,
    $namedOrders,
  };
}

/** By option: the keys of the conditions, and the paths, that a view's lists are queried by. */
export function queriedNames(options: GenericOptions): Record<string, string[]> {
  return {
    searchFields: options.searchFields?.map((marked) => searchField(marked).field) ?? [],
    filterFields: options.filterFields ? filtersOf(options.filterFields).map(([, key]) => key) : [],
    orderingFields: Object.values(options.orderingFields ?? {}),
    ordering: options.ordering?.map((name) => sortKey(name).field) ?? [],
  };
}

/** A POST to a row's extra action does not overwrite what the client has read. */
export function requiresIfMatch({ requireIfMatch }: GenericOptions, method = ''): boolean {
  return requireIfMatch === true && ['PUT', 'PATCH', 'DELETE'].includes(method);
}
