// Reads the errors of MySQL and MariaDB. A message may quote a client's value before the name that
// it ends with, so each pattern is anchored.

import { type Attempt, type Diagnosis, IN_USE, fieldsIn, fieldsNamed } from './attempt.js';
import type { DriverError } from './driver-errors.js';

const DUPLICATE = [1062, 1586];
const REQUIRED = [1048, 1364];
const NO_PARENT = [1216, 1452];
const HAS_CHILDREN = [1217, 1451];
/** Out of range, truncated, no valid time, not in the character set, too long, and no valid JSON. */
const INVALID_VALUE = [1264, 1265, 1292, 1366, 1406, 3140];
/** A value has characters that the column's character set lacks, so the two cannot be compared. */
const INCOMPARABLE = [1267, 1270, 1271, 3988];
const CHECK_FAILED = [3819, 4025];

const COLUMN = /for column (?:'([^']*)'|(?:`[^`]*`\.)*`([^`]*)`)(?: at row \d+|\.)?$/;
const FOREIGN_KEY = /`([^`]*)`, CONSTRAINT `[^`]*` FOREIGN KEY \(([^)]*)\)/;

export async function diagnoseMysql(
  { errno = 0, sqlState = '', message }: DriverError,
  attempt: Attempt,
): Promise<Diagnosis | undefined> {
  const { table, write } = attempt;
  // A mix of two columns' collations is the app's own mistake.
  if (
    INCOMPARABLE.includes(errno) &&
    (errno === 3988 || /COERCIBLE|operation '\w+'$/.test(message))
  ) {
    return { reason: 'invalid_value', fields: [] };
  }
  if (!write) return undefined;
  // A trigger's SIGNAL, with the state that is customary for a refusal or that of a constraint.
  const isSignalled = errno === 1644 && /^(45000|23)/.test(sqlState);
  if (HAS_CHILDREN.includes(errno)) return write.kind === 'insert' ? undefined : IN_USE;
  if (write.kind === 'delete') return isSignalled ? IN_USE : undefined;
  if (isSignalled) return { reason: 'check_failed', fields: [] };

  // A column that the table lacks is a trigger's, or one that no client can fill.
  const on = (reason: Diagnosis['reason'], fields: string[]): Diagnosis | undefined =>
    fields.length > 0 ? { reason, fields } : undefined;
  const named = (name = ''): string[] => fieldsNamed(table, [withoutTable(name, attempt)]);
  if (REQUIRED.includes(errno)) return on('required', named(/'(.*?)'/.exec(message)?.[1]));
  if (INVALID_VALUE.includes(errno)) {
    const [, quoted, qualified] = COLUMN.exec(message) ?? [];
    return on('invalid_value', named(quoted ?? qualified));
  }
  if (NO_PARENT.includes(errno)) {
    // A user without privileges on the parent table is told no names.
    const [, name = table.name, columns = ''] = FOREIGN_KEY.exec(message) ?? [];
    const isOwn = name.toLowerCase() === table.name.toLowerCase();
    return isOwn ? { reason: 'does_not_exist', fields: fieldsIn(table, columns) } : undefined;
  }
  if (DUPLICATE.includes(errno)) {
    return duplicated(/for key '([^']*)'$/.exec(message)?.[1], attempt);
  }
  if (!CHECK_FAILED.includes(errno)) return undefined;
  return {
    reason: 'check_failed',
    fields: await checked(/[`'](.*?)[`']/.exec(message)?.[1], attempt),
  };
}

/** MySQL puts the table's name before that of a key, and MariaDB before that of a column's check. */
function withoutTable(name: string, { table }: Attempt): string {
  return name.startsWith(`${table.name}.`) ? name.slice(table.name.length + 1) : name;
}

/** Text in the form that needs no escaping. */
function literal(text: string): string {
  return `convert(x'${Buffer.from(text).toString('hex')}' using utf8mb4)`;
}

function schemaOf({ table }: Attempt): string {
  return table.schema ? literal(table.schema) : 'database()';
}

/** The error names an index, and only the catalogue knows its columns. */
async function duplicated(index = '', attempt: Attempt): Promise<Diagnosis | undefined> {
  const { table, inspector } = attempt;
  const columns = await inspector.catalogue(
    `select column_name from information_schema.statistics where table_schema = ${schemaOf(attempt)} ` +
      `and table_name = ${literal(table.name)} and index_name = ${literal(withoutTable(index, attempt))} ` +
      'order by seq_in_index',
  );
  if (columns.length === 0) return undefined;
  return { reason: 'unique', fields: fieldsNamed(table, columns.map(String)) };
}

async function checked(constraint = '', attempt: Attempt): Promise<string[]> {
  const name = withoutTable(constraint, attempt);
  if (name !== constraint) return fieldsNamed(attempt.table, [name]);
  // In MariaDB the name is unique only in its table, and MySQL has no column for that table.
  const [clause] = await attempt.inspector.catalogue(
    'select check_clause from information_schema.check_constraints ' +
      'natural join information_schema.table_constraints ' +
      `where constraint_schema = ${schemaOf(attempt)} and constraint_name = ${literal(name)} ` +
      `and table_name = ${literal(attempt.table.name)}`,
  );
  return typeof clause === 'string' ? fieldsIn(attempt.table, clause) : [];
}
