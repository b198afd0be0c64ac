// The field of each of Sequelize's data types, and how its values are read and compared.

import { ImproperlyConfigured } from '../../core/option-validators.js';
import { dateText, exactText, withExactText } from '../../core/exact-dates.js';
import { isDate } from '../../core/realms.js';
import type { Field } from '../codecs/codec.js';
import { readInstant } from '../codecs/instants.js';
import { shortestFloat32 } from '../codecs/numbers.js';
import { datetimeLiteral } from '../sql/dialects/mysql.js';
import { type Sql, sql } from '../sql/fragments.js';
import { parseTimestamp, timestampLiteral } from '../sql/postgres-text.js';
import type { ColumnInfo } from '../table.js';
import type { DataType } from './internals.js';

type Convert = (value: unknown) => unknown;

export interface ColumnType {
  readonly field: Field;
  readonly storage?: ColumnInfo['storage'];
  /** Selects the column in a form that neither the driver nor the session's settings alter. */
  readonly select?: (column: Sql) => Sql;
  /** From the driver's value to the one that a model holds. */
  readonly decode?: Convert;
  /** From a condition's value, or a row's, to the driver's. */
  readonly encode?: Convert;
  /** From a validated value to the one that a model takes. */
  readonly assign?: Convert;
}

export interface Server {
  readonly isMysql: boolean;
  /** Sequelize's `timezone` option, in which it writes MySQL's times. */
  readonly timezone: string;
}

const INTEGER_BITS: Readonly<Record<string, number>> = {
  TINYINT: 8,
  SMALLINT: 16,
  MEDIUMINT: 24,
  INT: 32,
  INTEGER: 32,
};
const FORMATS = { INET: 'inet', CIDR: 'cidr', MACADDR: 'macaddr' } as const;
/** Sequelize writes no more of a second. */
const MILLISECONDS = 3;
const MAX_FLOAT32 = 3.4028234663852886e38;

export function sqlTypeOf(type: DataType | string): string {
  if (typeof type === 'string') return type;
  // These need a connection's escaping, or have no SQL.
  return ['ENUM', 'ARRAY', 'VIRTUAL'].includes(type.key!) ? type.key! : type.toString({});
}

/** It goes by the SQL type, which an attribute may also give as text. */
export function columnType(type: DataType | string, server: Server): ColumnType {
  const { isMysql } = server;
  const { key, values, type: item } = typeof type === 'string' ? ({} as DataType) : type;
  const sqlType = sqlTypeOf(type).toUpperCase();
  const [, name = '', first, second] = /^(\w*)[ A-Z]*(?:\((\d+)(?:, ?(\d+))?\))?/.exec(sqlType)!;
  const size = first === undefined ? undefined : Number(first);
  const digits = size === undefined ? {} : { precision: size, scale: Number(second ?? 0) };
  const isUnsigned = /UNSIGNED|ZEROFILL/.test(sqlType);
  const asText = (column: Sql): Sql =>
    isMysql ? sql`cast(${column} as char)` : sql`${column}::text`;
  const asIso = isMysql ? asText : (column: Sql): Sql => sql`to_json(${column}) #>> '{}'`;

  if (key === 'ENUM') {
    return { field: { type: 'string', choices: values }, ...(isMysql && { storage: 'enum' }) };
  }
  if (key === 'ARRAY') return array(columnType(item!, server));
  if (key === 'UUID' && isMysql) {
    return { field: { type: 'uuid', $codec: 'textUuid' }, storage: 'text', decode: String };
  }
  if (name === 'BOOLEAN' || (key === 'BOOLEAN' && isMysql)) {
    return { field: { type: 'boolean' }, decode: (value) => Number(value) !== 0 };
  }
  if (sqlType.endsWith(']')) return { field: { type: 'other' } };
  if (Object.hasOwn(INTEGER_BITS, name)) {
    const bits = INTEGER_BITS[name]!;
    const range = isUnsigned ? ({ bits: bits + 1, $codec: 'unsigned' } as const) : { bits };
    return { field: { type: 'integer', ...range } };
  }
  if (Object.hasOwn(FORMATS, name)) {
    return { field: { type: 'string', $codec: FORMATS[name as keyof typeof FORMATS] } };
  }
  switch (name) {
    case 'BIGINT':
      return { field: { type: 'bigint', bits: isUnsigned ? 65 : 64 }, select: asText };
    case 'DECIMAL':
    case 'NUMERIC': {
      const usual = isMysql && { precision: 10, scale: 0 };
      return { field: { type: 'decimal', ...usual, ...digits }, select: asText };
    }
    case 'FLOAT':
    case 'REAL':
    case 'DOUBLE': {
      // One number in the type counts bits, and two are those of a decimal.
      const bits = second === undefined ? size : undefined;
      const isSingle =
        name === 'FLOAT' ? (bits ?? (isMysql ? 24 : 53)) <= 24 : name === 'REAL' && !isMysql;
      const field: Field = { type: 'number', ...(second !== undefined && digits) };
      return isSingle ? float32(field, isMysql) : { field, decode: Number };
    }
    case 'VARCHAR':
    case 'TEXT':
    case 'TINYTEXT':
    case 'MEDIUMTEXT':
    case 'LONGTEXT':
    case 'CITEXT':
      return { field: { type: 'string', $length: size }, storage: 'text' };
    case 'CHAR':
      return { field: { type: 'string', $codec: 'char', $length: size ?? 1 }, storage: 'text' };
    case 'UUID':
      return { field: { type: 'uuid' } };
    case 'DATE':
      return { field: { type: 'date' }, select: asIso };
    case 'DATETIME':
    case 'TIMESTAMP': {
      const precision = Math.min(size ?? (isMysql ? 0 : 6), MILLISECONDS);
      const field: Field = { type: 'datetime', $codec: 'datetimeObject', precision };
      return { field, storage: 'timestamp', select: asIso, ...times(server) };
    }
    case 'TIME':
      return { field: { type: 'string', $codec: 'time', precision: size ?? (isMysql ? 0 : 6) } };
    case 'JSON':
    case 'JSONB':
      return {
        field: { type: 'other', $codec: 'json' },
        select: asText,
        decode: (text) => JSON.parse(text as string) as unknown,
        encode: (value) => JSON.stringify(value),
      };
    default:
      return { field: { type: 'other', ...(/BLOB$|^BYTEA$/.test(name) && { $codec: 'bytes' }) } };
  }
}

