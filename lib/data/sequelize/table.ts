// Reads a model's attributes, keys and indexes.

import { ImproperlyConfigured } from '../../core/option-validators.js';
import type { Field } from '../fields.js';
import type { AnyRow } from '../source.js';
import type { ColumnInfo, ForeignKey, TableInfo } from '../table.js';
import { type ColumnType, type Server, columnType, sqlTypeOf } from './column-types.js';
import { type Attribute, type Index, type ModelClass, dialectOf } from './internals.js';

export interface ModelTable {
  readonly model: ModelClass;
  readonly info: TableInfo;
  /** For each attribute that has a column. */
  readonly types: ReadonlyMap<string, ColumnType>;
  /** The attributes that rows are joined by. A row always has them, and as they are stored. */
  readonly keys: ReadonlySet<string>;
  /** Whether a row takes some of its values from an instance. */
  readonly hasGetters: boolean;
  /** The values that an association's scope gives each row. */
  readonly fixed: AnyRow;
}

function isConstant(value: unknown): boolean {
  return value === null || ['string', 'number', 'boolean'].includes(typeof value);
}

export function readModel(model: ModelClass, owner: string, scope: AnyRow = {}): ModelTable {
  const { sequelize, rawAttributes, primaryKeyAttributes: primaryKey } = model;
  if (primaryKey.length === 0) {
    throw new ImproperlyConfigured(`${owner} needs a primary key in the model "${model.name}".`);
  }
  const dialect = dialectOf(sequelize, owner);
  const server = { isMysql: dialect === 'mysql', timezone: sequelize.options.timezone };
  const attributes = Object.entries(rawAttributes);
  const fixed = Object.fromEntries(
    Object.entries(scope).filter(([name, value]) => name in rawAttributes && isConstant(value)),
  );
  const foreignKeys = attributes.flatMap(([name, { references }]): ForeignKey[] => {
    if (!references) return [];
    const { model: other, key = 'id' } = references;
    const table = typeof other === 'string' ? other : other.tableName;
    return [{ fields: [name], references: { table, fields: [key] } }];
  });
  const keys = new Set([
    ...primaryKey,
    ...foreignKeys.flatMap(({ fields }) => fields),
    ...Object.values(model.associations).map((each) =>
      each.associationType === 'BelongsTo' ? each.foreignKey : each.sourceKey,
    ),
  ]);

  const types = new Map<string, ColumnType>();
  const columns = new Map<string, ColumnInfo>();
  for (const [name, attribute] of attributes) {
    if (sqlTypeOf(attribute.type) === 'VIRTUAL') {
      columns.set(name, virtualColumn(model, name, server));
      continue;
    }
    const type = columnType(attribute.type, server);
    const given = name in fixed ? { ...attribute, defaultValue: fixed[name] } : attribute;
    types.set(name, type);
    columns.set(name, storedColumn(model, name, given, type));
  }

  const indexes = [
    ...Object.values(model.uniqueKeys),
    ...model._indexes.filter(({ unique, type }) => unique ?? type === 'UNIQUE'),
  ].map((index) => attributesIn(model, index));
  const groups = [primaryKey, ...indexes.filter((group) => group !== undefined)];
  const table = model.getTableName();
  const info: TableInfo = {
    ...(typeof table === 'string'
      ? { name: table }
      : server.isMysql
        ? { name: `${table.schema}${table.delimiter}${table.tableName}` }
        : { name: table.tableName, schema: table.schema }),
    dialect,
    columns,
    primaryKey,
    unique: [...new Map(groups.map((group) => [group.toSorted().join(), group])).values()],
    hasOtherUnique: indexes.includes(undefined),
    foreignKeys,
  };
  const hasGetters = attributes.some(([name]) => hasAccessor(model, '_customGetters', name));
  return { model, info, types, keys, hasGetters, fixed };
}

export function hasAccessor(
  model: ModelClass,
  kind: keyof ModelClass['prototype'],
  name: string,
): boolean {
  return Object.hasOwn(model.prototype[kind], name);
}

function storedColumn(
  model: ModelClass,
  name: string,
  { type, field: sqlName, allowNull, primaryKey, autoIncrement, defaultValue = null }: Attribute,
  { field, storage }: ColumnType,
): ColumnInfo {
  const isManaged =
    Boolean(autoIncrement) ||
    name === model._versionAttribute ||
    Object.values(model._timestampAttributes).includes(name);
  const isText = field.type === 'string' || field.type === 'uuid';
  return {
    field: { nullable: allowNull !== false && !primaryKey, bits: 64, ...field },
    runtimeType: hasAccessor(model, '_customGetters', name)
      ? 'custom'
      : isText
        ? 'string'
        : 'other',
    maxLength: field.$length,
    sqlName,
    sqlType: sqlTypeOf(type).toLowerCase().replace('decimal', 'numeric'),
    storage,
    hasDefault: isManaged || defaultValue !== null,
    defaultValue: !isManaged && isConstant(defaultValue) ? defaultValue : undefined,
    isGenerated: isManaged || (Boolean(primaryKey) && defaultValue !== null),
  };
}

/** No query can compare it. One that has only a getter is read-only, and may show anything. */
function virtualColumn(model: ModelClass, name: string, server: Server): ColumnInfo {
  const { type, allowNull, defaultValue } = model.rawAttributes[name]!;
  const returnType = typeof type === 'string' ? undefined : type.returnType;
  const isComputed =
    hasAccessor(model, '_customGetters', name) && !hasAccessor(model, '_customSetters', name);
  const nullable = allowNull !== false;
  const unknown: Field = isComputed ? { type: 'other', $codec: 'json' } : { type: 'other' };
  return {
    field: { type: 'other', nullable },
    virtual: {
      nullable,
      bits: 64,
      ...(returnType ? columnType(returnType, server).field : unknown),
    },
    runtimeType: 'custom',
    sqlName: '',
    sqlType: '',
    hasDefault: defaultValue !== undefined,
    isGenerated: isComputed,
    isAlwaysGenerated: isComputed,
  };
}

/** Undefined for an index that is partial, or on an expression. */
function attributesIn({ rawAttributes }: ModelClass, index: Index): string[] | undefined {
  const names = index.fields.map((each) => {
    const column = typeof each === 'string' ? each : (each.name ?? each.attribute);
    return Object.keys(rawAttributes).find((name) => rawAttributes[name]!.field === column);
  });
  return index.where || names.includes(undefined) ? undefined : (names as string[]);
}
