import { types } from 'node:util';

/** Whether a value is an Error of any realm. Under Jest, Node's own errors fail `instanceof`. */
export function isError(value: unknown): value is Error {
  return value instanceof Error || types.isNativeError(value);
}
