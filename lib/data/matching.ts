// Evaluates conditions and orderings on rows in memory.

import type { Scalar } from './codecs/codec.js';
import { codecOf } from './codecs/index.js';
import { type Field, toScalar } from './fields.js';
import { type Condition, type SortKey, fieldOf } from './query.js';
import type { AnyRow, AnySource } from './source.js';

type Predicate = (row: AnyRow) => boolean;

/** `ifAbsent` is the result for a field that a row lacks; by default such a field is null. */
export function matcher(source: AnySource, condition: Condition, ifAbsent?: boolean): Predicate {
  if ('all' in condition || 'any' in condition) {
    const parts = 'all' in condition ? condition.all : condition.any;
    const tests = parts.map((part) => matcher(source, part, ifAbsent));
    if ('all' in condition) return (row) => tests.every((test) => test(row));
    return (row) => tests.some((test) => test(row));
  }
  const matches = valueTest(fieldOf(source, condition.field), condition);
  return (row) => {
    const value = valueIn(row, condition.field);
    if (value === undefined && ifAbsent !== undefined) return ifAbsent;
    if (condition.lookup === 'isnull') return isNull(value) === condition.value;
    return !isNull(value) && matches(value);
  };
}

function valueTest(
  field: Field,
  { lookup, value }: Extract<Condition, { field: string }>,
): (actual: unknown) => boolean {
  if (lookup === 'in') {
    const expected = new Set(value.map((each) => comparable(field, each)));
    return (actual) => expected.has(comparable(field, actual));
  }
  const text = String(value).toLowerCase();
  if (lookup === 'iexact') return (actual) => String(actual).toLowerCase() === text;
  if (lookup === 'icontains') return (actual) => String(actual).toLowerCase().includes(text);
  if (lookup === 'istartswith') return (actual) => String(actual).toLowerCase().startsWith(text);

  const expected = comparable(field, value);
  if (lookup === 'gt') return (actual) => comparable(field, actual) > expected;
  if (lookup === 'gte') return (actual) => comparable(field, actual) >= expected;
  if (lookup === 'lt') return (actual) => comparable(field, actual) < expected;
  if (lookup === 'lte') return (actual) => comparable(field, actual) <= expected;
  return (actual) => (comparable(field, actual) === expected) === (lookup === 'exact');
}

export function sorted(source: AnySource, rows: AnyRow[], order: readonly SortKey[]): AnyRow[] {
  const fields = order.map(({ field }) => fieldOf(source, field));
  const keyed = rows.map((row) => ({
    row,
    keys: order.map(({ field }, at) => {
      const value = valueIn(row, field);
      return isNull(value) ? null : comparable(fields[at]!, value);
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
