// Has a write on PostgreSQL say whether it may have changed more than its own rows. If not, what the
// request has just read of the tables that it refers to still holds, and need not be read again.

import { type SQL, sql } from 'drizzle-orm';
import type { TableInfo } from '../table.js';

/** The functions by which a foreign key carries an update on to the rows that refer to it. */
const CASCADES = ['cascade', 'setnull', 'setdefault']
  .map((action) => `'pg_catalog."RI_FKey_${action}_upd"'::regproc`)
  .join(', ');

const literal = (text: string): string => `E'${text.replace(/['\\]/g, '\\$&')}'`;

export function hasNoSideEffects(table: TableInfo, kind: 'insert' | 'update'): SQL {
  const { schema, name, foreignKeys } = table;
  const quoted = [schema ?? [], name].flat().map((part) => `"${part.replaceAll('"', '""')}"`);
  const referred = foreignKeys.map(({ references }) => literal(references.table));
  const cascades = kind === 'update' ? ` or t.tgfoid in (${CASCADES})` : '';
  const conditions = [
    "c.relkind = 'r' and not c.relhasrules and not c.relhassubclass",
    `not exists (select from pg_trigger t where t.tgrelid = c.oid and (not t.tgisinternal${cascades}))`,
    // A default that calls a function which is not built in.
    "not exists (select from pg_attrdef a join pg_depend d on d.classid = 'pg_attrdef'::regclass and " +
      "d.objid = a.oid where a.adrelid = c.oid and d.refclassid = 'pg_proc'::regclass)",
    // Each declared key is real, and so leads to a table, and no policy there depends on this one.
    `(select count(*) = ${referred.length} from pg_constraint k join pg_class r on r.oid = k.confrelid ` +
      `where k.conrelid = c.oid and r.relname = any(array[${referred.join()}]::name[]) and not r.relrowsecurity)`,
  ];
  const own = `${literal(quoted.join('.'))}::regclass`;
  return sql.raw(`(select ${conditions.join(' and ')} from pg_class c where c.oid = ${own})`);
}
