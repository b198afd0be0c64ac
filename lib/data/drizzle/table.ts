// Reads a Drizzle table into plain metadata. Most properties of a column are not documented:
// spec/data/drizzle/internals.spec.ts pins them.

import {
  type Column,
  Table,
  type View,
  getTableColumns,
  getTableName,
  is,
  isSQLWrapper,
} from 'drizzle-orm';
import { ImproperlyConfigured } from '../../core/option-validators.js';
import type { ColumnInfo, Dialect, ForeignKey, TableInfo } from '../table.js';
import { type AnyColumn, readField } from './column-types.js';
import { checkVersion } from './sessions.js';
import { type Reference, dialectOf, tableConfig } from './table-config.js';
import { type Codecs, uniformColumn } from './uniform-columns.js';
import { isView, tableOfView } from './view.js';

/** A table, or a view. */
export type Selectable = Table | View;

export type ColumnName<T extends Selectable> = keyof T['$inferSelect'] & string;

/** A table's metadata, and the Drizzle objects that statements need in its place. */
export interface DrizzleTable {
  readonly table: Table;
  readonly info: TableInfo;
  readonly columns: ReadonlyMap<string, Column>;
  readonly references: ReadonlyMap<ForeignKey, Reference>;
}

export function readTable(given: Selectable, owner: string, codecs?: Codecs): DrizzleTable {
  checkVersion(owner);
  const table = isView(given) ? tableOfView(given) : given;
  const dialect = checkedDialect(table, owner);
  const config = tableConfig(table);
  const declared = Object.entries<Column>(getTableColumns(table));
  const columns = new Map(declared.map(([field, each]) => [field, uniformColumn(each, codecs)]));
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
  const referring = [...references.keys()].flatMap(({ fields }) => fields);
  const info: TableInfo = {
    name: getTableName(table),
    ...(config.schema && { schema: config.schema }),
    dialect,
    ...(table !== given && { isView: true }),
    columns: new Map(
      [...columns].map(([field, column]) => [field, readColumn(column, referring.includes(field))]),
    ),
    primaryKey,
    unique: [primaryKey, ...single, ...groups].filter((group) => group.length > 0),
    ...(config.indexes.filter((index) => index.config.unique).length > indexes.length && {
      hasOtherUnique: true,
    }),
    foreignKeys: [...references.keys()],
  };
  return { table, info, columns, references };
}

function checkedDialect(table: Table, owner: string): Dialect {
  const dialect = is(table, Table) && dialectOf(table);
  if (dialect) return dialect;
  throw new ImproperlyConfigured(
    `${owner} needs a table from sqliteTable() or pgTable(), one from mysqlTable(), or a view.`,
  );
}

/** Matches by name, as a constraint may hold copies of the table's columns. */
function fieldsOf(table: Table, group: readonly { name?: string }[]): string[] {
  const columns = Object.entries(getTableColumns(table));
  return group.flatMap(({ name }) =>
    columns.filter(([, column]) => column.name === name).map(([field]) => field),
  );
}

/** By `columnType`: the SQL type would also match a custom type, whose encoding is unknown. */
const STORAGE: Record<string, ColumnInfo['storage']> = {
  PgTimestamp: 'timestamp',
  PgTimestampString: 'timestamp',
  PgText: 'text',
  PgVarchar: 'text',
  MySqlDateTime: 'timestamp',
  MySqlDateTimeString: 'timestamp',
  MySqlTimestamp: 'timestamp',
  MySqlTimestampString: 'timestamp',
  MySqlEnumColumn: 'enum',
  MySqlEnumObjectColumn: 'enum',
  MySqlBinary: 'binary',
  MySqlVarBinary: 'binary',
  MySqlChar: 'text',
  MySqlText: 'text',
  MySqlVarChar: 'text',
  SQLiteTimestamp: 'epoch',
  SQLiteText: 'text',
  SQLiteBigInt: 'text',
};

function readColumn(column: Column, isForeignKey: boolean): ColumnInfo {
  const { name, columnType, dataType, primary, defaultFn, onUpdateFn } = column;
  const { hasDefault, generated, generatedIdentity, hasOnUpdateNow } = column as AnyColumn;
  // Drizzle reports a default for every integer key of SQLite, which is the next rowid.
  const isRowid =
    /^SQLite(Integer|Timestamp|Boolean)$/.test(columnType) &&
    primary &&
    column.default === undefined &&
    !defaultFn;
  // MySQL fills in the first label of an enum.
  const isFilledIn = STORAGE[columnType] === 'enum' && column.notNull && !hasDefault;
  const needsValue = isFilledIn || (isRowid && (isForeignKey || columnType !== 'SQLiteInteger'));
  const isGeneratedKey = primary && hasDefault && !needsValue;
  const field = readField(column);
  return {
    field,
    maxLength: field.$length,
    runtimeType: dataType === 'string' || dataType === 'custom' ? dataType : 'other',
    sqlName: name,
    sqlType: column.getSQLType(),
    storage: STORAGE[columnType],
    hasDefault,
    defaultValue: !hasDefault ? null : isSQLWrapper(column.default) ? undefined : column.default,
    isGenerated:
      Boolean(generated ?? generatedIdentity ?? onUpdateFn ?? hasOnUpdateNow) || isGeneratedKey,
    isAlwaysGenerated: Boolean(generated) || generatedIdentity?.type === 'always',
    needsValue,
  };
}
