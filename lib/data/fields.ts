// Field types. Values are checked against them before any query, as databases throw on a mismatch.

import { message } from '../core/messages.js';
import { ImproperlyConfigured } from '../core/option-validators.js';
import { isStorable } from '../core/text.js';

/** `date` is `YYYY-MM-DD` text, `decimal` is digits as text, and `other` cannot be compared. */
export type FieldType =
  | 'string'
  | 'integer'
  | 'number'
  | 'bigint'
  | 'decimal'
  | 'boolean'
  | 'date'
  | 'datetime'
  | 'uuid'
  | 'other';

/** The metadata of one field of a source. */
export interface Field {
  readonly type: FieldType;
  /** Whether it can hold null, which `ne`, orderings and cursors must then allow for. */
  readonly nullable?: boolean;
  /** The only values that a `string` field accepts. */
  readonly choices?: readonly string[];
  /** The size of an `integer` or `bigint` field, if it is not 64. */
  readonly bits?: number;
}

/** Fields as a user declares them, by name. */
export type FieldDeclarations<Name extends string = string> = {
  readonly [N in Name]?: FieldType | Field;
};

/** A value in a condition. That of a `datetime` is ISO text in UTC, down to the microsecond. */
export type Scalar = string | number | bigint | boolean;

const INTEGER = /^-?\d{1,40}$/;
const DECIMAL = /^[-+]?(\d{1,300}(\.\d{0,300})?|\.\d{1,300})(e[-+]?\d{1,3})?$/i;
const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i;
const INSTANT =
  /^(\d{4}-\d\d-\d\d)(?:[T ]((?:[01]\d|2[0-3]):\d\d)(?::(\d\d)(?:\.(\d{1,9}))?)?(?:Z|([-+ ]\d\d)(?::?(\d\d))?)?)?$/i;
const BOOLEANS = new Map([
  ...['true', '1', 'on', 'yes'].map((word) => [word, true] as const),
  ...['false', '0', 'off', 'no'].map((word) => [word, false] as const),
]);

/** Parses text as each type. Returns undefined if it is not a valid value of that type. */
export const READ_TEXT = {
  string: (text) => (isStorable(text) ? text : undefined),
  integer: (text) => (INTEGER.test(text) ? Number(text) : undefined),
  number: (text) => (DECIMAL.test(text) && Number.isFinite(+text) ? Number(text) : undefined),
  bigint: (text) => (INTEGER.test(text) ? BigInt(text) : undefined),
  decimal: (text) => (DECIMAL.test(text) ? text : undefined),
  boolean: (text) => BOOLEANS.get(text.toLowerCase()),
  date: (text) => (isRealDate(text) ? text : undefined),
  datetime: toUtc,
  uuid: (text) => (UUID.test(text) ? text.toLowerCase() : undefined),
  other: () => undefined,
} satisfies Record<FieldType, (text: string) => Scalar | undefined>;

/** The fields that a source's `fields` option declares, each expanded to a `Field`. */
export function declaredFields(owner: string, declarations: object = {}): [string, Field][] {
  return Object.entries(declarations as FieldDeclarations).map(([name, declared]) => {
    const field = typeof declared === 'string' ? { type: declared } : declared;
    if (field && Object.hasOwn(READ_TEXT, field.type)) return [name, field];
    throw new ImproperlyConfigured(
      `${owner} gives "${name}" the type "${field?.type}". ` +
        `The types are ${Object.keys(READ_TEXT).join(', ')}.`,
    );
  });
}

/** The error message for a value that `toScalar` rejected. */
export function expectation({ type, choices }: Field): string {
  return choices ? message('expected_choice', { choices }) : message(`expected_${type}`);
}

/** Converts a value to the field's type. Returns undefined if it is not valid for it. */
export function toScalar(field: Field, value: unknown): Scalar | undefined {
  if (field.type === 'integer' && Number.isInteger(value)) return value as number;
  // A number this large has been rounded, and may now be the key of another row.
  if (field.type === 'bigint' && typeof value === 'number' && !Number.isSafeInteger(value)) return;
  const text = textOf(field, value);
  if (text === undefined || field.choices?.includes(text) === false) return undefined;
  return READ_TEXT[field.type](text);
}

function textOf({ type }: Field, value: unknown): string | undefined {
  if (value instanceof Date) return value.toJSON()?.slice(0, type === 'date' ? 10 : undefined);
  const isScalar = ['string', 'number', 'bigint', 'boolean'].includes(typeof value);
  return isScalar ? String(value) : undefined;
}

/** Whether an integer is below (-1), above (1) or within (0) the range of its field. */
export function overflow({ type, bits = 64 }: Field, value: Scalar): -1 | 0 | 1 {
  if (type !== 'integer' && type !== 'bigint') return 0;
  const isRounded = type === 'integer' && !Number.isSafeInteger(value);
  const [number, bound] = [value as number | bigint, 2 ** (bits - 1)];
  if (!isRounded && number >= -bound && number < bound) return 0;
  return number < 0 ? -1 : 1;
}

function isRealDate(text: string): boolean {
  return /^(?!0000)\d{4}-\d\d-\d\d$/.test(text) && new Date(text).toJSON()?.startsWith(text);
}

/** Without an offset a time is UTC. A space may stand for a plus, as it does in a query string. */
function toUtc(text: string): string | undefined {
  const [, day = '', time = '00:00', second = '00', fraction = '', hours = '+00', minutes = '00'] =
    INSTANT.exec(text) ?? [];
  const instant = new Date(`${day}T${time}:${second}${hours.replace(' ', '+')}:${minutes}`);
  const utc = isRealDate(day) ? instant.toJSON() : null;
  if (!utc || !isRealDate(utc.slice(0, 10))) return undefined;
  const digits = fraction.padEnd(6, '0').slice(0, 6).replace(/000$/, '');
  return `${utc.slice(0, 19)}.${digits}Z`;
}

/** A canonical string, which two values of a field share if and only if they are equal. */
export function identityOf(field: Field | undefined, value: unknown): string {
  const text = String(toScalar(field ?? { type: 'string' }, value) ?? jsonOf(value));
  const hasPadding = field?.type === 'decimal' && /\.\d*$/.test(text);
  return hasPadding ? text.replace(/\.?0*$/, '') : text;
}

function jsonOf(value: unknown): string {
  return typeof value === 'bigint' ? String(value) : JSON.stringify(value);
}
