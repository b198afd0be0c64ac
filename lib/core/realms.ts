// Jest and `node:vm` run code in a realm of its own, while Node's modules and `structuredClone` go
// on making values in the main one. `instanceof` fails for those, and these functions do not.

import { types } from 'node:util';
import { isPlainObject, ownerOf } from './objects.js';

/** Rules out this realm's values cheaply, before Node is asked. */
function mayBeForeign(value: unknown): boolean {
  return typeof value === 'object' && value !== null && !(value instanceof Object);
}

export function isDate(value: unknown): value is Date {
  return value instanceof Date || (mayBeForeign(value) && types.isDate(value));
}

export function isError(value: unknown): value is Error {
  if (value instanceof Error) return true;
  // A DOMException, which an aborted `fetch` rejects with, is not a native error.
  return mayBeForeign(value) && (types.isNativeError(value) || value instanceof DOMException);
}

/** Whether a value is a Uint8Array, as every Buffer is. */
export function isBytes(value: unknown): value is Uint8Array {
  return ArrayBuffer.isView(value) && types.isUint8Array(value);
}

/** `Array.isArray`, for a type that holds a readonly array: that would narrow it to `any[]`. */
export const isList: (value: unknown) => value is readonly unknown[] = Array.isArray;

/** False for other thenables, such as query builders. */
export function isNativePromise(value: unknown): value is Promise<unknown> {
  return value instanceof Promise || (mayBeForeign(value) && types.isPromise(value));
}

/** Whether a value has only the `toString` of every object, which gives "[object Object]". */
export function hasNoText(value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return false;
  const owner = ownerOf(value, 'toString');
  return owner !== null && Object.hasOwn(owner, 'isPrototypeOf');
}

/** A `structuredClone` whose objects, arrays, Dates, Maps and Sets are of this realm. */
export function clone<T extends object>(value: T): T {
  const copy = structuredClone(value);
  return mayBeForeign(copy) ? (inThisRealm(copy, new Map()) as T) : copy;
}

function inThisRealm(value: unknown, seen: Map<unknown, object>): unknown {
  if (seen.has(value)) return seen.get(value);
  if (types.isDate(value)) return new Date(value.getTime());
  const convert = (inner: unknown): unknown => inThisRealm(inner, seen);
  // Each is noted while still empty, as it may hold itself.
  const noted = <T extends object>(empty: T): T => (seen.set(value, empty), empty);

  if (types.isMap(value)) {
    const map = noted(new Map());
    for (const [key, inner] of value) map.set(convert(key), convert(inner));
    return map;
  }
  if (types.isSet(value)) {
    const set = noted(new Set());
    for (const inner of value) set.add(convert(inner));
    return set;
  }
  if (!Array.isArray(value) && !isPlainObject(value)) return value;
  const copy = noted(Array.isArray(value) ? new Array<unknown>(value.length) : {});
  for (const [key, inner] of Object.entries(value)) {
    // An assignment to `__proto__` would set the prototype.
    const attributes = { writable: true, enumerable: true, configurable: true };
    Object.defineProperty(copy, key, { ...attributes, value: convert(inner) });
  }
  return copy;
}
