// Replaces the conversions between driver values and row values that Drizzle gets wrong.

import { exactText, withExactText } from '../../core/exact-dates.js';
import type { Field } from '../codecs/codec.js';
import { readInstant } from '../codecs/instants.js';
import { isInt64, plainDecimal, shortestFloat32 } from '../codecs/numbers.js';
import {
  arrayLiteral,
  parseArray,
  parseTimestamp,
  timestampLiteral,
} from '../sql/postgres-text.js';
import { type AnyColumn, readField } from './column-types.js';

type Convert = (value: unknown) => unknown;

export interface Conversion {
  /** Whether to select the column as text, so that the driver does not parse it first. */
  readonly asText?: boolean;
  readonly decode?: Convert;
  readonly encode?: Convert;
}

/** What another program stored may not be of the column's type. It is then returned as text. */
function lenient(column: AnyColumn): Conversion {
  return {
    decode(value) {
      try {
        return column.mapFromDriverValue(value);
      } catch {
        return String(value);
      }
    },
  };
}

/** Drizzle parses a string that the driver has parsed already, so that "1" becomes 1. */
const json = (): Conversion => ({
  asText: true,
  decode: (text) => JSON.parse(text as string) as unknown,
});

/** Drizzle drops microseconds, and misreads early years and offsets that have seconds. */
function timestamp(column: AnyColumn): Conversion {
  const fallback = (value: unknown): Date => column.mapFromDriverValue(value) as Date;
  return {
    decode: (value) =>
      typeof value === 'string' ? parseTimestamp(value, fallback) : fallback(value),
    encode: (value) => (value instanceof Date ? timestampLiteral(value) : value),
  };
}

/** Drizzle takes a null item for text, drops backslashes, and cannot write bytes. */
function array(column: AnyColumn): Conversion {
  let base = column;
  while (base.baseColumn) base = base.baseColumn;
  const field = readField(base);
  const {
    decode = (value) => base.mapFromDriverValue(value),
    encode = (value) => base.mapToDriverValue(value),
  } = conversionOf(base, field);
  const eachItem = (value: unknown, level: AnyColumn, convert: Convert): unknown => {
    if (value === null) return null;
    if (!level.baseColumn || !Array.isArray(value)) return convert(value);
    return value.map((item) => eachItem(item, level.baseColumn!, convert));
  };
  const write: Convert = (list) => arrayLiteral(eachItem(list, column, encode) as unknown[]);

  // A custom type expects the values that the driver makes of its items.
  if (base.dataType === 'custom') {
    const read: Convert = (list) =>
      typeof list === 'string' ? parseArray(list, decode) : eachItem(list, column, decode);
    return { decode: read, encode: write };
  }
  const item = (text: string): unknown =>
    field.type === 'boolean' ? text === 't' : decode(base.dataType === 'number' ? +text : text);
  return { asText: true, decode: (text) => parseArray(text as string, item), encode: write };
}

/** Nothing tells whether a custom type holds a time as text or as a Date, so both are tried. */
function custom(column: AnyColumn, { type }: Field): Conversion {
  if (type !== 'datetime' && type !== 'date') return {};
  const isNative =
    column.columnType === 'PgCustomColumn' && /^timestamp/i.test(column.getSQLType());
  const encodeDate = (date: Date): unknown =>
    isNative && exactText(date) ? timestampLiteral(date) : column.mapToDriverValue(date);
  return {
    encode(value) {
      if (value instanceof Date) return encodeDate(value);
      const date = typeof value === 'string' ? readInstant(value) : undefined;
      try {
        const encoded = column.mapToDriverValue(value);
        if (!date || !Number.isNaN(encoded)) return encoded;
      } catch (error) {
        if (!date) throw error;
      }
      return encodeDate(date);
    },
    decode(value) {
      const decoded = column.mapFromDriverValue(value);
      if (!isNative || !(decoded instanceof Date) || typeof value !== 'string') return decoded;
      const exact = parseTimestamp(value, () => decoded);
      const isSame = exact.getTime() === decoded.getTime();
      return isSame || Number.isNaN(decoded.getTime()) ? exact : decoded;
    },
  };
}

/** SQLite does not always round text to the nearest double, so it is given the double. */
function encodeNumeric(value: unknown): unknown {
  const text = plainDecimal(String(value));
  return isInt64(text) || !/\d/.test(text) || !Number.isFinite(+text) ? text : Number(text);
}

const CONVERSIONS: Readonly<Record<string, (column: AnyColumn, field: Field) => Conversion>> = {
  PgJson: json,
  PgJsonb: json,
  PgDate: timestamp,
  PgTimestamp: timestamp,
  PgArray: array,
  PgNumericBigInt: (column) => ({
    // A column with a scale pads a whole number with zeros.
    decode: (value) => lenient(column).decode!(plainDecimal(String(value))),
  }),
  PgReal: () => ({
    decode: (value) => shortestFloat32(Number(value)),
    // PostgreSQL throws on a number that is too close to zero.
    encode: (value) => (Math.fround(value as number) === 0 ? 0 : value),
  }),
  PgGeometry: lenient,
  PgGeometryObject: lenient,
  PgCustomColumn: custom,

  SQLiteTimestamp: (column) => ({
    decode(value) {
      const date = column.mapFromDriverValue(value) as Date;
      return Number.isNaN(date.getTime()) ? withExactText(date, String(value)) : date;
    },
  }),
  SQLiteNumeric: () => ({
    decode: (value) => (typeof value === 'number' ? plainDecimal(String(value)) : String(value)),
    encode: encodeNumeric,
  }),
  SQLiteNumericNumber: () => ({
    encode: (value) => (Number.isFinite(value) ? value : String(value)),
  }),
  SQLiteNumericBigInt: lenient,
  SQLiteBigInt: lenient,
  SQLiteTextJson: lenient,
  SQLiteBlobJson: lenient,
  SQLiteBlobBuffer: lenient,
  SQLiteCustomColumn: custom,
};

export function conversionOf(column: AnyColumn, field: Field): Conversion {
  return CONVERSIONS[column.columnType]?.(column, field) ?? {};
}
