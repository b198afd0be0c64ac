// Reads the conditions of a scope. Unlike a filter's, a mistake in one must never widen it.

import { isPromise } from '../core/awaitable.js';
import { isPlainObject, isRecord } from '../core/objects.js';
import { ImproperlyConfigured } from '../core/option-validators.js';
import { isBytes, isNativePromise } from '../core/realms.js';
import { periodOf } from './comparisons.js';
import { compileWhere } from './conditions.js';
import { toScalar } from './fields.js';
import {
  type ConditionKey,
  type Fields,
  fieldOf,
  lastField,
  parseKey,
  typeOfPath,
} from './paths.js';
import { type Predicate, allOf } from './predicates.js';
import type { AnyRow, DataSource, Where } from './source.js';

/** Returns the scope that `owner`, such as `NoteViewSet.getScope`, returned, or throws. */
export function checkedScope(
  scope: unknown,
  source: Fields,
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

function checkConditions(scope: unknown, source: Fields, owner: string, strict: boolean): void {
  // Drizzle's `eq(…)` is an object too, and its members would be taken for the names of fields.
  if (!isRecord(scope) || 'getSQL' in scope || Symbol.iterator in scope || isPromise(scope)) {
    throw new ImproperlyConfigured(
      `${owner} must give plain conditions, such as { ownerId: 7 }, or {} for every row.`,
    );
  }
  for (const [key, value] of Object.entries(scope)) {
    if (key === '$sql') continue;
    if (key === '$and' || key === '$or') {
      for (const each of listIn(value)) checkConditions(each, source, owner, strict);
      continue;
    }
    const parsed = keyOfScope(source, key, owner);
    if (!parsed) {
      for (const each of listIn(value)) checkOperand(key, each, owner, strict);
      continue;
    }
    const { lookup, part } = parsed;
    if (lookup === 'some' || lookup === 'none') {
      checkConditions(value, parsed.source, owner, strict);
      // A value that fits no row would make `none` hold for all of them.
      if (lookup === 'none') checkFits(value as Where, parsed.source, owner);
      continue;
    }
    for (const each of lookup === 'in' || lookup === 'range' ? listIn(value) : [value]) {
      checkOperand(key, each, owner, strict);
    }
    if (lookup !== 'ne' || value === null) continue;
    const field = typeOfPath(parsed);
    const fits = part ? periodOf(part, value) : toScalar({ ...field, choices: undefined }, value);
    if (field.type !== 'other' && fits === undefined) {
      throw new ImproperlyConfigured(
        `In ${owner}, the condition "${key}" has no ${part ?? field.type} value, so it would hold for every row.`,
      );
    }
  }
}

/** A custom source may understand keys that its `field()` does not tell of. */
function keyOfScope(source: Fields, key: string, owner: string): ConditionKey | undefined {
  try {
    return parseKey(source, key, owner);
  } catch (error) {
    if ((source as DataSource).$hasField) throw error;
    return undefined;
  }
}

function listIn(value: unknown): unknown[] {
  return Array.isArray(value) ? value : [value];
}

function checkFits(where: Where, source: Fields, owner: string): void {
  for (const [key, value] of Object.entries(where)) {
    if (key.startsWith('$') || Array.isArray(value)) continue;
    if (!isNever(allOf(compileWhere(source, { [key]: value })))) continue;
    throw new ImproperlyConfigured(
      `In ${owner}, the condition "${key}" has a value that no row can have, so "none" would hold for every row.`,
    );
  }
}

function isNever(predicate: Predicate): boolean {
  if ('all' in predicate) return predicate.all.some(isNever);
  if ('any' in predicate) return predicate.any.length === 0;
  return 'join' in predicate && predicate.exists && isNever(predicate.condition);
}

/** A promise that was not awaited would end the process if it rejected. */
function ignoreRejections(value: unknown): void {
  if (isNativePromise(value)) value.catch(() => {});
  else if (Array.isArray(value)) value.forEach(ignoreRejections);
  else if (isPlainObject(value)) {
    Object.values(value).forEach(ignoreRejections);
  }
}

function checkOperand(key: string, value: unknown, owner: string, strict: boolean): void {
  if (value === null && strict) {
    throw new ImproperlyConfigured(
      `${owner} has null as "${key}", which is most often a value that the user lacks. Refuse ` +
        `that user, or write { ${key.replace(/__(ne|in|exact)$/, '')}__isnull: ${!key.endsWith('__ne')} } if that is meant.`,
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
  if (isBytes(value)) return true;
  return (
    !isPlainObject(value) &&
    !isPromise(value) &&
    !(Symbol.iterator in value) &&
    !('getSQL' in value)
  );
}

const FILLED_TYPES = ['integer', 'bigint', 'number', 'string', 'uuid'];

/**
 * A new row's values, with those that the scope dictates for the fields that they omit, as
 * `{ ownerId: 7 }` does. A default, a flag or a choice is the app's own decision, and is left to it,
 * as a field that `isClients` is left to the client. A scope may also admit the rows that belong to
 * nobody, as in `{ $or: [{ orgId: 7 }, { orgId__isnull: true }] }`. A new row is one only if it `mayBeShared`.
 */
export function filledFromScope<Values extends object>(
  source: DataSource,
  scope: Where,
  values: Values,
  isClients: (field: string) => boolean = () => false,
  mayBeShared = false,
): Values {
  if (!source.$hasField) return values;
  const filled = dictatedBy(source, scope, mayBeShared).flatMap(([name, operand]) => {
    const field = fieldOf(source, name);
    const column = source.$table?.columns.get(name);
    const lacksDefault = column ? !column.hasDefault : source.$defaultOf?.(name) === null;
    if ((values as AnyRow)[name] !== undefined || !lacksDefault || isClients(name)) return [];
    if (!FILLED_TYPES.includes(field.type) || field.choices || typeof operand === 'boolean') {
      return [];
    }
    // The memory source takes a field for text until it has held a value.
    const value = source.$hasField!(name) ? toScalar(field, operand) : operand;
    return value === undefined || value === null ? [] : [[name, value] as const];
  });
  return filled.length === 0 ? values : { ...values, ...Object.fromEntries(filled) };
}

/** The fields that must equal one value, themselves or as the foreign key of a relation. */
function dictatedBy(source: DataSource, scope: Where, mayBeShared: boolean): [string, unknown][] {
  const within = (each: Where): [string, unknown][] => dictatedBy(source, each, mayBeShared);
  return Object.entries(scope).flatMap(([name, operand]): [string, unknown][] => {
    if (name === '$and') return (operand as Where[]).flatMap(within);
    if (name === '$or' && !mayBeShared) {
      const alternatives = operand as Where[];
      return alternatives
        .flatMap(within)
        .filter(([field, value]) =>
          alternatives.every(
            (each) =>
              each[`${field}__isnull`] === true ||
              within(each).some((other) => other[0] === field && [value, null].includes(other[1])),
          ),
        );
    }
    const key = name.startsWith('$') ? undefined : parseKey(source, name);
    if (key?.lookup !== 'exact' || key.part || key.aggregate || key.relations.length > 1) return [];
    const join = key.relations[0]?.joins[0];
    if (!join) return [[key.field!, operand]];
    const field = join.isForward ? join.from[join.to.indexOf(lastField(key))] : undefined;
    return field === undefined ? [] : [[field, operand]];
  });
}
