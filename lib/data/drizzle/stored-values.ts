// Spells a sort key exactly as the database holds it, for a cursor at a row whose own value would
// not find it again: `infinity`, a rounded number, or anything at all in SQLite.

import { type Column, type SQL, sql } from 'drizzle-orm';
import { isInt64 } from '../codecs/numbers.js';
import type { Dialect } from '../table.js';

interface Spelling {
  /** Selects the text of an expression's value. */
  select(key: Column | SQL): SQL;
  /** The same for an expression that is too costly to repeat. */
  selectOnce(key: SQL): SQL;
  /** The text that `select` returns for this driver value. */
  of(value: unknown): string;
  /** The value that the text stands for. It comes from a client, and may be anything. */
  bind(text: string): SQL;
}

const postgresql: Spelling = {
  select: (key) => sql`${key}::text`,
  selectOnce: (key) => postgresql.select(key),
  of: String,
  bind: (text) => sql`${text}`,
};

function spelt(key: Column | SQL): SQL {
  return sql`case typeof(${key}) when 'integer' then 'n' || ${key} when 'text' then 't' || hex(${key}) when 'blob' then 'b' || hex(${key}) else ${key} end`;
}

function withReals(value: string | number): string {
  return typeof value === 'number' ? sqlite.of(value) : value;
}

/** A letter for the storage class, then the value. Text is in hex, as it need not be valid UTF-8. */
const sqlite: Spelling = {
  select: (key) => spelt(key).mapWith(withReals),
  selectOnce: (key) =>
    sql`(select ${spelt(sql.raw('"$key"'))} from (select ${key} as "$key"))`.mapWith(withReals),
  of(value) {
    if (typeof value === 'string' || value instanceof Uint8Array) {
      const hex = Buffer.from(value).toString('hex').toUpperCase();
      return (typeof value === 'string' ? 't' : 'b') + hex;
    }
    const number = typeof value === 'boolean' ? Number(value) : value;
    return `${typeof number === 'bigint' || Number.isSafeInteger(number) ? 'n' : 'r'}${String(number)}`;
  },
  // The unary plus removes the affinity of a cast, which would convert the other operand.
  bind(text) {
    const [kind, rest] = [text[0], text.slice(1)];
    if (kind === 'b') return sql`${Buffer.from(rest, 'hex')}`;
    if (kind === 't') return sql`+cast(${Buffer.from(rest, 'hex')} as text)`;
    if (kind === 'n' && isInt64(rest)) return sql`+cast(${rest} as integer)`;
    const number = Number(rest);
    return Number.isFinite(number) ? sql`${number}` : sql.raw(number < 0 ? '-9e999' : '9e999');
  },
};

export const SPELLINGS: Readonly<Record<Dialect, Spelling>> = { postgresql, sqlite };
