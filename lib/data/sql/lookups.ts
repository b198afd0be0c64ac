// The SQL for lookups that is the same in every dialect.

import type { TextLookup } from '../query.js';

export const OPERATORS = { exact: '=', ne: '<>', gt: '>', gte: '>=', lt: '<', lte: '<=' };
const WILDCARDS = { iexact: ['', ''], icontains: ['%', '%'], istartswith: ['', '%'] };

/** The LIKE pattern that matches `text` literally. Its escape character is the backslash. */
export function likePattern(lookup: TextLookup, text: string): string {
  return WILDCARDS[lookup].join(text.replace(/[\\%_]/g, '\\$&'));
}
