// What Drizzle's `getTableConfig()` returns. Each dialect has its own, and to import them would load
// all three dialects. spec/data/drizzle/internals.spec.ts compares the two.

import type { Column, SQL, Table } from 'drizzle-orm';
import type { Dialect } from '../table.js';
import { kindOf } from './sessions.js';

export interface Reference {
  readonly columns: readonly Column[];
  readonly foreignTable: Table;
  readonly foreignColumns: readonly Column[];
}

export interface TableConfig {
  schema: string | undefined;
  primaryKeys: { columns: { name: string }[] }[];
  uniqueConstraints: { columns: { name: string }[] }[];
  indexes: { config: { unique: boolean; where?: unknown; columns: { name?: string }[] } }[];
  foreignKeys: { reference(): Reference }[];
  checks: { name: string; value: SQL }[];
}

/** How the names of a dialect's classes begin. */
export const PREFIXES = { postgresql: 'Pg', sqlite: 'SQLite', mysql: 'MySql' } as const;

/** The dialect of a table or a view, if it is a supported one. */
export function dialectOf(selectable: object): Dialect | undefined {
  const dialects = Object.keys(PREFIXES) as Dialect[];
  return dialects.find((dialect) => kindOf(selectable).startsWith(PREFIXES[dialect]));
}

/** The key of one of a table's undocumented members. */
export const member = (name: string): symbol => Symbol.for(`drizzle:${name}`);

interface Builder {
  build(table: Table): never;
}

export function tableConfig(table: Table): TableConfig {
  const read = <T>(name: string): T | undefined => Reflect.get(table, member(name)) as T;
  const prefix = PREFIXES[dialectOf(table)!];
  const declare = read<(columns: unknown) => Record<string, Builder>>('ExtraConfigBuilder');
  const builders = Object.values(declare?.(read('ExtraConfigColumns')) ?? {}).flat();
  const built = (kind: string): never[] =>
    builders
      .filter((builder) => kindOf(builder) === `${prefix}${kind}Builder`)
      .map((builder) => builder.build(table));
  return {
    schema: read('Schema'),
    primaryKeys: built('PrimaryKey'),
    uniqueConstraints: built('UniqueConstraint'),
    indexes: built('Index'),
    foreignKeys: [...(read<never[]>(`${prefix}InlineForeignKeys`) ?? []), ...built('ForeignKey')],
    checks: built('Check'),
  };
}
