// Presents a SQL view as a table, so that all that reads a table can read it.

import { Column, SQL, Table, View, ViewBaseConfig, entityKind, is } from 'drizzle-orm';
import { memoize } from '../../core/memoize.js';
import { ImproperlyConfigured } from '../../core/option-validators.js';
import type { Dialect } from '../table.js';
import { PREFIXES, dialectOf, member } from './table-config.js';
import { derive } from './uniform-columns.js';

/** Undocumented. spec/data/drizzle/view.spec.ts fails if it changes. */
interface ViewConfig {
  readonly name: string;
  readonly schema: string | undefined;
  readonly selectedFields: Record<string, unknown>;
}

/** The `columnType` and the SQL type of an expression that is a number. */
const NUMBERS = {
  postgresql: ['PgNumericNumber', 'numeric'],
  sqlite: ['SQLiteReal', 'real'],
  mysql: ['MySqlDouble', 'double'],
} as const;

export function isView(value: unknown): value is View {
  return is(value, View) && dialectOf(value) !== undefined;
}

/** A table of the view's name, with a column for each of its fields, and no constraint or default. */
export const tableOfView: (view: View) => Table = memoize((view: View) => {
  const { name, schema, selectedFields } = Reflect.get(view, ViewBaseConfig) as ViewConfig;
  const dialect = dialectOf(view)!;
  // Drizzle knows a dialect's table by this name, so the dialect need not be imported.
  class ViewTable extends Table {
    static override readonly [entityKind] = `${PREFIXES[dialect]}Table`;
  }
  const table = new ViewTable(name, schema, name);

  const columns = Object.entries(selectedFields).map(([field, selected]) => {
    const [original, sqlName] = originOf(selected, dialect, `"${field}" of "${name}"`);
    const unconstrained = { primary: false, isUnique: false, hasDefault: false };
    return [field, derive(original, { table, ...unconstrained, ...sqlName })] as const;
  });
  return Object.assign(table, { [member('Columns')]: Object.fromEntries(columns) });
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
  const isNumber = (decoder.mapFromDriverValue as unknown) === Number;
  const [columnType, sqlType] = isNumber
    ? NUMBERS[dialect]
    : [`${PREFIXES[dialect]}CustomColumn`, 'unknown'];
  const config = { columnType, dataType: isNumber ? 'number' : 'custom' };
  const column = derive(Reflect.construct(Column, [undefined, config]) as Column, {
    getSQLType: () => sqlType,
    mapFromDriverValue: (value: unknown) => decoder.mapFromDriverValue(value),
  });
  return [column, name];
}
