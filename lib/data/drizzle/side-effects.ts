// Has a write on PostgreSQL say whether it may have changed more than its own rows. If not, what the
// request has just read of the tables that it refers to still holds, and need not be read again.

import { type SQL, sql } from 'drizzle-orm';
import type { TableInfo } from '../table.js';

/** The functions by which a foreign key carries an update on to the rows that refer to it. */
const CASCADES = ['cascade', 'setnull', 'setdefault']
  .map((action) => `'pg_catalog."RI_FKey_${action}_upd"'::regproc`)
  .join(', ');

const literal = (text: string): string => `E'${text.replace(/['\\]/g, '\\$&')}'`;

/** For the table's defaults or constraints. No dependency on a built-in is recorded. */
const callsOnlyBuiltIns = (catalogue: string, tableColumn: string): string =>
  `not exists (select from ${catalogue} a join pg_depend d on d.classid = '${catalogue}'::regclass and d.objid = a.oid ` +
  `where a.${tableColumn} = c.oid and d.refclassid in ('pg_proc'::regclass, 'pg_operator'::regclass))`;

export function hasNoSideEffects(table: TableInfo, kind: 'insert' | 'update'): SQL {
  const { schema, name, foreignKeys } = table;
  const quoted = [schema ?? [], name].flat().map((part) => `"${part.replaceAll('"', '""')}"`);
  const referred = foreignKeys.map(({ references }) => literal(references.table));
  const cascades = kind === 'update' ? ` or t.tgfoid in (${CASCADES})` : '';
  const conditions = [
    "c.relkind = 'r' and not c.relhasrules and not c.relhassubclass",
    `not exists (select from pg_trigger t where t.tgrelid = c.oid and (not t.tgisinternal${cascades}))`,
    callsOnlyBuiltIns('pg_attrdef', 'adrelid'),
    callsOnlyBuiltIns('pg_constraint', 'conrelid'),
    // A domain has a default and checks of its own.
    "not exists (select from pg_depend d join pg_type t on t.oid = d.refobjid where d.classid = 'pg_class'::regclass " +
      "and d.objid = c.oid and d.refclassid = 'pg_type'::regclass and t.typtype = 'd')",
    // Each declared key is real, and so leads to a table, and no policy there depends on this one.
    `(select count(*) = ${referred.length} from pg_constraint k join pg_class r on r.oid = k.confrelid ` +
      `where k.conrelid = c.oid and r.relname = any(array[${referred.join()}]::name[]) and not r.relrowsecurity)`,
  ];
  const own = `${literal(quoted.join('.'))}::regclass`;
  return sql.raw(`(select ${conditions.join(' and ')} from pg_class c where c.oid = ${own})`);
}
