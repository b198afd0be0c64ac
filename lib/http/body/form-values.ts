// Names and values, as query strings, urlencoded forms and multipart forms all carry them.

import { message } from '../../core/messages.js';
import { ParseError, PayloadTooLarge } from '../exceptions.js';
import type { Decode } from './charset.js';

/** Values by name. Names are flat (`a[b]` is just a name), and a repeated one has a list. */
export type FormValues = Record<string, string | string[] | undefined>;

/** An empty set of values. It has no prototype, so `constructor` is a name like any other. */
export function emptyValues(): FormValues {
  return Object.create(null) as FormValues;
}

export function addValue(values: FormValues, name: string, value: string): void {
  checkName(name);
  const earlier = values[name];
  if (earlier === undefined) values[name] = value;
  else if (typeof earlier === 'string') values[name] = [earlier, value];
  else earlier.push(value);
}

/** Refuses the one name that would change a prototype when the app copies or merges the data. */
export function checkName(name: string): void {
  if (name === '__proto__') throw new ParseError(message('forbidden_name'));
}

/** Whether text begins as a JSON object or list does. `{}` holds no data, and does not count. */
export function looksLikeJSON(text: string): boolean {
  return /^[\s[]*\{\s*(?:["']|\w+\s*:)|^\s*\[[\s[]*(?:"|-?[\d.]+\s*,)/.test(text);
}

/** Splits urlencoded text into its pairs, or returns null if there are more than `limit`. */
export function splitPairs(text: string, limit: number): string[] | null {
  const pairs: string[] = [];
  for (const [pair] of text.matchAll(/[^&]+/g)) {
    if (pairs.push(pair) > limit) return null;
  }
  return pairs;
}

/** Decodes pairs that hold one character for each byte. Escapes are bytes of the same charset. */
export function decodePairs(pairs: readonly string[], decode: Decode): FormValues {
  const values = emptyValues();
  for (const pair of pairs) {
    const equals = pair.indexOf('=');
    const name = unescape(equals < 0 ? pair : pair.slice(0, equals), decode, null);
    addValue(values, name, equals < 0 ? '' : unescape(pair.slice(equals + 1), decode, name));
  }
  return values;
}

function unescape(text: string, decode: Decode, valueOf: string | null): string {
  if (!/[^ -~]|[%+]/.test(text)) return text;
  const what =
    valueOf === null
      ? message('subject_parameter_name')
      : message('subject_value', { name: valueOf });
  return decode(percentDecode(text.replaceAll('+', ' ')), what);
}

/** The bytes that percent-encoded text stands for. A percent sign that starts no escape stays. */
export function percentDecode(text: string): Buffer {
  const byte = (_: string, hex: string): string => String.fromCharCode(parseInt(hex, 16));
  return Buffer.from(text.replace(/%([\da-f]{2})/gi, byte), 'latin1');
}

/** The value of a name that takes one. If it was repeated, the last wins. */
export function lastValue(values: FormValues, name: string): string | undefined {
  const value = values[name];
  return Array.isArray(value) ? value.at(-1) : value;
}

export function tooManyFields(limit: number): PayloadTooLarge {
  return new PayloadTooLarge(message('too_many_fields', { limit: limit }));
}
