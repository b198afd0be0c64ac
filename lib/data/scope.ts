// Checks the conditions of a scope. Unlike a filter's, a mistake in one must never widen it.

import { isPromise } from '../core/awaitable.js';
import { isPlainObject, isRecord } from '../core/objects.js';
import { ImproperlyConfigured } from '../core/option-validators.js';
import { toScalar } from './fields.js';
import type { AnySource, Where } from './source.js';

/** Returns the scope that `owner`, such as `NoteViewSet.getScope`, returned, or throws. */
export function checkedScope(
  scope: unknown,
  source: AnySource,
  owner: string,
  strict: boolean,
): Where {
  try {
    checkConditions(scope, source, owner, strict);
    return scope as Where;
  } catch (error) {
    ignoreRejections(scope);
    throw error;
  }
}

function checkConditions(scope: unknown, source: AnySource, owner: string, strict: boolean): void {
  // Drizzle's `eq(…)` is an object too, and its members would be taken for the names of fields.
  if (!isRecord(scope) || 'getSQL' in scope || Symbol.iterator in scope || isPromise(scope)) {
    throw new ImproperlyConfigured(
      `${owner} must give plain conditions, such as { ownerId: 7 }, or {} for every row.`,
    );
  }
  for (const [key, value] of Object.entries(scope)) {
    const isGroup = key === '$and' || key === '$or';
    const takesList = isGroup || key.endsWith('__in');
    for (const each of takesList && Array.isArray(value) ? (value as unknown[]) : [value]) {
      if (isGroup) checkConditions(each, source, owner, strict);
      else checkOperand(key, each, owner, strict);
    }
    const field = key.endsWith('__ne') && value !== null && source.field(key.slice(0, -4));
    if (
      field &&
      field.type !== 'other' &&
      toScalar({ ...field, choices: undefined }, value) === undefined
    ) {
      throw new ImproperlyConfigured(
        `In ${owner}, the condition "${key}" has no ${field.type} value, so it would hold for every row.`,
      );
    }
  }
}

/** A promise that was not awaited would end the process if it rejected. */
function ignoreRejections(value: unknown): void {
  if (value instanceof Promise) value.catch(() => {});
  else if (Array.isArray(value)) value.forEach(ignoreRejections);
  else if (isPlainObject(value)) {
    Object.values(value).forEach(ignoreRejections);
  }
}

function checkOperand(key: string, value: unknown, owner: string, strict: boolean): void {
  if (value === null && strict) {
    throw new ImproperlyConfigured(
      `${owner} has null as "${key}", which is most often a value that the user lacks. Refuse ` +
        `that user, or write { ${key.replace(/__\w+$/, '')}__isnull: ${!key.endsWith('__ne')} } if that is meant.`,
    );
  }
  if (value === null || isComparable(value)) return;
  const problem =
    value === undefined
      ? 'undefined. Give it a value'
      : isPromise(value)
        ? 'a promise. Add an await'
        : Array.isArray(value)
          ? 'a list. Write "__in" after the name of the field'
          : 'not a value that can be compared';
  throw new ImproperlyConfigured(`In ${owner}, the condition "${key}" is ${problem}.`);
}

/** An instance of a class may be a key that only an app's own source knows, such as an ObjectId. */
function isComparable(value: unknown): boolean {
  if (!isRecord(value)) return ['string', 'number', 'bigint', 'boolean'].includes(typeof value);
  if (value instanceof Uint8Array) return true;
  return (
    !isPlainObject(value) &&
    !isPromise(value) &&
    !(Symbol.iterator in value) &&
    !('getSQL' in value)
  );
}
