// Counts a body's values in its text, so that too many are refused before they are allocated.

import { message } from '../../core/messages.js';
import { PayloadTooLarge } from '../exceptions.js';
import { inflationAllowed, valuesAllowed } from '../limits.js';
import type { FormValues } from './form-values.js';
import type { RequestBody } from './request-body.js';
import { inflatesTooMuch } from './stream.js';

// What V8 allocates. Three bytes of `{},` become 64, so the length of the text alone says little.
const VALUE_BYTES = 8;
const CONTAINER_BYTES = 56;
/** `{"34":0}` is stored as an array of 35 slots. */
const INTEGER_KEY_BYTES = 288;

interface Count {
  values: number;
  /** An estimate of the memory that they take, apart from `VALUE_BYTES` each. */
  bytes: number;
}

/** Throws a 413 if parsing this JSON would pass `bodyValues` or `inflationRatio`. */
export function checkJSONValues(body: RequestBody, text: string): void {
  // A value and its comma take two characters at least, so most bodies need no counting.
  if (body.compressedBytes === undefined && text.length <= 2 * valuesAllowed(body.limits)) return;
  const count = { values: 1, bytes: text.length };
  countMembers(text, count);
  check(body, count);
}

/** The same for a form. A serializer may parse any field that holds a JSON object or array. */
export function checkFormValues(body: RequestBody, form: FormValues): void {
  const count = { values: 0, bytes: 0 };
  for (const name in form) {
    const value = form[name]!;
    for (const text of typeof value === 'string' ? [value] : value) {
      count.bytes += text.length;
      count.values++;
      if (/^\s*[[{]/.test(text)) countMembers(text, count);
    }
  }
  check(body, count);
}

function check({ limits, compressedBytes }: RequestBody, count: Count): void {
  const limit = valuesAllowed(limits);
  if (count.values > limit) throw new PayloadTooLarge(message('too_many_values', { limit }));
  if (compressedBytes === undefined) return;
  const bytes = count.bytes + count.values * VALUE_BYTES;
  if (bytes > inflationAllowed(limits, compressedBytes)) throw inflatesTooMuch(limits);
}

/** Adds the members of every object and array. It is exact for valid JSON, and accepts any text. */
function countMembers(text: string, count: Count): void {
  let isFirstMember = false;
  let stringStart = 0;
  for (let at = 0; at < text.length; at++) {
    const character = text[at]!;
    if (character <= ' ') continue;
    if (character === ',' || (isFirstMember && character !== ']' && character !== '}')) {
      count.values++;
    }
    isFirstMember = character === '[' || character === '{';
    if (isFirstMember) count.bytes += CONTAINER_BYTES;
    else if (character === '"') at = endOfString(text, (stringStart = at));
    else if (character === ':' && mayBeInteger(text, stringStart)) count.bytes += INTEGER_KEY_BYTES;
  }
}

/** Whether the string that opens at `start` begins with a digit, plain or escaped. */
function mayBeInteger(text: string, start: number): boolean {
  const first = text.charAt(start + 1);
  return (first >= '0' && first <= '9') || text.startsWith('\\u003', start + 1);
}

function endOfString(text: string, start: number): number {
  let at = start + 1;
  while (at < text.length && text[at] !== '"') at += text[at] === '\\' ? 2 : 1;
  return at;
}
