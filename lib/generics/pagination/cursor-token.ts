// A cursor: a position in an order, and the text that stands for it in a link.

import { createHash } from 'node:crypto';
import { message } from '../../core/messages.js';
import { isRecord } from '../../core/objects.js';
import { ImproperlyConfigured } from '../../core/option-validators.js';
import { toScalar } from '../../data/fields.js';
import { valueIn } from '../../data/matching.js';
import { fieldAt } from '../../data/paths.js';
import { sortKey } from '../../data/query.js';
import {
  type AnyRow,
  type DataSource,
  type Query,
  StoredValue,
  keyFields,
  narrow,
} from '../../data/source.js';
import { NotFound } from '../../http/exceptions.js';

/** A sort key's value: as text, or in a list if that is its source's own spelling. */
type KeyValue = string | [stored: string] | null;

/** The rows on one side of a position in the order: after it (`>`), from it on (`>=`), and so on. */
export interface Cursor {
  readonly side: Side;
  readonly position: readonly KeyValue[];
}

type Side = keyof typeof OTHER_SIDE;
export const OTHER_SIDE = { '>': '<=', '>=': '<', '<': '>=', '<=': '>' } as const;

/** Proxies commonly refuse a request line of over 8 KB, so a longer cursor names its row instead. */
const MAX_LENGTH = 6000;

export function positionOf(source: DataSource, order: readonly string[], row: AnyRow): KeyValue[] {
  return order.map((name) => {
    const { field } = sortKey(name);
    const stored = source.$storedValue?.(row, field);
    if (stored) return [stored.text];
    const value = source.preciseValue?.(row, field) ?? valueIn(row, field) ?? null;
    const scalar = value === null ? null : toScalar(fieldAt(source, field), value);
    if (scalar !== undefined) return scalar === null ? null : String(scalar);
    throw new ImproperlyConfigured(
      `A cursor cannot hold a row's "${field}", which is not of the type that its source declares.`,
    );
  });
}

/** The value to compare a field with. */
export function operandOf(value: KeyValue): unknown {
  return Array.isArray(value) ? new StoredValue(value[0]) : value;
}

export function encode(
  { side, position }: Cursor,
  source: DataSource,
  order: readonly string[],
): string {
  const token = (values: readonly unknown[]): string =>
    Buffer.from(JSON.stringify([order.join(), side, ...values])).toString('base64url');
  const whole = token(position);
  if (whole.length <= MAX_LENGTH) return whole;
  const fields = order.map((name) => sortKey(name).field);
  const [key, ...more] = keyFields(source).map((field) => position[fields.indexOf(field)]);
  if (!key) return whole;
  return token([{ key, ...(more.length > 0 && { more }), digest: digestOf(position) }]);
}

/** `query` has the list's order. Throws a 404 for text that is no cursor of that list. */
export async function decode(
  text: string,
  source: DataSource,
  query: Query & { readonly order: readonly string[] },
): Promise<Cursor> {
  let parts: unknown;
  try {
    parts = JSON.parse(Buffer.from(text, 'base64url').toString());
  } catch {
    parts = null;
  }
  const [itsOrder, side, ...values] = Array.isArray(parts) ? (parts as unknown[]) : [];
  if (
    itsOrder === query.order.join() &&
    typeof side === 'string' &&
    Object.hasOwn(OTHER_SIDE, side)
  ) {
    const position = isRecord(values[0]) ? await positionOfRow(values[0], source, query) : values;
    const isValid =
      position.length === query.order.length &&
      query.order.every((name, at) => fits(source, sortKey(name).field, position[at]));
    if (isValid) return { side: side as Side, position: position as KeyValue[] };
  }
  throw new NotFound(message('invalid_cursor'), { code: 'invalid_cursor' });
}

function fits(source: DataSource, name: string, value: unknown): value is KeyValue {
  const field = fieldAt(source, name);
  if (value === null) return field.nullable ?? false;
  if (Array.isArray(value)) return '$storedValue' in source && typeof value[0] === 'string';
  return typeof value === 'string' && toScalar(field, value) !== undefined;
}

/** Empty if the row has left the list or has moved in it, as rows would then be skipped. */
async function positionOfRow(
  { key, more, digest }: AnyRow,
  source: DataSource,
  query: Query,
): Promise<KeyValue[]> {
  const values: unknown[] = [key, ...(Array.isArray(more) ? (more as unknown[]) : [])];
  const where: AnyRow = {};
  for (const [at, field] of keyFields(source).entries()) {
    const value = values[at];
    if (!fits(source, field, value)) return [];
    where[field] = operandOf(value);
  }
  const [row] = await source.find(narrow(query, where));
  const position = row ? positionOf(source, query.order!, row) : [];
  return digestOf(position) === digest ? position : [];
}

function digestOf(position: readonly KeyValue[]): string {
  return createHash('sha256').update(JSON.stringify(position)).digest('base64url');
}
