// Compiles the comparison of one value. An operand that does not fit the field never reaches the
// result: its condition becomes one that always or never holds.

import { isPromise } from '../core/awaitable.js';
import { ImproperlyConfigured } from '../core/option-validators.js';
import { isNativePromise } from '../core/realms.js';
import { isStorable } from '../core/text.js';
import type { Scalar } from './codecs/codec.js';
import { overflow } from './codecs/numbers.js';
import { type Field, isComparable, toScalar } from './fields.js';
import { isTextLookup } from './paths.js';
import { ALWAYS, type Aggregate, NEVER, type Predicate, TERM } from './predicates.js';
import { StoredValue } from './source.js';
import type { DatePart, TextLookup, ValueLookup } from './where.js';

/** What is compared: a field, or an aggregate under a name. */
export interface Subject {
  readonly field: string;
  readonly of?: Aggregate;
}

/** Every query makes several, and a literal is many times faster than a spread. */
function leaf({ field, of }: Subject, lookup: string, value: unknown): Predicate {
  return (of ? { field, of, lookup, value } : { field, lookup, value }) as Predicate;
}

export function compare(
  subject: Subject,
  info: Field,
  lookup: ValueLookup | TextLookup | 'isnull',
  operand: unknown,
): Predicate {
  const { field } = subject;
  const isNull = (value: boolean): Predicate => leaf(subject, 'isnull', value);
  if (lookup === 'isnull') return isNull(requireBoolean(`${field}__isnull`, operand));
  if (operand === null && (lookup === 'exact' || lookup === 'ne')) {
    return isNull(lookup === 'exact');
  }
  if (isTextLookup(lookup)) {
    return operand === TERM || (typeof operand === 'string' && isStorable(operand))
      ? leaf(subject, lookup, operand)
      : NEVER;
  }
  checkComparable(field, info);
  if (lookup === 'range') {
    const [low, high] = requirePair(`${field}__range`, operand);
    return { all: [compare(subject, info, 'gte', low), compare(subject, info, 'lte', high)] };
  }
  if (lookup === 'in') {
    const value = requireList(`${field}__in`, operand)
      .map((each) => toScalar(info, each))
      .filter((each): each is Scalar => each !== undefined && overflow(info, each) === 0);
    return value.length > 0 ? leaf(subject, lookup, value) : NEVER;
  }

  // Only the source that made it is given one.
  if (operand instanceof StoredValue) return leaf(subject, lookup, operand);
  if (lookup === 'ne') requireComparable(`${field}__ne`, operand);
  const value = toScalar(info, operand);
  if (value === undefined || overflow(info, value) !== 0) {
    const below = value !== undefined && overflow(info, value) < 0;
    const holds = value !== undefined && lookup.startsWith(below ? 'gt' : 'lt');
    return lookup === 'ne' ? ALWAYS : holds ? isNull(false) : NEVER;
  }
  const comparison = leaf(subject, lookup, value);
  return lookup === 'ne' && info.nullable ? { any: [comparison, isNull(true)] } : comparison;
}

/** Compares a day or a year, in UTC, as a range of the field itself, which an index can serve. */
export function comparePart(
  subject: Subject,
  info: Field,
  part: DatePart,
  lookup: ValueLookup,
  operand: unknown,
): Predicate {
  const key = `${subject.field}__${part}`;
  checkHasParts(subject.field, info, part);
  const again = (other: ValueLookup, value: unknown): Predicate =>
    comparePart(subject, info, part, other, value);
  if (lookup === 'in') {
    return { any: requireList(key, operand).map((each) => again('exact', each)) };
  }
  if (lookup === 'range') {
    const [low, high] = requirePair(`${key}__range`, operand);
    return { all: [again('gte', low), again('lte', high)] };
  }
  if (operand === null) return compare(subject, info, lookup, null);
  if (lookup === 'ne') requireComparable(`${key}__ne`, operand);

  const period = periodOf(part, operand);
  if (!period) return lookup === 'ne' ? ALWAYS : NEVER;
  const [start, end] = period;
  const isNull = (value: boolean): Predicate => compare(subject, info, 'isnull', value);
  const [before, from] = [
    compare(subject, info, 'lt', start),
    compare(subject, info, 'gte', start),
  ];
  const until = end ? compare(subject, info, 'lt', end) : isNull(false);
  const after = end ? compare(subject, info, 'gte', end) : NEVER;
  if (lookup === 'exact') return { all: [from, until] };
  if (lookup === 'ne') return { any: [before, after, isNull(true)] };
  return { gt: after, gte: from, lt: before, lte: until }[lookup];
}

/** The first day of a period, and the day after it, unless that is past the year 9999. */
export function periodOf(part: DatePart, operand: unknown): [string, string | null] | undefined {
  const year = part === 'year' ? toScalar({ type: 'integer' }, operand) : undefined;
  const day = part === 'year' ? `${String(year).padStart(4, '0')}-01-01` : operand;
  const start = toScalar({ type: 'date' }, day) as string | undefined;
  if (start === undefined) return undefined;
  const end = new Date(start);
  if (part === 'year') end.setUTCFullYear(end.getUTCFullYear() + 1);
  else end.setUTCDate(end.getUTCDate() + 1);
  return [start, end.getUTCFullYear() > 9999 ? null : end.toISOString().slice(0, 10)];
}

export function checkHasParts(name: string, { type }: Field, part: DatePart): void {
  if (type === 'date' || type === 'datetime') return;
  throw new ImproperlyConfigured(
    `The field "${name}" has no ${part}, as it is no date. Declare its type in its source's "fields".`,
  );
}

function requirePair(key: string, value: unknown): unknown[] {
  if (Array.isArray(value) && value.length === 2) return value;
  throw new ImproperlyConfigured(`The condition "${key}" needs a list of two values.`);
}

export function checkComparable(name: string, { type }: Field): void {
  if (type !== 'other') return;
  throw new ImproperlyConfigured(
    `The field "${name}" has a type that cannot be compared. Declare one in its source's "fields".`,
  );
}

export function requireBoolean(key: string, value: unknown): boolean {
  const parsed = toScalar({ type: 'boolean' }, value);
  if (typeof parsed === 'boolean') return parsed;
  throw new ImproperlyConfigured(`The condition "${key}" needs true or false.`);
}

export function requireList(key: string, value: unknown): unknown[] {
  if (Array.isArray(value)) return value;
  throw new ImproperlyConfigured(`The condition "${key}" needs a list.`);
}

/** Every row differs from a value that is none, so a mistake here would match them all. */
function requireComparable(key: string, value: unknown): void {
  if (isComparable(value)) return;
  // Nothing else will await it, and a rejection would end the process.
  if (isNativePromise(value)) value.catch(() => {});
  const problem = isPromise(value) ? 'a promise. Add an await' : 'not a value that can be compared';
  throw new ImproperlyConfigured(`The condition "${key}" is ${problem}.`);
}
