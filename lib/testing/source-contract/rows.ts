// The rows that every case starts from, and assertions on which of them a query returns.

import assert from 'node:assert/strict';
import { clone, isDate } from '../../core/realms.js';
import type { DataSource, Query, Where } from '../../data/source.js';

/** The rows of the source that `sourceContract` tests. */
export interface ContractRow {
  /** The primary key: an integer that the source generates. */
  id: number;
  /** Unique. */
  email: string;
  name: string;
  /** An integer. */
  score: number | null;
  active: boolean;
  /** Kept to the millisecond, or finer. */
  seenAt: Date | null;
}

export type ContractSource = DataSource<ContractRow>;

/** Rules by title. Each gets a source that holds `SEED`, and the rows that `create` returned. */
export type Rules = Record<string, (source: ContractSource, rows: ContractRow[]) => Promise<void>>;

export const NOON = new Date('2030-01-31T12:00:00.000Z');
const JUST_AFTER = new Date('2030-01-31T12:00:00.001Z');
const YEAR_BEFORE = new Date('2029-01-31T12:00:00.000Z');

/** Rows are identified by the first letter of their email, and are not sorted by any field. */
export const SEED: readonly Omit<ContractRow, 'id'>[] = [
  { email: 'c@x.test', name: '100% Wool', score: 10, active: true, seenAt: JUST_AFTER },
  { email: 'a@x.test', name: 'Ada King', score: 9, active: true, seenAt: NOON },
  { email: 'e@y.test', name: "O'Hara \\ Co", score: -1, active: false, seenAt: null },
  { email: 'b@y.test', name: 'Kingsley', score: null, active: false, seenAt: YEAR_BEFORE },
  { email: 'd@x.test', name: 'snake_case', score: 10, active: true, seenAt: NOON },
];

export function newRow(letter: string): Omit<ContractRow, 'id'> {
  return { email: `${letter}@z.test`, name: 'New', score: 0, active: false, seenAt: null };
}

export function letters(rows: readonly ContractRow[]): string {
  return rows.map(({ email }) => email.charAt(0)).join('');
}

/** Asserts the rows that a query finds, by their letters. The order is by email unless it has one. */
export async function assertFinds(
  source: ContractSource,
  query: Query<ContractRow>,
  expected: string,
): Promise<void> {
  const found = letters(await source.find({ order: ['email'], ...query }));
  const message = `${JSON.stringify(query)} found the rows "${found}", not "${expected}".`;
  assert.equal(found, expected, message);
}

/** Asserts the rows that conditions match, both as `find` returns them and as `count` does. */
export async function assertMatches(
  source: ContractSource,
  where: Where,
  expected: string,
): Promise<void> {
  await assertFinds(source, { where }, expected);
  assert.equal(await source.count({ where }), expected.length, `Count ${JSON.stringify(where)}.`);
}

/** Asserts that the source holds exactly these rows. Any more fields that it keeps are its own. */
export async function assertStored(source: ContractSource, expected: ContractRow[]): Promise<void> {
  const stored = await source.find();
  const byId = (a: ContractRow, b: ContractRow): number => a.id - b.id;
  assert.deepEqual(stored.map(contractFields).sort(byId), expected.map(contractFields).sort(byId));
}

export function contractFields({
  id,
  email,
  name,
  score,
  active,
  seenAt,
}: ContractRow): ContractRow {
  // A strict comparison would tell a Date of another realm from one of this.
  return { id, email, name, score, active, seenAt: isDate(seenAt) ? clone(seenAt) : seenAt };
}
