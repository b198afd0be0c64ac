// Updates a parent's children one by one, in an order that their unique constraints allow.

import { randomBytes } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { toScalar } from '../../data/fields.js';
import {
  type AnyRow,
  type DataSource,
  keyFields,
  keyOf,
  pick,
  withKeys,
} from '../../data/source.js';
import type { Entry } from './entries.js';

const DAY = 86_400_000;

/**
 * Updates the rows that have changed. One that takes a sibling's unique value, as in a reordering,
 * goes after that sibling. Where they take each other's, one of them steps aside first.
 */
export async function updateAll(
  source: DataSource,
  entries: readonly Entry[],
  refuse: (error: unknown, entry: Entry) => never,
): Promise<Map<Entry, AnyRow>> {
  const holders = (source.$unique ?? []).map((fields) => {
    const byKey = entries.map((entry) => [keyOf(source, fields, entry.instance!), entry] as const);
    return { fields, byKey: new Map(byKey) };
  });
  const [rows, started] = [new Map<Entry, AnyRow>(), new Set<Entry>()];
  const write = async (entry: Entry, values: AnyRow): Promise<AnyRow | undefined> => {
    const selection = { where: withKeys(source, [entry.instance!]) };
    return (await source.update(selection, values).catch((error) => refuse(error, entry)))[0];
  };

  const stepAside = async (entry: Entry, values: AnyRow): Promise<unknown> => {
    if (!source.$stepAside || Object.keys(values).length === 0) return write(entry, values);
    return source.$stepAside(entry.instance!, values).catch((error) => refuse(error, entry));
  };

  const update = async (entry: Entry): Promise<void> => {
    started.add(entry);
    const wanted = { ...entry.instance, ...entry.values };
    for (const { fields, byKey } of holders) {
      const isUnique = fields.every((name) => (wanted[name] ?? null) !== null);
      const holder = isUnique ? byKey.get(keyOf(source, fields, wanted)) : undefined;
      if (!holder || holder === entry || rows.has(holder)) continue;
      // The await keeps a long chain off the stack.
      if (!started.has(holder)) await Promise.resolve(holder).then(update);
      else await stepAside(holder, spareValue(source, fields, holder, entries));
    }
    const changed = changedFields(entry);
    const row = changed.length > 0 ? await write(entry, pick(entry.values, changed)) : undefined;
    rows.set(entry, row ?? entry.instance!);
  };
  for (const entry of entries) if (!started.has(entry)) await update(entry);
  return rows;
}

function changedFields({ values, instance }: Entry): string[] {
  return Object.keys(values).filter((name) => !isDeepStrictEqual(values[name], instance![name]));
}

/** A value that no sibling has, for a field that is about to change again. Empty if none is known. */
function spareValue(
  source: DataSource,
  fields: readonly string[],
  entry: Entry,
  siblings: readonly Entry[],
): AnyRow {
  const keys = [
    ...keyFields(source),
    ...(source.$table?.foreignKeys.flatMap((key) => key.fields) ?? []),
  ];
  for (const name of changedFields(entry).filter((each) => fields.includes(each))) {
    const { type, nullable, choices, $codec, $length = 16 } = source.field(name)!;
    if (nullable) return { [name]: null };
    if (keys.includes(name) || choices) continue;
    if (type === 'string' && !$codec) {
      return { [name]: randomBytes(8).toString('hex').slice(0, $length) };
    }
    const used = siblings.flatMap(({ values, instance }) =>
      [values[name] ?? [], instance![name] ?? []].flat(),
    );
    if (type === 'integer' || type === 'number') return { [name]: unusedNumber(used as number[]) };
    if (type === 'bigint' || type === 'decimal') {
      const spare = unusedNumber(used.map(Number));
      return { [name]: type === 'bigint' ? BigInt(spare) : String(spare) };
    }
    if (type !== 'date' && type !== 'datetime') continue;
    const days = used.map(
      (each) => Date.parse(toScalar({ type: 'datetime' }, each) as string) / DAY,
    );
    const day = new Date(unusedNumber(days) * DAY);
    const text = day.toISOString().slice(0, type === 'date' ? 10 : undefined);
    return { [name]: typeof entry.instance![name] === 'string' ? text : day };
  }
  return {};
}

/** The first whole number above the least. In a gap, it meets any CHECK on their range. */
function unusedNumber(used: readonly number[]): number {
  const taken = new Set(used);
  let spare = Math.floor(used.reduce((a, b) => Math.min(a, b))) + 1;
  while (taken.has(spare) && Number.isSafeInteger(spare)) spare++;
  return spare;
}