/** The driver parses the items, and so has the say in their form. */
function array({ field, assign }: ColumnType): ColumnType {
  return {
    field: { type: 'other', $codec: 'array', $item: { bits: 64, ...field } },
    assign: (list) => (Array.isArray(list) ? list.map((item) => forModel(item, assign)) : list),
  };
}

/** A model holds a BIGINT as text. */
export function forModel(value: unknown, assign: Convert | undefined): unknown {
  if (typeof value === 'bigint') return String(value);
  return assign && value !== null ? assign(value) : value;
}

function float32(field: Field, isMysql: boolean): ColumnType {
  // A server refuses a number just outside the range, where it would round any other.
  const withinRange: Convert = (value) => {
    if (typeof value !== 'number') return value;
    return Math.fround(value) === 0 || Math.abs(value) > MAX_FLOAT32 ? Math.fround(value) : value;
  };
  return {
    field: { ...field, $codec: 'float32' },
    // MySQL's text of a float has only six digits.
    ...(isMysql && { select: (column) => sql`(${column} * 1e0)` }),
    decode: (value) => shortestFloat32(Number(value)),
    encode: isMysql ? (value) => Math.fround(value as number) : withinRange,
    assign: withinRange,
  };
}

function times({ isMysql, timezone }: Server): Pick<ColumnType, 'decode' | 'encode'> {
  if (!isMysql) {
    return {
      decode: (text) => parseTimestamp(text as string),
      encode: (value) => (isDate(value) ? timestampLiteral(value) : value),
    };
  }
  const offset = /^(UTC|Etc\/UTC|Z)$/.test(timezone) ? '+00:00' : timezone;
  if (!/^[-+]\d\d:\d\d$/.test(offset)) {
    throw new ImproperlyConfigured(
      `MySQL's times cannot be compared in the zone "${timezone}", whose offset may change. ` +
        "Give Sequelize an offset as its timezone, such as '+08:00'.",
    );
  }
  const opposite = (offset.startsWith('+') ? '-' : '+') + offset.slice(1);
  return {
    decode: (text) =>
      readInstant(`${text as string}${offset}`) ?? withExactText(new Date(NaN), text as string),
    encode(value) {
      const utc = isDate(value) ? (dateText(value) ?? exactText(value)!) : String(value);
      // The clock in one zone shows what UTC does when the opposite zone's shows the time in UTC.
      const local = readInstant(utc.replace(/Z$/, opposite));
      return datetimeLiteral((local && dateText(local)) ?? utc);
    },
  };
}
