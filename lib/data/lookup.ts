// Finds the rows for many keys at once. The source decides which keys are equal: a column may
// ignore case, accents or trailing spaces, and its metadata does not tell.

import { identityOf } from './fields.js';
import { type AnyRow, type AnySource, type DataSource, type Query, narrow } from './source.js';

/** Databases limit the number of parameters in one statement. */
const VALUES_PER_QUERY = 10_000;
/** A client can send any number of spellings. Past this many queries, they must match exactly. */
const MAX_EXTRA_QUERIES = 100;

/** The values of the looked-up fields, in their order. */
type Key = readonly unknown[];

/**
 * Returns the rows that match each key, and none for a key with a null in it. It takes one query,
 * and one more for each key whose rows might belong to another spelling of it.
 */
export async function findByKeys(
  source: AnySource,
  names: readonly string[],
  keys: readonly Key[],
  query: Query = {},
): Promise<AnyRow[][]> {
  const fields = names.map((name) => source.field(name));
  const isText = fields.map((field) => field?.type === 'string');
  const identities = (key: Key): string[] => key.map((value, at) => identityOf(fields[at], value));
  const folded = (parts: string[]): string[] =>
    parts.map((part, at) => (isText[at] ? fold(part) : part));
  const find = (batch: readonly Key[]): Promise<AnyRow[]> => {
    const lists = names.map((name, at) => [`${name}__in`, [...new Set(batch.map((k) => k[at]))]]);
    return (source as DataSource).find(narrow(query, Object.fromEntries(lists) as AnyRow));
  };

  const wanted = new Map<string, { key: Key; loose: string[]; rows: AnyRow[] }>();
  /** For each field, the one spelling that was asked for of each folded value; null if several. */
  const spellings = names.map(() => new Map<string, string | null>());
  const entries = keys.map((key) => {
    if (key.some((value) => value === null || value === undefined)) return undefined;
    const parts = identities(key);
    const exact = joined(parts);
    if (!wanted.has(exact)) {
      const loose = folded(parts);
      wanted.set(exact, { key, loose, rows: [] });
      spellings.forEach((seen, at) => {
        const isOnly = !seen.has(loose[at]!) || seen.get(loose[at]!) === parts[at];
        seen.set(loose[at]!, isOnly ? parts[at]! : null);
      });
    }
    return wanted.get(exact);
  });

  const all = [...wanted];
  const keysPerQuery = Math.floor(VALUES_PER_QUERY / names.length);
  let extraQueries = 0;
  for (let start = 0; start < all.length; start += keysPerQuery) {
    const batch = all.slice(start, start + keysPerQuery);
    const similar = new Map<string, { exact: string; row: AnyRow }[]>();
    for (const row of await find(batch.map(([, { key }]) => key))) {
      const parts = identities(names.map((name) => row[name]));
      const loose = joined(batch.length === 1 ? batch[0]![1].loose : folded(parts));
      const found = { exact: joined(parts), row };
      if (!similar.get(loose)?.push(found)) similar.set(loose, [found]);
    }

    for (const [exact, entry] of batch) {
      const candidates = similar.get(joined(entry.loose)) ?? [];
      const isAlone = entry.loose.every((part, at) => spellings[at]!.get(part) !== null);
      const certain = isAlone ? candidates : candidates.filter((each) => each.exact === exact);
      const mustAsk = certain.length < candidates.length && extraQueries++ < MAX_EXTRA_QUERIES;
      entry.rows = mustAsk ? await find([entry.key]) : certain.map(({ row }) => row);
    }
  }
  return entries.map((entry) => entry?.rows ?? []);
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
