// The static fields of a generic view, and how they are checked at start-up.

import { hasMethods, isRecord } from '../core/objects.js';
import {
  ImproperlyConfigured,
  type ValidOptions,
  type Validator,
  checkInteger,
  flag,
  listOf,
  mustBe,
  text,
} from '../core/option-validators.js';
import { LOOKUPS, fieldOf, searchField, sortKey } from '../data/query.js';
import { type DataSource, type Lookup, isSource } from '../data/source.js';
import { definitionOf } from '../serializers/definition.js';
import type { Serializer } from '../serializers/options.js';
import { LIST_VALIDATORS, VIEW_VALIDATORS } from '../views/option-validators.js';
import type { Endpoint } from '../views/view-config.js';
import type { BaseFilter } from './filters.js';
import type { BasePagination } from './pagination/base.js';

/** Names, which can be matched exactly, or the lookups that are allowed for each name. */
export type FilterFields = readonly string[] | Readonly<Record<string, readonly string[]>>;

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
  serializer,
  lookupField: text,
  lookupParam: text,
  filterFields,
  searchFields: listOf(text),
  orderingFields: listOf(text),
  ordering: listOf(text),
  maxBulkCreate: (value: unknown, where: string) => (
    checkInteger(where, 'its value', value, 0),
    value as number
  ),
  requireIfMatch: flag,
  partialPut: flag,
  parentLookup: (value: unknown) => value as ParentLookup,
};

export type GenericOptions = Partial<ValidOptions<typeof GENERIC_VALIDATORS>>;

/** Any object with the public interface will do. `definitionOf` names the fix for one without. */
function serializer(value: unknown, where: string): Serializer {
  const methods = ['validate', 'validatePartial', 'validateMany', 'represent', 'representMany'];
  if (!hasMethods(value, ...methods, 'toJSONSchema')) definitionOf(value, where);
  return value as Serializer;
}

function filterFields(value: unknown, where: string): Record<string, readonly Lookup[]> {
  if (!isRecord(value)) {
    return Object.fromEntries(listOf(text)(value, where).map((name) => [name, ['exact']]));
  }
  const lookups = listOf(
    mustBe<Lookup>(`lookups from ${LOOKUPS.join(', ')}`, (each) =>
      LOOKUPS.includes(each as Lookup),
    ),
  );
  return Object.fromEntries(
    Object.entries(value).map(([name, listed]) => [name, lookups(listed, `${where}.${name}`)]),
  );
}

/** Throws at a field that the source lacks, or could not compare. */
export function checkFieldNames(className: string, options: GenericOptions): void {
  const source = options.source!;
  const compared = {
    lookupField: options.lookupField === undefined ? [] : [options.lookupField],
    filterFields: Object.keys(options.filterFields ?? {}),
    orderingFields: options.orderingFields ?? [],
    ordering: options.ordering?.map((name) => sortKey(name).field) ?? [],
    parentField: options.parentLookup ? [options.parentLookup.field] : [],
  };
  for (const [option, names] of Object.entries(compared)) {
    for (const name of names) {
      if (fieldOf(source, name, `${className}.${option}`).type !== 'other') continue;
      throw new ImproperlyConfigured(
        `${className}.${option} names "${name}", whose type cannot be compared. ` +
          `Declare one in the source's "fields".`,
      );
    }
  }
  for (const marked of options.searchFields ?? []) {
    fieldOf(source, searchField(marked).field, `${className}.searchFields`);
  }
}

/** A POST to a row's extra action does not overwrite what the client has read. */
export function requiresIfMatch({ requireIfMatch }: GenericOptions, method = ''): boolean {
  return requireIfMatch === true && ['PUT', 'PATCH', 'DELETE'].includes(method);
}
