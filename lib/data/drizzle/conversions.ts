// Replaces the conversions between driver values and row values that Drizzle gets wrong.

import { isUtf8 } from 'node:buffer';
import { type Column, type SQL, sql } from 'drizzle-orm';
import { dateText, exactText, withExactText } from '../../core/exact-dates.js';
import { isDate } from '../../core/realms.js';
import type { Field } from '../codecs/codec.js';
import { readInstant } from '../codecs/instants.js';
import { isInt64, plainDecimal, shortestFloat32 } from '../codecs/numbers.js';
import { datetimeLiteral } from '../sql/dialects/mysql.js';
import {
  arrayLiteral,
  parseArray,
  parseTimestamp,
  timestampLiteral,
} from '../sql/postgres-text.js';
import { type AnyColumn, readField } from './column-types.js';

type Convert = (value: unknown) => unknown;

export interface Conversion {
  /** Selects the column in a form that neither the driver nor the session's settings alter. */
  readonly select?: (column: Column | SQL) => SQL;
  readonly decode?: Convert;
  readonly encode?: Convert;
  /** Whether writing the decoded value would store the same again. Absent if it always would. */
  readonly isExact?: (stored: unknown, decoded: unknown) => boolean;
}

const asText = (column: Column | SQL): SQL => sql`${column}::text`;

/** Drizzle's own decoder, which throws on what another program may have stored. */
const fallible = (column: AnyColumn): Conversion => ({
  decode: (value) => column.mapFromDriverValue(value),
});

function isExactNumber(stored: unknown): boolean {
  const text = String(stored);
  return plainDecimal(text) === plainDecimal(String(Number(text)));
}

/** Whether a double holds every number in a JSON text. */
function isExactJson(stored: unknown): boolean {
  const text = typeof stored === 'string' ? stored : Buffer.from(stored as Uint8Array).toString();
  if (!/[\d.]{16}|\d[eE][-+]?\d{3}/.test(text)) return true;
  const outsideStrings = text.replace(/\\./g, '').replace(/"[^"]*"/g, '');
  return (outsideStrings.match(/\d[\d.eE+-]*/g) ?? []).every(isExactNumber);
}

const sqliteJson = (column: AnyColumn): Conversion => ({
  ...fallible(column),
  // The JSON value `null` would be written as SQL's.
  isExact: (stored, decoded) =>
    decoded !== null && (typeof stored === 'number' || isExactJson(stored)),
});

/** Drizzle parses a string that the driver has parsed already, so that "1" becomes 1. */
const json = (): Conversion => ({
  select: asText,
  decode: (text) => JSON.parse(text as string) as unknown,
  isExact: (stored, decoded) => decoded !== null && isExactJson(stored),
});

