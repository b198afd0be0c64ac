// Sequelize as the adapter sees it, undocumented parts included. All of it is reached through a
// model, so the app's own copy is the one in use. The specs run each part against the real library.

import { ImproperlyConfigured } from '../../core/option-validators.js';
import type { AnyRow } from '../source.js';

export type Options = Record<string, unknown>;

export interface DataType {
  readonly key?: string;
  readonly values?: readonly string[];
  /** The items of an ARRAY. */
  readonly type?: DataType | string;
  /** What a VIRTUAL holds. */
  readonly returnType?: DataType | string;
  toString(options?: object): string;
}

export interface Attribute {
  readonly type: DataType | string;
  readonly field: string;
  readonly allowNull?: boolean;
  readonly primaryKey?: boolean;
  readonly autoIncrement?: boolean;
  readonly defaultValue?: unknown;
  readonly references?: { readonly model: string | TableName; readonly key?: string };
}

export interface TableName {
  readonly tableName: string;
  readonly schema?: string;
  readonly delimiter?: string;
}

export interface Association {
  readonly associationType: 'BelongsTo' | 'HasOne' | 'HasMany' | 'BelongsToMany';
  readonly target: ModelClass;
  readonly foreignKey: string;
  readonly otherKey: string;
  readonly sourceKey: string;
  readonly targetKey: string;
  readonly scope?: AnyRow;
  readonly through: { readonly model: ModelClass; readonly scope?: AnyRow };
}

export interface Instance {
  readonly constructor: { readonly name: string };
  get(name: string): unknown;
  set(name: string, value: unknown): unknown;
  getDataValue(name: string): unknown;
  setDataValue(name: string, value: unknown): void;
  changed(name: string, isChanged: boolean): void;
  where(checkVersion?: boolean): object;
  isSoftDeleted(): boolean;
  save(options: Options): Promise<unknown>;
  destroy(options: Options): Promise<unknown>;
  restore(options: Options): Promise<unknown>;
}

export interface Index {
  readonly unique?: boolean;
  readonly type?: string;
  readonly where?: unknown;
  readonly fields: readonly (string | { readonly name?: string; readonly attribute?: string })[];
}

interface Hooked {
  readonly hooks?: Readonly<Record<string, readonly unknown[] | undefined>>;
}

export interface ModelClass {
  readonly name: string;
  readonly sequelize: Sequelize;
  readonly options: Hooked;
  readonly prototype: Record<'_customGetters' | '_customSetters', object>;
  readonly rawAttributes: Readonly<Record<string, Attribute>>;
  /** Replaced whenever an attribute is added, as by an association. */
  readonly tableAttributes: object;
  readonly primaryKeyAttributes: readonly string[];
  readonly associations: Readonly<Record<string, Association>>;
  readonly uniqueKeys: Readonly<Record<string, Index>>;
  readonly _indexes: readonly Index[];
  readonly _scope?: Options;
  readonly _timestampAttributes: Partial<Record<'createdAt' | 'updatedAt' | 'deletedAt', string>>;
  readonly _versionAttribute?: string;
  getTableName(): string | TableName;
  build(values: AnyRow, options?: Options): Instance;
  findAll(options: Options): Promise<unknown>;
  runHooks(type: string, ...parameters: unknown[]): Promise<unknown>;
}

export interface Transaction {
  readonly parent?: Transaction;
  readonly finished?: string;
  connection: object;
  commit(): Promise<void>;
  rollback(): Promise<void>;
  afterCommit(callback: (transaction: Transaction) => unknown): void;
}

export interface QueryGenerator {
  quoteIdentifier(name: string, force?: boolean): string;
  quoteTable(name: string | TableName): string;
  escape(value: unknown): string;
  getWhereConditions(where: unknown, alias: string, model: ModelClass): string;
  getQueryOrders(options: Options, model: ModelClass): { mainQueryOrder: string[] };
  selectQuery(table: string | TableName, options: Options, model: ModelClass): string;
}

export interface Sequelize {
  readonly constructor: {
    readonly version?: string;
    readonly Transaction: new (sequelize: Sequelize, options: Options) => Transaction;
    readonly Utils: {
      readonly SequelizeMethod: new () => object;
      cloneDeep<T>(value: T): T;
      mapWhereFieldNames(where: object, model: ModelClass): object;
    };
  };
  readonly options: Hooked & { readonly timezone: string; readonly isolationLevel?: string | null };
  readonly connectionManager: {
    getConnection(options: Options): Promise<object>;
    releaseConnection(connection: object): void;
    destroyConnection(connection: object): Promise<void>;
  };
  getDialect(): string;
  getQueryInterface(): {
    readonly queryGenerator: QueryGenerator;
    bulkUpdate(table: unknown, values: AnyRow, where: AnyRow, options: Options): Promise<unknown>;
    deferConstraints(transaction: Transaction, options: Options): Promise<unknown>;
  };
  query: (sql: unknown, options?: Options) => Promise<unknown>;
  transaction: (options?: unknown, work?: unknown) => Promise<unknown>;
}

export function generatorOf(sequelize: Sequelize): QueryGenerator {
  return sequelize.getQueryInterface().queryGenerator;
}

/** Throws unless the version and the dialect are supported. */
export function dialectOf(sequelize: Sequelize, owner: string): 'postgresql' | 'mysql' {
  const { version = '' } = sequelize.constructor;
  if (!version.startsWith('6.')) {
    throw new ImproperlyConfigured(`${owner} needs Sequelize 6, not ${version || 'this version'}.`);
  }
  const dialect = sequelize.getDialect();
  if (dialect === 'postgres') return 'postgresql';
  if (dialect === 'mysql') return dialect;
  throw new ImproperlyConfigured(
    `${owner} supports the dialects "postgres" and "mysql", and not "${dialect}".` +
      (dialect === 'mariadb' ? ' Install mysql2, and reach MariaDB with "mysql".' : ''),
  );
}

export function checkedModel(model: unknown, owner: string): ModelClass {
  const { sequelize } = (model ?? {}) as Partial<ModelClass>;
  if (typeof model !== 'function' || !sequelize) {
    throw new ImproperlyConfigured(
      `${owner} takes a model, once sequelize.define() or Model.init() has set it up.`,
    );
  }
  dialectOf(sequelize, owner);
  return model as unknown as ModelClass;
}

/** Whether the model has one of these hooks, or its Sequelize has one for all models. */
export function hasHook({ options, sequelize }: ModelClass, types: readonly string[]): boolean {
  return types.some(
    (type) => options.hooks?.[type]?.length || sequelize.options.hooks?.[type]?.length,
  );
}
