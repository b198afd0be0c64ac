// Reads SQLite's errors by their messages, as a remote libSQL error has no extended code. They say
// little, but a failed statement leaves its transaction usable, so the database can be asked.

import type { AnyRow } from '../source.js';
import type { ForeignKey } from '../table.js';
import { type Attempt, type Diagnosis, IN_USE, fieldsIn, fieldsNamed } from './attempt.js';
import type { DriverError } from './driver-errors.js';

const CONSTRAINT = /\b(UNIQUE|NOT NULL|CHECK|FOREIGN KEY) constraint failed(?:: (.*))?/s;

export async function diagnoseSqlite(
  error: DriverError,
  attempt: Attempt,
): Promise<Diagnosis | undefined> {
  const { table, write } = attempt;
  if (!write) return undefined;
  const [, kind, subject = ''] = CONSTRAINT.exec(error.message) ?? [];
  if (!kind) {
    // A trigger's RAISE.
    return write.kind === 'delete' && /^SQLITE_CONSTRAINT/.test(error.code ?? '')
      ? IN_USE
      : undefined;
  }
  if (kind === 'FOREIGN KEY') return write.kind === 'delete' ? IN_USE : foreignKey(attempt);
  if (kind === 'CHECK') return write.kind === 'delete' ? IN_USE : check(subject, attempt);

  // "books.title, books.pages", or "index 'books_isbn'" for an index on an expression.
  const reason = kind === 'UNIQUE' ? 'unique' : 'required';
  const index = /^index '(.*)'$/.exec(subject)?.[1];
  if (index) {
    const isOwn = write.kind !== 'delete' && (await definition(attempt))?.includes(index) !== false;
    return isOwn ? { reason, fields: [] } : undefined;
  }
  const owner = subject.slice(0, subject.indexOf('.'));
  const columns = subject.split(', ').map((each) => each.slice(owner.length + 1));
  const isOwnTable = owner.toLowerCase() === table.name.toLowerCase();
  if (write.kind === 'delete' || (!isOwnTable && (await definition(attempt)))) {
    const isAction = write.kind !== 'insert' && (await hasAction(owner, columns, attempt));
    return isAction ? IN_USE : undefined;
  }
  const fields = fieldsNamed(table, columns);
  // No client can fill a column that the ORM's table lacks.
  return reason === 'required' && fields.length === 0 ? undefined : { reason, fields };
}

/** The SQL of the table and its indexes. Undefined for a view, or if it cannot be read. */
async function definition({ table, inspector }: Attempt): Promise<string | undefined> {
  const query = `select sql from sqlite_master where type in ('table', 'index') and tbl_name = ${literal(table.name)} collate nocase`;
  return (await inspector.catalogue(query).catch(() => [])).join('\n') || undefined;
}

/** Whether a foreign key's ON DELETE or ON UPDATE action may have changed one of these columns. */
async function hasAction(
  table: string,
  columns: readonly string[],
  { write, inspector }: Attempt,
): Promise<boolean> {
  const query = `select "from" from pragma_foreign_key_list(${literal(table)}) where on_${write!.kind} not in ('NO ACTION', 'RESTRICT')`;
  const keys = await inspector.catalogue(query).catch(() => columns);
  return keys.some((key) => columns.includes(key as string));
}

function literal(text: string): string {
  return `'${text.replaceAll("'", "''")}'`;
}

/** `subject` is the constraint's name or, if it has none, its expression. */
async function check(subject: string, attempt: Attempt): Promise<Diagnosis | undefined> {
  const sql = await definition(attempt);
  if (sql === undefined) return { reason: 'check_failed', fields: [] };
  for (const match of sql.matchAll(/(?:constraint\s+["`[]?([^"`\]]+?)["`\]]?\s+)?check\s*\(/gi)) {
    const expression = bracketed(sql.slice(match.index + match[0].length)).trim();
    // SQLite reports an expression that starts with a quoted name as that name alone.
    const reported = /^["`]([^"`]*)/.exec(expression)?.[1];
    if ([match[1], expression, reported].includes(subject)) {
      return { reason: 'check_failed', fields: fieldsIn(attempt.table, expression) };
    }
  }
  return sql.includes(subject) ? { reason: 'check_failed', fields: [] } : undefined;
}

/** The text up to the bracket that closes one that is already open. */
function bracketed(text: string): string {
  let depth = 1;
  for (const { 0: token, index } of text.matchAll(/'[^']*'|"[^"]*"|[()]/g)) {
    if (token === '(') depth++;
    if (token === ')' && --depth === 0) return text.slice(0, index);
  }
  return text;
}

/** The error names neither the key nor the table. */
async function foreignKey(attempt: Attempt): Promise<Diagnosis | undefined> {
  const { table, write } = attempt;
  let isCertain = true;
  for (const key of table.foreignKeys) {
    // This query only refines the response, and its own error would contain SQL.
    const isMissing = await hasMissingReference(key, attempt).catch(() => undefined);
    if (isMissing) return { reason: 'does_not_exist', fields: key.fields };
    isCertain &&= isMissing === false && write!.rows.every((row) => isKnown(key, row, attempt));
  }
  if (write!.kind === 'update' && table.unique.flat().some((field) => field in write!.rows[0]!)) {
    return IN_USE;
  }
  // If the table has no other keys than those just checked, a trigger's statement is at fault.
  const keys = isCertain && (await definition(attempt))?.split(/\breferences\b/i);
  if (keys && keys.length - 1 <= table.foreignKeys.length) return undefined;
  return { reason: 'does_not_exist', fields: [] };
}

/** Whether a write's values alone decide whether it satisfies a key. */
function isKnown({ fields }: ForeignKey, row: AnyRow, { table, write }: Attempt): boolean {
  const omitted = fields.filter((field) => row[field] === undefined);
  if (write!.kind === 'update') return omitted.length === 0 || omitted.length === fields.length;
  return omitted.every((field) => !table.columns.get(field)!.hasDefault);
}

async function hasMissingReference(
  key: ForeignKey,
  { write, inspector }: Attempt,
): Promise<boolean> {
  const tuples = write!.rows
    .map((row) => key.fields.map((field) => row[field] ?? null))
    .filter((values) => !values.includes(null));
  const distinct = new Map(tuples.map((values) => [values.map(String).join('\0'), values]));
  if (distinct.size === 0) return false;
  return (await inspector.countReferenced!(key, [...distinct.values()])) < distinct.size;
}
