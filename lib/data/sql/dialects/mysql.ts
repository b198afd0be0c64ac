// MySQL and MariaDB. Only what both of them accept is used.

import type { Field } from '../../fields.js';
import { type Sql, list, parameter, raw, sql } from '../fragments.js';
import { ignoresCase, likePattern } from '../lookups.js';
import { NUMERIC_TYPES, type Operands, type SqlDialect } from './dialect.js';

/** The most digits that a decimal has, and that it has after the point. */
const [MAX_PRECISION, MAX_SCALE] = [65, 30];

export const mysql: SqlDialect = {
  operands({ column: { encode, encodesTime }, field, storage, forEquality }) {
    if (storage === 'enum') return forEquality ? undefined : byPosition(field.choices!);
    // A cursor holds text, and these bytes need not be any.
    if (storage === 'binary' && !forEquality) {
      const inHex = (text: unknown): string => Buffer.from(String(text)).toString('hex');
      return { left: (bytes) => sql`hex(${bytes})`, encode: (text) => inHex(text).toUpperCase() };
    }
    if (field.type === 'datetime' && storage) {
      const left = storage === 'text' ? timeInText : undefined;
      return {
        left,
        right: asTime,
        encode: encodesTime ? encode : (time) => datetimeLiteral(time as string),
      };
    }
    if (storage === 'text' && NUMERIC_TYPES.includes(field.type)) {
      if (forEquality && field.type === 'bigint') return { encode: String };
      const cast = field.type === 'number' ? asDouble : asDecimal(field);
      return { left: cast, right: cast, encode: String };
    }
    // Text would be compared as a double.
    if (field.type === 'decimal' || field.type === 'bigint') {
      return { right: asDecimal(field), encode };
    }
    // A float's text has six digits, and `= 70` would find the year 1970.
    if (field.$codec === 'year' || (field.$codec === 'float32' && !forEquality)) {
      return { left: asDouble, encode };
    }
    return undefined;
  },
  pattern: likePattern,
  // The column's own collation might ignore case and accents, or heed both.
  matches(lookup, value, pattern) {
    const exact = (text: Sql): Sql => {
      const unicode = sql`convert(${text} using utf8mb4)`;
      return sql`${ignoresCase(lookup) ? sql`lower(${unicode})` : unicode} collate utf8mb4_bin`;
    };
    return sql`${exact(value)} like ${exact(pattern)}`;
  },
  sorted(key, descending, mayBeNull) {
    const direction = raw(descending ? 'desc' : 'asc');
    return sql`${mayBeNull ? sql`${key} is null ${direction}, ` : undefined}${key} ${direction}`;
  },
  extreme: (kind, value, from) => sql`select ${raw(kind)}(${value}) ${from}`,
  spelling: {
    select: (key) => sql`cast(${key} as char)`,
    read: String,
    of: String,
    bind: parameter,
  },
};

/** ISO text in UTC, as MySQL reads it. */
export function datetimeLiteral(time: string): string {
  return time.replace('T', ' ').replace(/Z$/, '');
}

function asTime(value: Sql): Sql {
  return sql`cast(${value} as datetime(6))`;
}

/** Text that is no time sorts after every time, rather than as a null that is none. */
function timeInText(text: Sql): Sql {
  const time = sql`coalesce(${asTime(sql`trim('Z' from ${text})`)}, timestamp '9999-12-31 23:59:59.999999')`;
  return sql`if(${text} is null, null, ${time})`;
}

function asDouble(value: Sql): Sql {
  return sql`(${value} * 1e0)`;
}

/** With room for a digit more than the field has before the point, if there is any. */
function asDecimal({ precision = 0, scale = 0 }: Field): (value: Sql) => Sql {
  const places = Math.max(scale, Math.min(MAX_SCALE, MAX_PRECISION - (precision - scale) - 1));
  return (value) => sql`cast(${value} as decimal(${raw(`${MAX_PRECISION}, ${places}`)}))`;
}

/** An enum is sorted by position and compared as text, so a cursor would skip rows. */
function byPosition(choices: readonly string[]): Operands {
  const labels = list(choices.map(parameter));
  return {
    left: (value) => sql`if(${value} is null, null, field(${value}, ${labels}))`,
    encode: (value) => choices.indexOf(value as string) + 1,
  };
}
