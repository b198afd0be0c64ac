// Presents a SQL view as a table, so that all that reads a table can read it.

import { Column, SQL, type Table, View, ViewBaseConfig, is } from 'drizzle-orm';
import * as mysql from 'drizzle-orm/mysql-core';
import * as pg from 'drizzle-orm/pg-core';
import * as sqlite from 'drizzle-orm/sqlite-core';
import { memoize } from '../../core/memoize.js';
import { ImproperlyConfigured } from '../../core/option-validators.js';
import type { Dialect } from '../table.js';

/** Undocumented. spec/data/drizzle/view.spec.ts fails if it changes. */
interface ViewConfig {
  readonly name: string;
  readonly schema: string | undefined;
  readonly selectedFields: Record<string, unknown>;
}

export function isView(value: unknown): value is View {
  return is(value, View);
}

/** A table of the view's name, with a column for each of its fields, and no constraint or default. */
export const tableOfView: (view: View) => Table = memoize((view: View) => {
  const { name, schema, selectedFields } = Reflect.get(view, ViewBaseConfig) as ViewConfig;
  const isPostgres = is(view, pg.PgView) || is(view, pg.PgMaterializedView);
  const dialect = isPostgres ? 'postgresql' : is(view, mysql.MySqlView) ? 'mysql' : 'sqlite';

  const builders = Object.entries(selectedFields).map(([field, selected]) => {
    const build = (table: Table): Column => {
      const [original, sqlName] = originOf(selected, dialect, `"${field}" of "${name}"`);
      const unconstrained = { primary: false, isUnique: false, hasDefault: false };
      const own = { table, ...unconstrained, ...sqlName };
      return Object.create(original, Object.getOwnPropertyDescriptors(own)) as Column;
    };
    // All that a table asks of a column's builder.
    const builder = {
      setName() {},
      build,
      buildExtraConfigColumn: build,
      buildForeignKeys: () => [],
    };
    return [field, builder] as const;
  });
  const columns = Object.fromEntries(builders) as never;
  if (dialect === 'sqlite') return sqlite.sqliteTable(name, columns);
  if (dialect === 'mysql') {
    return schema
      ? mysql.mysqlSchema(schema).table(name, columns)
      : mysql.mysqlTable(name, columns);
  }
  return schema ? pg.pgSchema(schema).table(name, columns) : pg.pgTable(name, columns);
});

/** The column whose type a selected field has, and its name in the view if that is another. */
function originOf(selected: unknown, dialect: Dialect, where: string): [Column, object] {
  if (is(selected, Column)) return [selected, {}];
  if (!is(selected, SQL.Aliased)) {
    throw new ImproperlyConfigured(`The field ${where} must be a column, or SQL with .as('name').`);
  }
  const name = { name: selected.fieldAlias, keyAsName: false, notNull: false };
  const { decoder } = selected.sql as unknown as { decoder: Pick<Column, 'mapFromDriverValue'> };
  if (is(decoder, Column)) return [decoder, name];

  // `count()` maps with Number. Any other expression may hold anything, until `fields` declares it.
  const convert = decoder.mapFromDriverValue as unknown;
  const fromDriver = (value: unknown): unknown => decoder.mapFromDriverValue(value);
  const custom = { dataType: () => 'unknown', fromDriver };
  const isNumber = convert === Number;
  const tables = {
    postgresql: () =>
      pg.pgTable('', {
        value: isNumber ? pg.numeric({ mode: 'number' }) : pg.customType(custom)(),
      }),
    sqlite: () =>
      sqlite.sqliteTable('', { value: isNumber ? sqlite.real() : sqlite.customType(custom)() }),
    mysql: () =>
      mysql.mysqlTable('', { value: isNumber ? mysql.double() : mysql.customType(custom)() }),
  };
  return [tables[dialect]().value, name];
}
