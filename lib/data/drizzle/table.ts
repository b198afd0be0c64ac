// Reads a Drizzle table into plain metadata. `getTableConfig()` is documented, but most properties
// of what it returns, and of a column, are not: spec/data/drizzle/internals.spec.ts pins them.

import { type Column, type Table, getTableColumns, getTableName, is, isSQLWrapper } from 'drizzle-orm';
import { PgTable, getTableConfig as pgTableConfig } from 'drizzle-orm/pg-core';
import { SQLiteTable, getTableConfig as sqliteTableConfig } from 'drizzle-orm/sqlite-core';
import { ImproperlyConfigured } from '../../core/option-validators.js';
import type { FieldType } from '../fields.js';
import type { ColumnInfo, ForeignKey, TableInfo, ValueType } from '../table.js';

export type RowOf<T extends Table> = T['$inferSelect'];

export type ColumnName<T extends Table> = keyof T['$inferSelect'] & string;

/** The names of the generated columns, which a client cannot set. */
export type Generated<T extends Table> = {
  // Only the undocumented `_` has these flags as types. `$inferInsert` allows a key with a default.
  [Name in keyof T['_']['columns']]: T['_']['columns'][Name]['_'] extends
    { isPrimaryKey: true; hasDefault: true } | { identity: string } | { generated: object }
    ? Name
    : never;
}[keyof T['_']['columns']] &
  string;

/** A table's metadata, and the Drizzle objects that statements need in its place. */
export interface DrizzleTable {
  readonly info: TableInfo;
  readonly columns: ReadonlyMap<string, Column>;
  readonly references: ReadonlyMap<ForeignKey, Reference>;
}

interface Reference {
  readonly columns: readonly Column[];
  readonly foreignTable: Table;
  readonly foreignColumns: readonly Column[];
}

/** What `getTableConfig()` returns in both dialects. */
interface TableConfig {
  primaryKeys: { columns: { name: string }[] }[];
  uniqueConstraints: { columns: { name: string }[] }[];
  indexes: { config: { unique: boolean; where?: unknown; columns: { name?: string }[] } }[];
  foreignKeys: { reference(): Reference }[];
}

export function readTable(table: Table, owner: string): DrizzleTable {
  const isPostgres = is(table, PgTable);
  if (!isPostgres && !is(table, SQLiteTable)) {
    throw new ImproperlyConfigured(`${owner} needs a table from sqliteTable() or pgTable().`);
  }
  const config = (isPostgres ? pgTableConfig(table) : sqliteTableConfig(table)) as TableConfig;
  const columns = new Map<string, Column>(Object.entries(getTableColumns(table)));
  const fieldsWhere = (test: (column: Column) => boolean): string[] =>
    [...columns].filter(([, column]) => test(column)).map(([field]) => field);

  const primaryKey = [
    ...fieldsWhere(({ primary }) => primary),
    ...config.primaryKeys.flatMap((key) => fieldsOf(table, key.columns)),
  ];
  // Expression indexes and partial indexes are left for the database to enforce.
  const indexes = config.indexes
    .map((index) => index.config)
    .filter(
      ({ unique, where, columns: on }) =>
        unique && !where && fieldsOf(table, on).length === on.length,
    );
  const groups = [...config.uniqueConstraints, ...indexes].map((each) =>
    fieldsOf(table, each.columns),
  );
  const single = fieldsWhere(({ isUnique }) => isUnique).map((field) => [field]);
  const references = new Map<ForeignKey, Reference>();
  for (const reference of config.foreignKeys.map((key) => key.reference())) {
    const { foreignTable, foreignColumns } = reference;
    const target = {
      table: getTableName(foreignTable),
      fields: fieldsOf(foreignTable, foreignColumns),
    };
    references.set({ fields: fieldsOf(table, reference.columns), references: target }, reference);
  }
  const info: TableInfo = {
    name: getTableName(table),
    dialect: isPostgres ? 'postgresql' : 'sqlite',
    columns: new Map([...columns].map(([field, column]) => [field, readColumn(column)])),
    primaryKey,
    unique: [primaryKey, ...single, ...groups].filter((group) => group.length > 0),
    foreignKeys: [...references.keys()],
  };
  return { info, columns, references };
}

/** Matches by name, as a constraint may hold copies of the table's columns. */
function fieldsOf(table: Table, group: readonly { name?: string }[]): string[] {
  const columns = Object.entries(getTableColumns(table));
  return group.flatMap(({ name }) =>
    columns.filter(([, column]) => column.name === name).map(([field]) => field),
  );
}

/** By `columnType`: the SQL type would also match a custom type, whose encoding is unknown. */
const BY_COLUMN_TYPE: Record<string, { bits?: number; storage?: ColumnInfo['storage'] }> = {
  PgSmallInt: { bits: 16 },
  PgSmallSerial: { bits: 16 },
  PgInteger: { bits: 32 },
  PgSerial: { bits: 32 },
  PgNumericBigInt: { bits: Infinity },
  PgTimestamp: { storage: 'timestamp' },
  PgTimestampString: { storage: 'timestamp' },
  SQLiteTimestamp: { storage: 'epoch' },
  SQLiteText: { storage: 'text' },
  SQLiteBigInt: { storage: 'text' },
};

const BY_SQL_TYPE: [sqlType: RegExp, type: FieldType][] = [
  [/\]$/, 'other'],
  [/^uuid$/, 'uuid'],
  [/^date$/, 'date'],
  [/^timestamp/, 'datetime'],
];

function readColumn(column: Column): ColumnInfo {
  const { name, columnType, primary, hasDefault, generated, generatedIdentity } = column;
  return {
    ...readValueType(column),
    sqlName: name,
    sqlType: column.getSQLType(),
    storage: BY_COLUMN_TYPE[columnType]?.storage,
    hasDefault,
    defaultValue: !hasDefault ? null : isSQLWrapper(column.default) ? undefined : column.default,
    isGenerated: Boolean(generated ?? generatedIdentity) || (primary && hasDefault),
  };
}

function readValueType(column: Column): ValueType {
  // Only `dataType` reflects a column's `mode`, and only `baseColumn` describes an array's items.
  // `length` is read because the number in a SQL type need not be a length.
  const { dataType, length, baseColumn } = column as Column & {
    length?: number;
    baseColumn?: Column;
  };
  const sqlType = column.getSQLType();
  const type =
    BY_SQL_TYPE.find(([pattern]) => pattern.test(sqlType))?.[1] ?? typeOf(column, sqlType);
  const choices = column.enumValues?.length ? column.enumValues : undefined;
  const bits = BY_COLUMN_TYPE[column.columnType]?.bits ?? 64;
  return {
    field: { type: choices ? 'string' : type, nullable: !column.notNull, choices, bits },
    runtimeType: (['string', 'date', 'json'] as const).find((each) => each === dataType) ?? 'other',
    maxLength: length,
    item: baseColumn && readValueType(baseColumn),
  };
}

function typeOf({ dataType }: Column, sqlType: string): FieldType {
  if (dataType === 'boolean' || dataType === 'bigint') return dataType;
  if (dataType === 'date') return 'datetime';
  if (dataType === 'number') return /int|serial/.test(sqlType) ? 'integer' : 'number';
  if (dataType !== 'string') return 'other';
  return sqlType.startsWith('numeric') ? 'decimal' : 'string';
}
