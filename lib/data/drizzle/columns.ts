// Reads what Drizzle knows of a table.

import { type Column, type Table, getTableColumns, is } from 'drizzle-orm';
import { PgTable, getTableConfig as pgTableConfig } from 'drizzle-orm/pg-core';
import { SQLiteTable, getTableConfig as sqliteTableConfig } from 'drizzle-orm/sqlite-core';
import { ImproperlyConfigured } from '../../core/option-validators.js';
import type { Field, FieldType } from '../fields.js';

export interface ForeignKey {
  readonly fields: readonly string[];
  readonly foreignTable: Table;
  readonly foreignColumns: readonly Column[];
}

export interface TableInfo {
  readonly dialect: 'sqlite' | 'postgresql';
  /** By the name that rows use, which may differ from that in SQL. */
  readonly columns: ReadonlyMap<string, Column>;
  readonly primaryKey: readonly string[];
  /** The groups of fields in which no two rows may agree, the primary key among them. */
  readonly unique: readonly (readonly string[])[];
  readonly foreignKeys: readonly ForeignKey[];
}

/** What the two dialects' descriptions of a table have in common. */
interface TableConfig {
  primaryKeys: { columns: { name: string }[] }[];
  uniqueConstraints: { columns: { name: string }[] }[];
  indexes: { config: { unique: boolean; where?: unknown; columns: { name?: string }[] } }[];
  foreignKeys: { reference(): { columns: Column[] } & Omit<ForeignKey, 'fields'> }[];
}

export function describeTable(table: Table, owner: string): TableInfo {
  const isPostgres = is(table, PgTable);
  if (!isPostgres && !is(table, SQLiteTable)) {
    throw new ImproperlyConfigured(`${owner} needs a table from sqliteTable() or pgTable().`);
  }
  const config = (isPostgres ? pgTableConfig(table) : sqliteTableConfig(table)) as TableConfig;
  const columns = new Map<string, Column>(Object.entries(getTableColumns(table)));
  const fieldsWhere = (test: (column: Column) => boolean): string[] =>
    [...columns].filter(([, column]) => test(column)).map(([field]) => field);
  const fieldsOf = (group: { name?: string }[]): string[] =>
    group.flatMap(({ name }) => fieldsWhere((column) => column.name === name));

  const primaryKey = [
    ...fieldsWhere(({ primary }) => primary),
    ...config.primaryKeys.flatMap((key) => fieldsOf(key.columns)),
  ];
  // An index on an expression, or on some rows only, is left for the database alone to enforce.
  const indexes = config.indexes
    .map((index) => index.config)
    .filter(
      ({ unique, where, columns: on }) => unique && !where && fieldsOf(on).length === on.length,
    );
  const groups = [...config.uniqueConstraints, ...indexes].map((each) => fieldsOf(each.columns));
  const single = fieldsWhere(({ isUnique }) => isUnique).map((field) => [field]);
  return {
    dialect: isPostgres ? 'postgresql' : 'sqlite',
    columns,
    primaryKey,
    unique: [primaryKey, ...single, ...groups].filter((group) => group.length > 0),
    foreignKeys: config.foreignKeys.map((key) => {
      const { columns: own, foreignTable, foreignColumns } = key.reference();
      return { fields: fieldsOf(own), foreignTable, foreignColumns };
    }),
  };
}

const BY_SQL_TYPE: [sqlType: RegExp, type: FieldType][] = [
  [/\]$/, 'other'],
  [/^uuid$/, 'uuid'],
  [/^date$/, 'date'],
  [/^timestamp/, 'datetime'],
];

/** What a column holds. */
export function fieldOfColumn(column: Column): Field {
  const sqlType = column.getSQLType();
  const type =
    BY_SQL_TYPE.find(([pattern]) => pattern.test(sqlType))?.[1] ?? typeOf(column, sqlType);
  const choices = column.enumValues?.length ? column.enumValues : undefined;
  return {
    type: choices ? 'string' : type,
    nullable: !column.notNull,
    choices,
    bits: bitsOf(column),
  };
}

function bitsOf({ columnType }: Column): number {
  if (/^PgSmall(Int|Serial)$/.test(columnType)) return 16;
  if (/^Pg(Integer|Serial)$/.test(columnType)) return 32;
  return columnType === 'PgNumericBigInt' ? Infinity : 64;
}

function typeOf({ dataType }: Column, sqlType: string): FieldType {
  if (dataType === 'boolean' || dataType === 'bigint') return dataType;
  if (dataType === 'date') return 'datetime';
  if (dataType === 'number') return /int|serial/.test(sqlType) ? 'integer' : 'number';
  if (dataType !== 'string') return 'other';
  return sqlType.startsWith('numeric') ? 'decimal' : 'string';
}

/** Whether the database, or Drizzle, makes the column's value and a client must not. */
export function isGenerated(column: Column): boolean {
  return (
    Boolean(column.generated ?? column.generatedIdentity) || (column.primary && column.hasDefault)
  );
}
