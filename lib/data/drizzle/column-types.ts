// The field of each of Drizzle's column types. spec/data/drizzle/column-types.spec.ts fails when
// Drizzle has one that is not listed here.

import type { Column } from 'drizzle-orm';
import type { CodecName, Field } from '../codecs/codec.js';

/** The undocumented properties of some columns. */
export type AnyColumn = Column & {
  readonly length?: number;
  readonly dimensions?: number;
  readonly mode?: string;
  readonly fields?: string;
  readonly withTimezone?: boolean;
  readonly baseColumn?: AnyColumn;
  readonly hasOnUpdateNow?: boolean;
  readonly mapTo?: unknown;
  readonly mapFrom?: unknown;
};

type Reader = Field | ((column: AnyColumn) => Field);

/** The numbers in a SQL type such as `numeric(5, 2)`, which are what the database enforces. */
function modifiers(column: Column): Pick<Field, 'precision' | 'scale'> {
  const [, precision, scale] = /\((\d+)(?:, ?(-?\d+))?\)/.exec(column.getSQLType()) ?? [];
  return precision ? { precision: Number(precision), scale: Number(scale ?? 0) } : {};
}

const sized =
  (field: Field): Reader =>
  (column) => ({ ...field, ...modifiers(column) });
const text = ({ length }: AnyColumn): Field => ({ type: 'string', $length: length });
const formatted = ($codec: CodecName): Field => ({ type: 'string', $codec });
const structure = ($codec: CodecName): Field => ({ type: 'other', $codec });
const dimensioned =
  (field: Field): Reader =>
  ({ dimensions }) => ({ ...field, $length: dimensions });

const isUnsigned = (column: Column): boolean => / unsigned$|^serial$/.test(column.getSQLType());
const mysqlInteger =
  (bits: number): Reader =>
  (column) =>
    isUnsigned(column)
      ? { type: 'integer', bits: bits + 1, $codec: 'unsigned' }
      : { type: 'integer', bits };
const mysqlBigint: Reader = (column) => ({ type: 'bigint', bits: isUnsigned(column) ? 65 : 64 });
/** Unless its type says more, MySQL keeps ten digits of a decimal, and whole seconds of a time. */
const mysqlDecimal = (field: Field): Reader => sized({ ...field, precision: 10, scale: 0 });
const mysqlTime = (field: Field): Reader => sized({ ...field, precision: 0 });
/** A float with a scale is rounded to it. Without one, a number in its type counts bits. */
const mysqlFloat =
  (isSingle: boolean): Reader =>
  (column) => {
    const digits = modifiers(column);
    const hasScale = column.getSQLType().includes(',');
    const isFloat32 = isSingle && (hasScale || (digits.precision ?? 0) <= 24);
    return { type: 'number', ...(isFloat32 && { $codec: 'float32' }), ...(hasScale && digits) };
  };

/** A custom type that converts its values may hold anything, unless its SQL type is a UUID or a time. */
function custom(column: AnyColumn): Field {
  const sqlType = column.getSQLType().toLowerCase();
  if (sqlType.endsWith(']')) return { type: 'other' };
  const isSqlite = column.columnType === 'SQLiteCustomColumn';
  const converts = Boolean(column.mapTo ?? column.mapFrom);
  if (sqlType === 'uuid' && isSqlite) return { type: 'uuid', $codec: 'textUuid' };
  if (sqlType === 'uuid' || sqlType === 'date') return { type: sqlType };
  const isMysql = column.columnType === 'MySqlCustomColumn';
  if (sqlType.startsWith('timestamp') || (isMysql && sqlType.startsWith('datetime'))) {
    // SQLite stores what the type makes of a Date, which has only milliseconds.
    return {
      type: 'datetime',
      ...(isSqlite && converts && { precision: 3 }),
      ...(isMysql && { precision: 0 }),
      ...modifiers(column),
    };
  }
  if (converts) return { type: 'other' };
  if (/^(bytea|(tiny|medium|long)?blob)$/.test(sqlType)) return structure('bytes');
  const isText = /^(citext|text|varchar)\b/.test(sqlType);
  return isText ? { type: 'string', $length: modifiers(column).precision } : { type: 'other' };
}

