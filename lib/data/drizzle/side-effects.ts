// Has a write on PostgreSQL say whether it may have changed more than its own rows. If not, what the
// request has just read of other tables still holds, and need not be read again.

import { type SQL, sql } from 'drizzle-orm';
import type { TableInfo } from '../table.js';

/** The functions by which a foreign key carries an update on to the rows that refer to it. */
const CASCADES = ['cascade', 'setnull', 'setdefault']
  .map((action) => `'pg_catalog."RI_FKey_${action}_upd"'::regproc`)
  .join(', ');

/** True for an ordinary table with no trigger, no rule and no table that inherits from it. */
export function hasNoSideEffects({ schema, name }: TableInfo, kind: 'insert' | 'update'): SQL {
  const quoted = [schema ?? [], name].flat().map((part) => `"${part.replaceAll('"', '""')}"`);
  const fires = `not t.tgisinternal${kind === 'update' ? ` or t.tgfoid in (${CASCADES})` : ''}`;
  const literal = `E'${quoted.join('.').replace(/['\\]/g, '\\$&')}'::regclass`;
  return sql.raw(
    `(select c.relkind = 'r' and not (c.relhasrules or c.relhassubclass or exists (` +
      `select from pg_catalog.pg_trigger t where t.tgrelid = c.oid and (${fires})` +
      `)) from pg_catalog.pg_class c where c.oid = ${literal})`,
  );
}
