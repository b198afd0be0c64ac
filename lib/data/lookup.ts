// Finds the rows for many keys at once. The source decides which keys are equal: a column may
// ignore case, accents or trailing spaces, and its metadata does not tell.

import { identityOf } from './fields.js';
import {
  type AnyRow,
  type AnySource,
  type DataSource,
  type Query,
  type Where,
  narrow,
} from './source.js';

/** Databases limit the number of parameters in one statement. */
const VALUES_PER_QUERY = 10_000;
/** A client can send any number of spellings. Past this many of one key, they must match exactly. */
const MAX_SPELLINGS = 100;

/** The values of the looked-up fields, in their order. */
type Key = readonly unknown[];

interface Entry {
  readonly key: Key;
  /** The identity of each value, and the same with text folded. */
  readonly parts: string[];
  readonly loose: string[];
  rows: AnyRow[];
}

/** Returns the rows that match each key, and none for a key with a null in it. It takes one query. */
export function findByKeys(
  source: AnySource,
  names: readonly string[],
  keys: readonly Key[],
  query: Query = {},
): Promise<AnyRow[][]> {
  const find = (where: Where): Promise<AnyRow[]> =>
    (source as DataSource).find(narrow(query, where));
  return matchKeys(source, names, keys, find, (row) => names.map((name) => row[name]));
}

/**
 * The same for any rows that `find` returns for conditions on a source's fields. Keys whose rows
 * might belong to another spelling are asked for again, one spelling of each at a time.
 */
export async function matchKeys(
  source: AnySource,
  names: readonly string[],
  keys: readonly Key[],
  findWhere: (where: Where) => Promise<AnyRow[]>,
  keyIn: (row: AnyRow) => Key,
): Promise<AnyRow[][]> {
  const fields = names.map((name) => source.field(name));
  const isText = fields.map((field) => field?.type === 'string');
  const identities = (key: Key): string[] => key.map((value, at) => identityOf(fields[at], value));
  const folded = (parts: string[]): string[] =>
    parts.map((part, at) => (isText[at] ? fold(part) : part));
  const find = (batch: readonly Key[]): Promise<AnyRow[]> => {
    const lists = names.map((name, at) => [`${name}__in`, [...new Set(batch.map((k) => k[at]))]]);
    return findWhere(Object.fromEntries(lists) as Where);
  };

  // A database compares a declared type through a conversion, which may round.
  const isConverted = fields.map((field, at) => field?.$isDeclared && !isText[at]);

  /** Sets the rows of each entry. Returns the entries that may have more than are certain. */
  const resolve = async (batch: readonly Entry[]): Promise<Entry[]> => {
    const similar = new Map<string, { exact: string; row: AnyRow }[]>();
    for (const row of await find(batch.map(({ key }) => key))) {
      const parts = identities(keyIn(row));
      const loose = joined(
        batch.length === 1
          ? parts.map((part, at) => (isConverted[at] ? part : batch[0]!.loose[at]!))
          : folded(parts),
      );
      const found = { exact: joined(parts), row };
      if (!similar.get(loose)?.push(found)) similar.set(loose, [found]);
    }

    // Only text has spellings.
    const contested = new Set(
      isText.includes(true) ? separate(batch).others.flatMap(foldedValues) : [],
    );
    return batch.filter((entry) => {
      const candidates = similar.get(joined(entry.loose)) ?? [];
      const isAlone = contested.size === 0 || !foldedValues(entry).some((v) => contested.has(v));
      const exact = joined(entry.parts);
      const certain = isAlone ? candidates : candidates.filter((each) => each.exact === exact);
      entry.rows = certain.map(({ row }) => row);
      return certain.length < candidates.length;
    });
  };

  const wanted = new Map<string, Entry>();
  const entries = keys.map((key) => {
    if (key.some((value) => value === null || value === undefined)) return undefined;
    const parts = identities(key);
    const exact = joined(parts);
    if (!wanted.has(exact)) wanted.set(exact, { key, parts, loose: folded(parts), rows: [] });
    return wanted.get(exact);
  });

  const all = [...wanted.values()];
  const keysPerQuery = Math.floor(VALUES_PER_QUERY / names.length);
  for (let start = 0; start < all.length; start += keysPerQuery) {
    let doubtful = await resolve(all.slice(start, start + keysPerQuery));
    for (let round = 0; round < MAX_SPELLINGS && doubtful.length > 0; round++) {
      const { first, others } = separate(doubtful);
      await resolve(first);
      doubtful = others;
    }
  }
  return entries.map((entry) => entry?.rows ?? []);
}

function foldedValues({ loose }: Entry): string[] {
  return loose.map((part, at) => `${at} ${part}`);
}

/** Splits off the entries that have, between them, one spelling of each folded value. */
function separate(entries: readonly Entry[]): { first: Entry[]; others: Entry[] } {
  const spellings = new Map<string, string>();
  const [first, others]: [Entry[], Entry[]] = [[], []];
  for (const entry of entries) {
    const [values, { parts }] = [foldedValues(entry), entry];
    const fits = values.every((value, at) => (spellings.get(value) ?? parts[at]) === parts[at]);
    if (fits) values.forEach((value, at) => spellings.set(value, parts[at]!));
    (fits ? first : others).push(entry);
  }
  return { first, others };
}

/** Text that is equal in any usual collation is equal once folded. */
function fold(text: string): string {
  const lower = text.toLowerCase().trimEnd();
  if (!/[^ -~]/.test(lower)) return lower;
  return lower.normalize('NFKD').replace(/\p{M}/gu, '').toUpperCase().toLowerCase();
}

function joined(parts: readonly string[]): string {
  return parts.length === 1 ? parts[0]! : JSON.stringify(parts);
}
