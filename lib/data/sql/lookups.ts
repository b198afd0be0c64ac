// The SQL for lookups that is the same in every dialect.

import type { TextLookup } from '../where.js';

export const OPERATORS = { exact: '=', ne: '<>', gt: '>', gte: '>=', lt: '<', lte: '<=' };

export function ignoresCase(lookup: TextLookup): boolean {
  return lookup.startsWith('i');
}

function withWildcards(lookup: TextLookup, text: string, wildcard: string): string {
  const [before, after] = [/contains|endswith/, /contains|startswith/];
  return (before.test(lookup) ? wildcard : '') + text + (after.test(lookup) ? wildcard : '');
}

/** The LIKE pattern that matches `text` literally. Its escape character is the backslash. */
export function likePattern(lookup: TextLookup, text: string): string {
  return withWildcards(lookup, text.replace(/[\\%_]/g, '\\$&'), '%');
}

/** The same for GLOB, as SQLite's LIKE ignores case. */
export function globPattern(lookup: TextLookup, text: string): string {
  return withWildcards(lookup, text.replace(/[*?[]/g, '[$&]'), '*');
}