/** By `columnType`, which differs between the modes of one SQL type. A few are only in Drizzle 1.0. */
export const COLUMN_TYPES: Readonly<Record<string, Reader>> = {
  PgSmallInt: { type: 'integer', bits: 16 },
  PgSmallSerial: { type: 'integer', bits: 16 },
  PgInteger: { type: 'integer', bits: 32 },
  PgSerial: { type: 'integer', bits: 32 },
  PgBigInt53: { type: 'integer' },
  PgBigSerial53: { type: 'integer' },
  PgBigInt64: { type: 'bigint' },
  PgBigSerial64: { type: 'bigint' },
  PgBigIntString: { type: 'bigint' },
  PgReal: { type: 'number', $codec: 'float32' },
  PgDoublePrecision: { type: 'number' },
  PgNumeric: sized({ type: 'decimal' }),
  PgNumericNumber: sized({ type: 'number' }),
  PgNumericBigInt: sized({ type: 'bigint', bits: Infinity }),
  PgBoolean: { type: 'boolean' },
  PgText: text,
  PgVarchar: text,
  PgChar: ({ length = 1 }) => ({ ...formatted('char'), $length: length }),
  PgEnumColumn: text,
  PgEnumObjectColumn: text,
  PgUUID: { type: 'uuid' },
  PgDateString: { type: 'date' },
  PgDate: { type: 'date', $codec: 'dateObject' },
  PgTimestampString: sized({ type: 'datetime' }),
  PgTimestamp: sized({ type: 'datetime', $codec: 'datetimeObject' }),
  PgTime: (column) => ({
    ...formatted(column.withTimezone ? 'timetz' : 'time'),
    ...modifiers(column),
  }),
  PgInterval: (column) => ({
    ...formatted('interval'),
    ...modifiers(column),
    $units: column.fields,
  }),
  PgInet: formatted('inet'),
  PgCidr: formatted('cidr'),
  PgMacaddr: formatted('macaddr'),
  PgMacaddr8: formatted('macaddr8'),
  PgBinaryVector: dimensioned(formatted('bit')),
  PgSparseVector: dimensioned(formatted('sparsevec')),
  PgVector: dimensioned(structure('vector')),
  PgHalfVector: dimensioned(structure('halfvec')),
  PgPointTuple: structure('pointTuple'),
  PgPointObject: structure('pointObject'),
  PgGeometry: structure('pointTuple'),
  PgGeometryObject: structure('pointObject'),
  PgLine: structure('lineTuple'),
  PgLineABC: structure('lineObject'),
  PgBytea: structure('bytes'),
  PgJson: structure('json'),
  PgJsonb: structure('json'),
  PgArray: ({ baseColumn }) => ({ ...structure('array'), $item: readField(baseColumn!) }),
  PgCustomColumn: custom,

  MySqlTinyInt: mysqlInteger(8),
  MySqlSmallInt: mysqlInteger(16),
  MySqlMediumInt: mysqlInteger(24),
  MySqlInt: mysqlInteger(32),
  MySqlBigInt53: mysqlInteger(64),
  MySqlSerial: mysqlInteger(64),
  MySqlBigInt64: mysqlBigint,
  MySqlBigIntString: mysqlBigint,
  MySqlYear: { type: 'integer', $codec: 'year' },
  MySqlFloat: mysqlFloat(true),
  MySqlDouble: mysqlFloat(false),
  MySqlReal: mysqlFloat(false),
  MySqlDecimal: mysqlDecimal({ type: 'decimal' }),
  MySqlDecimalNumber: mysqlDecimal({ type: 'number' }),
  MySqlDecimalBigInt: mysqlDecimal({ type: 'bigint', bits: Infinity }),
  MySqlBoolean: { type: 'boolean' },
  MySqlText: text,
  MySqlVarChar: text,
  MySqlVarBinary: text,
  MySqlChar: ({ length = 1 }) => ({ ...formatted('char'), $length: length }),
  MySqlBinary: ({ length = 1 }) => ({ ...formatted('binary'), $length: length }),
  MySqlBlob: ({ dataType }) => (dataType === 'string' ? { type: 'string' } : structure('bytes')),
  MySqlEnumColumn: text,
  MySqlEnumObjectColumn: text,
  MySqlDateString: { type: 'date' },
  MySqlDate: { type: 'date', $codec: 'dateObject' },
  MySqlDateTimeString: mysqlTime({ type: 'datetime' }),
  MySqlTimestampString: mysqlTime({ type: 'datetime' }),
  MySqlDateTime: mysqlTime({ type: 'datetime', $codec: 'datetimeObject' }),
  MySqlTimestamp: mysqlTime({ type: 'datetime', $codec: 'datetimeObject' }),
  MySqlTime: mysqlTime(formatted('time')),
  MySqlJson: structure('json'),
  MySqlCustomColumn: custom,

  SQLiteInteger: { type: 'integer' },
  SQLiteBoolean: { type: 'boolean' },
  SQLiteTimestamp: ({ mode }) => ({
    type: 'datetime',
    $codec: 'datetimeObject',
    precision: mode === 'timestamp' ? 0 : 3,
  }),
  SQLiteReal: { type: 'number' },
  SQLiteNumeric: { type: 'decimal', $codec: 'sqliteDecimal' },
  SQLiteNumericNumber: { type: 'number' },
  SQLiteNumericBigInt: { type: 'bigint' },
  SQLiteText: text,
  SQLiteTextJson: structure('json'),
  SQLiteBlobJson: structure('json'),
  SQLiteBlobBuffer: structure('bytes'),
  SQLiteBigInt: { type: 'bigint' },
  SQLiteCustomColumn: custom,
};

export function readField(column: AnyColumn): Field {
  const reader = COLUMN_TYPES[column.columnType] ?? { type: 'other' };
  const field = typeof reader === 'function' ? reader(column) : reader;
  const choices = column.enumValues?.length ? column.enumValues : undefined;
  return { nullable: !column.notNull, choices, bits: 64, ...field };
}
