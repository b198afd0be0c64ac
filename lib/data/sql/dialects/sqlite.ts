import { isInt64 } from '../../codecs/numbers.js';
import { type Field, toScalar } from '../../fields.js';
import { type Sql, alias, parameter, raw, sql } from '../fragments.js';
import { globPattern, ignoresCase, likePattern } from '../lookups.js';
import { NUMERIC_TYPES, type Spelling, type SqlColumn, type SqlDialect } from './dialect.js';
import { postgresql } from './postgresql.js';

/** A letter for the storage class, then the value. Text is in hex, as it need not be valid UTF-8. */
const spelling: Spelling = {
  select: (key, isCostly) =>
    isCostly
      ? sql`(select ${spelt(alias('key'))} from (select ${key} as ${alias('key')}))`
      : spelt(key),
  read: (selected) => (typeof selected === 'number' ? spelling.of(selected) : (selected as string)),
  of(value) {
    if (typeof value === 'string' || ArrayBuffer.isView(value)) {
      const hex = Buffer.from(value as string).toString('hex');
      return (typeof value === 'string' ? 't' : 'b') + hex.toUpperCase();
    }
    const number = typeof value === 'boolean' ? Number(value) : value;
    return `${typeof number === 'bigint' || Number.isSafeInteger(number) ? 'n' : 'r'}${String(number)}`;
  },
  // The unary plus removes the affinity of a cast, which would convert the other operand.
  bind(text) {
    const [kind, rest] = [text[0], text.slice(1)];
    if (kind === 'b') return parameter(Buffer.from(rest, 'hex'));
    if (kind === 't') return sql`+cast(${parameter(Buffer.from(rest, 'hex'))} as text)`;
    if (kind === 'n' && isInt64(rest)) return sql`+cast(${parameter(rest)} as integer)`;
    const number = Number(rest);
    return Number.isFinite(number) ? parameter(number) : raw(number < 0 ? '-9e999' : '9e999');
  },
};

export const sqlite: SqlDialect = {
  operands({ column, field, storage, forEquality }) {
    if (storage === 'epoch') return { encode: (value) => ticks(column, field, value as string) };
    if (storage !== 'text') return undefined;

    // In text and blobs, neither numbers nor times sort by value.
    if (field.type === 'datetime') {
      return {
        left: julianDay,
        right: (value) => sql`julianday(${value})`,
        encode: (value) => String(value).replace(/^(9999-12-31T23:59:59\.999)\d+/, '$1'),
      };
    }
    // A bigint has only one text form, so an equality test can use the column's index.
    if (!NUMERIC_TYPES.includes(field.type) || (forEquality && field.type === 'bigint')) return;
    return { left: (value) => sql`cast(cast(${value} as text) as numeric)` };
  },
  pattern: (lookup, text) => (ignoresCase(lookup) ? likePattern : globPattern)(lookup, text),
  matches: (lookup, value, pattern) =>
    ignoresCase(lookup) ? sql`${value} like ${pattern} escape '\\'` : sql`${value} glob ${pattern}`,
  sorted(key, descending, mayBeNull) {
    const nulls = descending ? ' nulls first' : ' nulls last';
    return sql`${key} ${raw((descending ? 'desc' : 'asc') + (mayBeNull ? nulls : ''))}`;
  },
  extreme: (...all) => postgresql.extreme(...all),
  spelling,
};

function spelt(key: Sql): Sql {
  return sql`case typeof(${key}) when 'integer' then 'n' || ${key} when 'text' then 't' || hex(${key}) when 'blob' then 'b' || hex(${key}) else ${key} end`;
}

/**
 * A time in the column's unit, seconds or milliseconds, which its encoder and decoder apply. A time
 * between two ticks is returned as their midpoint, so that it equals neither.
 */
function ticks(column: SqlColumn, field: Field, time: string): number {
  const whole = column.encode(new Date(time)) as number;
  return toScalar(field, column.decode(whole)) === time ? whole : whole + 0.5;
}

/**
 * Text that is no time sorts after every time, rather than as a null that is none. The last
 * microseconds of the year 9999 would round up to none, so they are cut off.
 */
function julianDay(column: Sql): Sql {
  // SQLite needs a colon in an offset.
  const withColon = sql`substr(${column}, 1, length(${column}) - 2) || ':' || substr(${column}, -2)`;
  return sql`coalesce(julianday(${column}), julianday(${withColon}), julianday(substr(${column}, 1, 23)), ${column})`;
}
