// Translates the driver errors that a client's values cause into 4xx exceptions.

import type { APIException } from '../../http/exceptions.js';
import { duplicate, stillInUse, violation } from '../constraint-violations.js';
import type { AnyRow } from '../source.js';
import type { Dialect, ForeignKey, TableInfo } from '../table.js';

interface DriverError extends Error {
  code?: string;
  extendedCode?: string;
  detail?: string;
  column?: string;
  column_name?: string;
}

/** Matches an error that fits every pattern present. */
interface Rule {
  readonly code?: RegExp;
  readonly message?: RegExp;
  /** `foreign_key` is `does_not_exist` or `in_use`, where the error does not say which. */
  readonly reason:
    | 'unique'
    | 'required'
    | 'check_failed'
    | 'invalid_value'
    | 'does_not_exist'
    | 'in_use'
    | 'foreign_key';
}

interface DialectErrors {
  /** Where an error lists its columns. */
  readonly columns: { readonly property: 'message' | 'detail'; readonly pattern: RegExp };
  /** The first match applies. */
  readonly rules: readonly Rule[];
}

const ERRORS: Record<Dialect, DialectErrors> = {
  sqlite: {
    // "UNIQUE constraint failed: books.isbn"
    columns: { property: 'message', pattern: /constraint failed: (.*)/ },
    rules: [
      { code: /^SQLITE_CONSTRAINT_(UNIQUE|PRIMARYKEY)$/, reason: 'unique' },
      { code: /^SQLITE_CONSTRAINT_NOTNULL$/, reason: 'required' },
      { code: /^SQLITE_CONSTRAINT_CHECK$/, reason: 'check_failed' },
      // ON DELETE RESTRICT has the code of a failed trigger, so the message is more reliable.
      { message: /FOREIGN KEY constraint failed/, reason: 'foreign_key' },
    ],
  },
  postgresql: {
    // "Key (isbn)=(…) already exists"
    columns: { property: 'detail', pattern: /\((.*?)\)=\(/ },
    rules: [
      { code: /^23505$/, reason: 'unique' },
      { code: /^23502$/, reason: 'required' },
      { code: /^23(514|P01)$/, reason: 'check_failed' },
      // A failed statement aborts its transaction, so no query can follow to find the key.
      { code: /^23(503|001)$/, message: /^insert or update/, reason: 'does_not_exist' },
      { code: /^23(503|001)$/, reason: 'in_use' },
      // Class 22 is a value that does not fit its type; 54000 is one that is too long to index.
      { code: /^(22...|54000)$/, reason: 'invalid_value' },
    ],
  },
};

/** A failed statement, described for a dialect whose errors do not name the foreign key. */
export interface Write {
  readonly kind: 'insert' | 'update';
  /** The new rows, or an update's changes. */
  readonly rows: readonly AnyRow[];
}

/** Counts the rows of the referenced table whose key is one of these distinct tuples. */
type CountReferenced = (key: ForeignKey, tuples: readonly unknown[][]) => Promise<number>;

/** Returns null for an error that the client did not cause. A read or a delete has no `write`. */
export async function translateError(
  error: unknown,
  table: TableInfo,
  write: Write | undefined,
  count: CountReferenced,
): Promise<APIException | null> {
  if (!(error instanceof Error)) return null;
  const { extendedCode, code = '' } = error as DriverError;
  const rule = ERRORS[table.dialect].rules.find(
    (each) =>
      (each.code?.test(extendedCode ?? code) ?? true) &&
      (each.message?.test(error.message) ?? true),
  );
  switch (rule?.reason) {
    case undefined:
      return null;
    case 'unique':
      return duplicate(fieldsIn(error, table), error);
    case 'required':
    case 'does_not_exist':
      return violation(fieldsIn(error, table), rule.reason, error);
    case 'check_failed':
    case 'invalid_value':
      return violation([], rule.reason, error);
    case 'in_use':
      return stillInUse(error);
    case 'foreign_key': {
      const fields = write && (await violatedKey(table, write, count));
      return fields ? violation(fields, 'does_not_exist', error) : stillInUse(error);
    }
  }
}

/** The fields that an error names, in a list such as `books.isbn, "Title", lower(email)`. */
function fieldsIn(error: DriverError, { dialect, columns }: TableInfo): string[] {
  const { property, pattern } = ERRORS[dialect].columns;
  const list = error.column ?? error.column_name ?? pattern.exec(error[property] ?? '')?.[1] ?? '';
  // An ORM's casing option may have changed a column's spelling in SQL.
  const normalize = (name: string): string => name.replaceAll('_', '').toLowerCase();
  return list.split(', ').flatMap((item) => {
    const name = normalize(/(?:^|[.(])"?([^.():"]+)"?(?:[):]|$)/.exec(item)?.[1] ?? '');
    return [...columns]
      .filter(([, { sqlName }]) => normalize(sqlName) === name)
      .map(([key]) => key);
  });
}

/**
 * The fields of the first foreign key that references a missing row, or none if it is not found.
 * Returns null if the write changed a key that other rows may reference instead.
 */
async function violatedKey(
  table: TableInfo,
  { kind, rows }: Write,
  count: CountReferenced,
): Promise<readonly string[] | null> {
  for (const key of table.foreignKeys) {
    // This query only refines the response, and its own error would contain SQL.
    if (await hasMissingReference(key, rows, count).catch(() => false)) return key.fields;
  }
  const changesOwnKey = kind === 'update' && table.unique.flat().some((field) => field in rows[0]!);
  return changesOwnKey ? null : [];
}

async function hasMissingReference(
  key: ForeignKey,
  rows: readonly AnyRow[],
  count: CountReferenced,
): Promise<boolean> {
  const tuples = rows
    .map((row) => key.fields.map((field) => row[field] ?? null))
    .filter((values) => !values.includes(null));
  const distinct = new Map(tuples.map((values) => [values.map(String).join('\0'), values]));
  if (distinct.size === 0) return false;
  return (await count(key, [...distinct.values()])) < distinct.size;
}
