// PostgreSQL's text formats for arrays and timestamps.

import { dateText, withExactText } from '../../core/exact-dates.js';
import { isBytes } from '../../core/realms.js';
import { readInstant } from '../codecs/instants.js';

/** Parses an array literal, of any number of dimensions. `item` converts each one that is not null. */
export function parseArray(literal: string, item: (text: string) => unknown): unknown[] {
  const open: unknown[][] = [[]];
  // Bounds such as `[0:1]=` may precede the first brace.
  for (let at = literal.indexOf('{'); at < literal.length; at++) {
    const [character, list] = [literal[at], open.at(-1)!];
    if (character === '{') {
      const inner: unknown[] = [];
      list.push(inner);
      open.push(inner);
    } else if (character === '}') {
      open.pop();
    } else if (character === '"') {
      const start = at + 1;
      for (at = start; at < literal.length && literal[at] !== '"'; at++) {
        if (literal[at] === '\\') at++;
      }
      list.push(item(literal.slice(start, at).replace(/\\(.)/gs, '$1')));
    } else if (character !== ',') {
      const start = at;
      while (!',}'.includes(literal[at + 1] ?? '}')) at++;
      const text = literal.slice(start, at + 1);
      list.push(text === 'NULL' ? null : item(text));
    }
  }
  return open[0]![0] as unknown[];
}

/** The literal of an array whose items are driver values. */
export function arrayLiteral(items: readonly unknown[]): string {
  const texts = items.map((item) => {
    if (item === null || item === undefined) return 'NULL';
    if (Array.isArray(item)) return arrayLiteral(item);
    const text = isBytes(item)
      ? `\\x${Buffer.from(item).toString('hex')}`
      : (item as string).toString();
    return `"${text.replace(/["\\]/g, '\\$&')}"`;
  });
  return `{${texts.join()}}`;
}

/**
 * `infinity`, a year past 275760 and text that is not ISO 8601 become an invalid Date that remembers
 * its text. In another DateStyle, nothing tells the day from the month.
 */
export function parseTimestamp(text: string): Date {
  return readInstant(text) ?? withExactText(new Date(NaN), text);
}

/** PostgreSQL has no year 0, and takes no sign before a year. */
export function timestampLiteral(date: Date): string {
  // This throws for an invalid Date.
  const text = dateText(date) ?? date.toISOString();
  const [, digits, rest] = /^([-+]\d{6}|0000)(-.*)/.exec(text) ?? [];
  if (digits === undefined) return text;
  const year = Number(digits);
  return year > 0 ? `${year}${rest}` : `${String(1 - year).padStart(4, '0')}${rest} BC`;
}
