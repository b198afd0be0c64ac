// Gives a column of Drizzle 1.0 the shape that it has in 0.44 and 0.45, which the other files read.
// In 1.0, `dataType` has a second word, an array is its item's column with `dimensions`, and the
// driver's codecs, which a column only names, do much of what its own conversions did.

import type { Column } from 'drizzle-orm';
import type { AnyColumn } from './column-types.js';

type Convert = (value: unknown) => unknown;
type Step = 'normalize' | 'normalizeInJson' | 'normalizeParam';

/** The codecs of a database's driver. */
export interface Codecs {
  get(column: Column, step: Step): Convert | undefined;
}

/** The undocumented members of a column of 1.0. */
interface NewColumn extends Column {
  readonly dimensions?: number;
  readonly length?: number;
  readonly vectorDimensions?: number;
  readonly postBuild?: unknown;
}

interface Config {
  readonly customTypeParams?: { readonly toDriver?: Convert; readonly fromDriver?: Convert };
}

/** Without `codecs` the result describes the column, but cannot convert its values. */
export function uniformColumn(column: NewColumn, codecs?: Codecs): AnyColumn {
  if (!column.postBuild) return column;
  return column.dimensions ? arrayOf(column, column.dimensions, codecs) : scalar(column, codecs);
}

function scalar(column: NewColumn, codecs: Codecs | undefined, isItem = false): AnyColumn {
  const [kind, detail] = column.dataType.split(' ');
  const { toDriver, fromDriver } = configOf(column).customTypeParams ?? {};
  // The items of an array are read from its text, as values inside JSON are.
  const step = isItem && kind !== 'custom' ? 'normalizeInJson' : 'normalize';
  const normalize = codecs?.get(column, step) ?? (kind === 'number' ? Number : same);
  const decode = column.columnType.startsWith('SQLite') ? lenient(normalize, column) : normalize;
  const encode = codecs?.get(column, 'normalizeParam') ?? same;
  return derive(column, {
    codec: undefined,
    dataType: kind === 'object' ? detail : kind,
    // Only a vector has them, and Drizzle reads them only for a column that names a codec.
    dimensions: /Vector$/.test(column.columnType)
      ? (column.vectorDimensions ?? column.length)
      : undefined,
    mapTo: toDriver,
    mapFrom: fromDriver,
    mapFromDriverValue: (value: unknown) => column.mapFromDriverValue(decode(value)),
    mapToDriverValue: (value: unknown) => encode(column.mapToDriverValue(value)),
  });
}

/** conversions.ts has the conversions of an array, which use those of its `baseColumn`. */
function arrayOf(column: NewColumn, depth: number, codecs: Codecs | undefined): AnyColumn {
  const Item = column.constructor as new (table: unknown, config: object) => NewColumn;
  const config = { ...configOf(column), dimensions: 0, notNull: false };
  const baseColumn =
    depth > 1
      ? derive(arrayOf(column, depth - 1, codecs), { notNull: false })
      : scalar(new Item(column.table, config), codecs, true);
  return derive(column, {
    codec: undefined,
    columnType: 'PgArray',
    dataType: 'array',
    enumValues: undefined,
    length: undefined,
    baseColumn,
    getSQLType: () => `${baseColumn.getSQLType()}[]`,
  });
}

const same: Convert = (value) => value;

/** Any column of SQLite may hold bytes, or text that is no number. Neither must become NaN. */
function lenient(normalize: Convert, { columnType }: Column): Convert {
  const isNumber = /^SQLite(Integer|Real)$/.test(columnType);
  return (stored) => {
    const value = stored instanceof ArrayBuffer ? Buffer.from(stored) : stored;
    if (!isNumber || typeof value === 'number' || typeof value === 'bigint') {
      return normalize(value);
    }
    return typeof value === 'string' && /^-?\d+$/.test(value) ? normalize(value) : value;
  };
}

function configOf(column: Column): Config {
  return (column as unknown as { config: Config }).config;
}

/** An object that inherits from a column, and overrides some members. */
export function derive(column: Column, changes: object): AnyColumn {
  return Object.create(column, Object.getOwnPropertyDescriptors(changes)) as AnyColumn;
}