/** Drizzle drops microseconds, and misreads early years and offsets that have seconds. */
function timestamp(column: AnyColumn): Conversion {
  return {
    // JSON spells a time in ISO 8601, whatever the session's DateStyle.
    select: (selected) => sql`to_json(${selected}) #>> '{}'`,
    decode: (value) =>
      typeof value === 'string' ? parseTimestamp(value) : column.mapFromDriverValue(value),
    encode: (value) => (isDate(value) ? timestampLiteral(value) : value),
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
    isExact,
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
  const areExact = (text: unknown): boolean => {
    let all = true;
    parseArray(text as string, (each) => (all &&= isExact!(each, item(each))));
    return all;
  };
  return {
    select: asText,
    decode: (text) => parseArray(text as string, item),
    encode: write,
    isExact: isExact && areExact,
  };
}

/** Nothing tells whether a custom type holds a time as text or as a Date, so both are tried. */
function custom(column: AnyColumn, { type }: Field): Conversion {
  if (type !== 'datetime' && type !== 'date') return fallible(column);
  const isNative =
    column.columnType === 'PgCustomColumn' && /^timestamp/i.test(column.getSQLType());
  const encodeDate = (date: Date): unknown =>
    isNative && exactText(date) ? timestampLiteral(date) : column.mapToDriverValue(date);
  // The driver writes a Date in the process's zone, which is how such a type reads it.
  const isLocal = (): boolean => {
    if (!isNative || column.mapTo || /tz|with time/i.test(column.getSQLType())) return false;
    const read = column.mapFromDriverValue('2000-01-01 00:00:00');
    return isDate(read) && read.getTime() !== Date.UTC(2000, 0);
  };
  return {
    encode(value) {
      if (isDate(value)) return encodeDate(value);
      const date = typeof value === 'string' ? readInstant(value) : undefined;
      try {
        if (date && isLocal()) return date;
        const encoded = column.mapToDriverValue(value);
        if (!date || !Number.isNaN(encoded)) return encoded;
      } catch (error) {
        if (!date) throw error;
      }
      return encodeDate(date);
    },
    decode(value) {
      const decoded = column.mapFromDriverValue(value);
      if (!isNative || !isDate(decoded) || typeof value !== 'string') return decoded;
      const exact = parseTimestamp(value);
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

/** As text, a value is what is stored, whatever the options of mysql2 would make of it. */
const asChar = (column: Column | SQL): SQL => sql`cast(${column} as char)`;

/** Drizzle drops microseconds and misreads early years, and mysql2 writes a Date in its own zone. */
const mysqlTime = (holdsDates: boolean, length?: number) => (): Conversion => ({
  decode: holdsDates ? (text) => parseTimestamp(text as string) : undefined,
  encode(value) {
    const text = isDate(value) ? (dateText(value) ?? value.toISOString()) : value;
    return typeof text === 'string' ? datetimeLiteral(text).slice(0, length) : text;
  },
});

/** The text of a float has only six digits, and that of a double has them all. */
const mysqlFloat = (_column: AnyColumn, { $codec }: Field): Conversion =>
  $codec === 'float32'
    ? {
        select: (column) => sql`(${column} * 1e0)`,
        decode: (value) => shortestFloat32(Number(value)),
        encode: (value) => Math.fround(value as number),
      }
    : { decode: Number };

const mysqlSafeInteger = (): Conversion => ({
  isExact: (_stored, read) => Number.isSafeInteger(read),
});

/** Drizzle reads bytes as UTF-8, which they need not be. */
const mysqlBinary = (): Conversion => ({
  isExact: (stored) => typeof stored === 'string' || isUtf8(stored as Uint8Array),
});

const CONVERSIONS: Readonly<Record<string, (column: AnyColumn, field: Field) => Conversion>> = {
  PgJson: json,
  PgJsonb: json,
  PgDate: timestamp,
  PgTimestamp: timestamp,
  PgArray: array,
  PgNumericBigInt: (column) => ({
    // A column with a scale pads a whole number with zeros.
    decode: (value) => column.mapFromDriverValue(plainDecimal(String(value))),
  }),
  PgNumericNumber: () => ({ isExact: isExactNumber }),
  PgBigInt53: () => ({ isExact: isExactNumber }),
  PgBigIntString: () => ({ encode: String }),
  PgReal: () => ({
    decode: (value) => shortestFloat32(Number(value)),
    // PostgreSQL throws on a number that is too close to zero.
    encode: (value) => (Math.fround(value as number) === 0 ? 0 : value),
  }),
  PgGeometry: fallible,
  PgGeometryObject: fallible,
  PgCustomColumn: custom,

  MySqlBigInt53: mysqlSafeInteger,
  MySqlSerial: mysqlSafeInteger,
  MySqlBigInt64: () => ({ select: asChar }),
  MySqlBigIntString: () => ({ select: asChar, encode: String }),
  MySqlDecimal: () => ({ select: asChar }),
  MySqlDecimalNumber: () => ({ select: asChar, isExact: isExactNumber }),
  MySqlDecimalBigInt: (column) => ({
    select: asChar,
    decode: (value) => column.mapFromDriverValue(plainDecimal(String(value))),
  }),
  MySqlFloat: mysqlFloat,
  MySqlDouble: mysqlFloat,
  MySqlBoolean: () => ({
    decode: (value) => Number(value) !== 0,
    isExact: (stored) => [0, 1].includes(Number(stored)),
  }),
  MySqlBinary: mysqlBinary,
  MySqlVarBinary: mysqlBinary,
  MySqlBlob: ({ dataType }) => (dataType === 'string' ? mysqlBinary() : {}),
  MySqlDate: mysqlTime(true, 'YYYY-MM-DD'.length),
  MySqlDateTime: mysqlTime(true),
  MySqlTimestamp: mysqlTime(true),
  MySqlDateTimeString: mysqlTime(false),
  MySqlTimestampString: mysqlTime(false),
  MySqlJson: () => ({ ...json(), select: asChar }),
  MySqlCustomColumn: custom,

  SQLiteTimestamp: (column) => ({
    decode(value) {
      const date = column.mapFromDriverValue(value) as Date;
      return Number.isNaN(date.getTime()) ? withExactText(date, String(value)) : date;
    },
    isExact: (stored) => /^-?\d+$/.test(String(stored)),
  }),
  SQLiteBoolean: () => ({ isExact: (stored) => ['0', '1'].includes(String(stored)) }),
  SQLiteNumeric: () => ({
    decode: (value) => (typeof value === 'number' ? plainDecimal(String(value)) : String(value)),
    encode: encodeNumeric,
  }),
  SQLiteNumericNumber: () => ({
    encode: (value) => (Number.isFinite(value) ? value : String(value)),
    isExact: isExactNumber,
  }),
  SQLiteNumericBigInt: fallible,
  SQLiteBigInt: fallible,
  SQLiteTextJson: sqliteJson,
  SQLiteBlobJson: sqliteJson,
  SQLiteBlobBuffer: fallible,
  SQLiteCustomColumn: custom,
};

export function conversionOf(column: AnyColumn, field: Field): Conversion {
  return CONVERSIONS[column.columnType]?.(column, field) ?? {};
}
