// Evaluates predicates and orderings on rows in memory.

import type { Scalar } from './codecs/codec.js';
import { codecOf } from './codecs/index.js';
import { existsAlong } from './conditions.js';
import { type Field, toScalar } from './fields.js';
import { fieldOf, isTextLookup } from './paths.js';
import type { Aggregate, Comparison, Predicate, Step } from './predicates.js';
import type { PlannedKey } from './query.js';
import type { AnyRow, AnySource } from './source.js';

/** All the rows of a source that a join leads to. */
export type RowsOf = (source: AnySource) => readonly AnyRow[];

type Test = (row: AnyRow) => boolean;

export function matcher(source: AnySource, predicate: Predicate, rowsOf: RowsOf): Test {
  if ('all' in predicate || 'any' in predicate) {
    const parts = 'all' in predicate ? predicate.all : predicate.any;
    const tests = parts.map((part) => matcher(source, part, rowsOf));
    if ('all' in predicate) return (row) => tests.every((test) => test(row));
    return (row) => tests.some((test) => test(row));
  }
  if ('join' in predicate) {
    const related = follower(predicate, rowsOf);
    return (row) => related(row).length > 0 === predicate.exists;
  }
  const comparison = predicate as Comparison;
  const [field, valueOf] = reader(source, comparison, rowsOf);
  const holds = comparer(field, comparison);
  return (row) => holds(valueOf(row));
}

/** Tests a value, which may be null. */
export function comparer(field: Field, comparison: Comparison): (value: unknown) => boolean {
  if (comparison.lookup === 'isnull') return (value) => isNull(value) === comparison.value;
  const matches = valueTest(field, comparison);
  return (value) => !isNull(value) && matches(value);
}

/** Returns a function from a row to the rows that a step leads to. */
export function follower({ join, condition }: Step, rowsOf: RowsOf): (row: AnyRow) => AnyRow[] {
  const fields = join.to.map((name) => fieldOf(join.source, name));
  const keyIn = (row: AnyRow, names: readonly string[]): string | null => {
    const values = names.map((name) => valueIn(row, name));
    if (values.some(isNull)) return null;
    return JSON.stringify(values.map((value, at) => String(comparable(fields[at]!, value))));
  };
  const groups = new Map<string | null, AnyRow[]>();
  for (const row of rowsOf(join.source).filter(matcher(join.source, condition, rowsOf))) {
    const key = keyIn(row, join.to);
    if (key !== null && !groups.get(key)?.push(row)) groups.set(key, [row]);
  }
  return (row) => groups.get(keyIn(row, join.from)) ?? [];
}

export function aggregator(
  source: AnySource,
  { steps, kind, field }: Aggregate,
  rowsOf: RowsOf,
): (row: AnyRow) => unknown {
  if (kind === 'exists') {
    const test = matcher(source, existsAlong(steps), rowsOf);
    return (row) => Number(test(row));
  }
  const followers = steps.map((step) => follower(step, rowsOf));
  // A row that two links lead to counts once.
  const hops = followers.flatMap((follow, at) => {
    if (steps[at - 1]?.isToLink) return [];
    if (!steps[at]!.isToLink) return [follow];
    return [(row: AnyRow) => [...new Set(follow(row).flatMap(followers[at + 1]!))]];
  });
  const related = (row: AnyRow): AnyRow[] => hops.reduce((rows, next) => rows.flatMap(next), [row]);
  if (field === undefined) return (row) => related(row).length;

  const order = [{ field, descending: kind === 'max' }];
  return (row) => {
    const known = related(row).filter((each) => !isNull(valueIn(each, field)));
    return sorted(steps.at(-1)!.join.source, known, order, rowsOf)[0]?.[field] ?? null;
  };
}

/** The metadata of a field or an aggregate, and a function that reads it from a row. */
export function reader(
  source: AnySource,
  { field, of }: { field: string; of?: Aggregate },
  rowsOf: RowsOf,
): [Field, (row: AnyRow) => unknown] {
  if (!of) return [fieldOf(source, field), (row) => valueIn(row, field)];
  const last = of.steps.at(-1)!.join.source;
  return [of.field ? fieldOf(last, of.field) : { type: 'integer' }, aggregator(source, of, rowsOf)];
}

function valueTest(field: Field, { lookup, value }: Comparison): (actual: unknown) => boolean {
  if (lookup === 'in') {
    const expected = new Set(value.map((each) => comparable(field, each)));
    return (actual) => expected.has(comparable(field, actual));
  }
  if (isTextLookup(lookup)) {
    const textOf = (each: unknown): string =>
      lookup.startsWith('i') ? String(each).toLowerCase() : String(each);
    const text = textOf(value);
    if (lookup === 'iexact') return (actual) => textOf(actual) === text;
    if (lookup.endsWith('contains')) return (actual) => textOf(actual).includes(text);
    if (lookup.endsWith('startswith')) return (actual) => textOf(actual).startsWith(text);
    return (actual) => textOf(actual).endsWith(text);
  }

  const expected = comparable(field, value);
  if (lookup === 'gt') return (actual) => comparable(field, actual) > expected;
  if (lookup === 'gte') return (actual) => comparable(field, actual) >= expected;
  if (lookup === 'lt') return (actual) => comparable(field, actual) < expected;
  if (lookup === 'lte') return (actual) => comparable(field, actual) <= expected;
  return (actual) => (comparable(field, actual) === expected) === (lookup === 'exact');
}

export function sorted(
  source: AnySource,
  rows: readonly AnyRow[],
  order: readonly PlannedKey[],
  rowsOf: RowsOf,
): AnyRow[] {
  const readers = order.map((key) => reader(source, key, rowsOf));
  const keyed = rows.map((row) => ({
    row,
    keys: readers.map(([field, valueOf]) => {
      const value = valueOf(row);
      return isNull(value) ? null : comparable(field, value);
    }),
  }));
  keyed.sort((left, right) => {
    for (let at = 0; at < order.length; at++) {
      const [a = null, b = null] = [left.keys[at], right.keys[at]];
      if (a === b) continue;
      const isAfter = a === null || (b !== null && a > b);
      return isAfter === order[at]!.descending ? -1 : 1;
    }
    return 0;
  });
  return keyed.map(({ row }) => row);
}

/** A row that lacks a field called `constructor` still inherits a function of that name. */
export function valueIn(row: AnyRow, field: string): unknown {
  const value = row[field];
  return typeof value === 'function' ? undefined : value;
}

function isNull(value: unknown): boolean {
  return value === null || value === undefined;
}

/** Normalizes a value so that `<` and `===` compare it as a database would. */
function comparable(field: Field, value: unknown): Scalar {
  if (typeof value === field.type && !field.$codec) return value as Scalar;
  const scalar = toScalar(field, value) ?? String(value);
  if (field.$codec === 'char') return codecOf(field).identity!(scalar, field);
  if (field.type === 'decimal') return Number(scalar);
  return field.type === 'datetime' ? String(scalar).slice(0, -1).padEnd(26, '0') : scalar;
}
