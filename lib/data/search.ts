// What a search means, in terms of conditions.

import type { Query, Where } from './source.js';
import type { BasicTextLookup } from './where.js';

export type Search = NonNullable<Query['search']>;

const SEARCH_PREFIXES: Record<string, BasicTextLookup> = { '^': 'istartswith', '=': 'iexact' };

export function searchField(prefixed: string): { field: string; lookup: BasicTextLookup } {
  const lookup = SEARCH_PREFIXES[prefixed.charAt(0)];
  return lookup ? { field: prefixed.slice(1), lookup } : { field: prefixed, lookup: 'icontains' };
}

/** Expands a search into the equivalent conditions. */
export function searchWhere({ terms, fields }: Search): Where {
  const keys = fields.map(searchField).map(({ field, lookup }) => `${field}__${lookup}`);
  return { $and: terms.map((term) => ({ $or: keys.map((key) => ({ [key]: term })) })) };
}
