// The codecs of integers, floating-point numbers and decimals.

import { message } from '../../core/messages.js';
import type { Codec, Field, Scalar } from './codec.js';

const INTEGER = /^-?\d{1,40}$/;
const LONG_INTEGER = /^-?\d{1,1000}$/;
/** Within PostgreSQL's limits, whatever the exponent. */
const DECIMAL = /^([-+]?)(?=\.?\d)(\d{0,10000})(?:\.(\d{0,10000}))?(?:e([-+]?\d{1,3}))?$/i;
const PLAIN_DECIMAL = /^-?\d+(\.\d+)?$/;
/** A double keeps every decimal that has at most this many significant digits. */
const DOUBLE_DIGITS = 15;

/** The number 0.`digits` × 10^`point`. The digits neither start nor end with a zero. */
interface Digits {
  readonly sign: string;
  readonly digits: string;
  readonly point: number;
}

function digitsOf(text: string): Digits {
  const [, sign, whole = '', fraction = '', exponent = '0'] = DECIMAL.exec(text) ?? [];
  const all = whole + fraction;
  const start = all.search(/[1-9]/);
  if (start < 0) return { sign: '', digits: '', point: 0 };
  let end = all.length;
  while (all[end - 1] === '0') end--;
  const point = whole.length - start + Number(exponent);
  return { sign: sign === '-' ? '-' : '', digits: all.slice(start, end), point };
}

/** The shortest spelling of a decimal without an exponent. Other text is returned as it is. */
export function plainDecimal(text: string): string {
  if (!DECIMAL.test(text)) return text;
  const { sign, digits, point } = digitsOf(text);
  if (point >= digits.length) return sign + (digits.padEnd(point, '0') || '0');
  if (point > 0) return `${sign}${digits.slice(0, point)}.${digits.slice(point)}`;
  return `${sign}0.${'0'.repeat(-point)}${digits}`;
}

export function isInt64(text: string): boolean {
  return INTEGER.test(text) && BigInt.asIntN(64, BigInt(text)) === BigInt(text);
}

/** The shortest number that has the same single-precision value. */
export function shortestFloat32(value: number): number {
  const single = Math.fround(value);
  // Below the normal range, a single has fewer than its usual six digits.
  for (let digits = Math.abs(single) < 1e-37 ? 1 : 6; digits <= 9; digits++) {
    const candidate = Number(single.toPrecision(digits));
    if (Math.fround(candidate) === single) return candidate;
  }
  return single;
}

/** Whether a number is below (-1), above (1) or within (0) the range of its field. */
export function overflow({ type, bits = 64, $codec }: Field, value: Scalar): -1 | 0 | 1 {
  const number = value as number;
  if (type === 'integer' || type === 'bigint') {
    const isRounded = type === 'integer' && !Number.isSafeInteger(value);
    const bound = 2 ** (bits - 1);
    if (!isRounded && number >= -bound && number < bound) return 0;
  } else if ($codec !== 'float32' || Number.isFinite(Math.fround(number))) {
    return 0;
  }
  return number < 0 ? -1 : 1;
}

function checkDigits(sent: unknown, { precision, scale = 0 }: Field): string | undefined {
  if (precision === undefined) return undefined;
  const { digits, point } = digitsOf(String(sent));
  if (digits === '') return undefined;
  if (digits.length - point > scale) return message('too_many_decimal_places', { scale });
  const limit = precision - scale;
  return point > limit ? message('too_many_whole_digits', { limit }) : undefined;
}

function parseNumber(text: string): number | undefined {
  return DECIMAL.test(text) && Number.isFinite(+text) ? Number(text) : undefined;
}

function parseBigint(text: string, { bits }: Field): bigint | undefined {
  return (bits === Infinity ? LONG_INTEGER : INTEGER).test(text) ? BigInt(text) : undefined;
}

const integer = {
  schema: ({ bits = 64 }) =>
    bits > 53
      ? { type: 'integer' }
      : { type: 'integer', minimum: -(2 ** (bits - 1)), maximum: 2 ** (bits - 1) - 1 },
  parameter: { type: 'integer' },
  expected: () => message('expected_integer'),
  parse: (text) => (INTEGER.test(text) ? Number(text) : undefined),
} satisfies Codec<number>;

const number = {
  schema: () => ({ type: 'number' }),
  expected: () => message('expected_number'),
  parse: parseNumber,
  check: checkDigits,
  // JSON has neither NaN nor infinities, and null would overwrite them when it was sent back.
  show: (value) => (typeof value === 'number' && !Number.isFinite(value) ? String(value) : value),
} satisfies Codec<number>;

const float32: Codec<number> = {
  ...number,
  check(sent, field) {
    const nearest = shortestFloat32(Number(sent));
    if (!Number.isFinite(nearest)) return message('out_of_range');
    return nearest === Number(sent)
      ? checkDigits(sent, field)
      : message('inexact_number', { nearest });
  },
};

const bigint = {
  schema: () => ({ type: 'string', pattern: '^-?\\d+$' }),
  expected: () => message('expected_bigint'),
  parse: parseBigint,
  accept(sent, field) {
    const isExact = ['string', 'bigint'].includes(typeof sent) || Number.isSafeInteger(sent);
    return isExact ? parseBigint(String(sent), field) : undefined;
  },
  check: (sent, field) =>
    overflow(field, BigInt(sent as string)) ? message('out_of_range') : checkDigits(sent, field),
} satisfies Codec<bigint>;

const decimal = {
  schema: () => ({ type: 'string', pattern: PLAIN_DECIMAL.source }),
  parameter: { type: 'number' },
  expected: () => message('expected_decimal'),
  parse: (text) => (DECIMAL.test(text) ? text : undefined),
  accept(sent) {
    const text = typeof sent === 'string' || typeof sent === 'number' ? String(sent) : '';
    if (!DECIMAL.test(text)) return undefined;
    return PLAIN_DECIMAL.test(text) ? text : plainDecimal(text);
  },
  check(sent, field) {
    // The JSON parser may have rounded a longer number already.
    const isDoubtful =
      typeof sent === 'number' &&
      !Number.isSafeInteger(sent) &&
      digitsOf(String(sent)).digits.length > DOUBLE_DIGITS;
    return checkDigits(sent, field) ?? (isDoubtful ? message('not_a_decimal') : undefined);
  },
  identity: plainDecimal,
} satisfies Codec<string>;

/** SQLite keeps a `numeric` as a 64-bit integer if it is one, and otherwise as a double. */
const sqliteDecimal: Codec<string> = {
  ...decimal,
  check(sent, field) {
    const [text, nearest] = [plainDecimal(String(sent)), Number(sent)];
    if (isInt64(text)) return decimal.check(sent, field);
    // A double that is a 64-bit integer is converted to one, and so gains digits.
    if (!Number.isFinite(nearest) || nearest === -(2 ** 63)) return message('out_of_range');
    const isKept = plainDecimal(String(nearest)) === text;
    return isKept ? decimal.check(sent, field) : message('inexact_number', { nearest });
  },
};

export const NUMBER_CODECS = { integer, number, float32, bigint, decimal, sqliteDecimal };
