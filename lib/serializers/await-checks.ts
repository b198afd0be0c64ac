// A promise has no fields, so a forgotten `await` would render as an empty object, with status 200.

import { isRecord } from '../core/objects.js';
import { ImproperlyConfigured } from '../core/option-validators.js';

/** Throws unless `row` is one row, rather than a promise, a list or nothing. */
export function checkRow(row: unknown, method: string): void {
  if (isRecord(row) && typeof row.then !== 'function') return;
  const given = isRecord(row)
    ? 'a promise. Add an await'
    : Array.isArray(row)
      ? 'a list'
      : String(row);
  throw new ImproperlyConfigured(`${method} takes one row, and was given ${given}.`);
}

/** Makes a promise throw on rendering, if it is put in a response without being awaited. */
export function unrenderable<T>(promise: Promise<T>): Promise<T> {
  return Object.assign(promise, { toJSON: notAwaited });
}

function notAwaited(): never {
  throw new ImproperlyConfigured('A response holds a promise from represent(). Add an await.');
}
