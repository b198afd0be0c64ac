// The codecs of text, booleans, UUIDs, bit strings and network addresses.

import { isIP } from 'node:net';
import ipaddr from 'ipaddr.js';
import { message } from '../../core/messages.js';
import { isStorable } from '../../core/text.js';
import { type Codec, textCodec } from './codec.js';

const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i;
const BOOLEANS = new Map([
  ...['true', '1', 'on', 'yes'].map((word) => [word, true] as const),
  ...['false', '0', 'off', 'no'].map((word) => [word, false] as const),
]);

const string = {
  schema: ({ $length }) => ({ type: 'string', ...($length && { maxLength: $length }) }),
  parameter: { type: 'string' },
  expected: () => message('expected_string'),
  parse: (text) => (isStorable(text) ? text : undefined),
} satisfies Codec<string>;

function unpadded(text: string): string {
  let end = text.length;
  while (text[end - 1] === ' ') end--;
  return text.slice(0, end);
}

/** PostgreSQL pads a `char(n)` with spaces, and ignores them when it compares. */
const char: Codec<string> = {
  ...string,
  check: (sent) => (String(sent).endsWith(' ') ? message('trailing_space') : undefined),
  show: (value) => (typeof value === 'string' ? unpadded(value) : value),
  identity: unpadded,
};

const boolean = {
  schema: () => ({ type: 'boolean' }),
  expected: () => message('expected_boolean'),
  parse: (text) => BOOLEANS.get(text.toLowerCase()),
} satisfies Codec<boolean>;

const uuid = textCodec({
  schema: () => ({ type: 'string', format: 'uuid' }),
  expected: () => message('expected_uuid'),
  parse: (text) => (UUID.test(text) ? text.toLowerCase() : undefined),
});

/** A column that compares with case: a condition keeps mixed case, which no other spelling finds. */
const textUuid: Codec<string> = {
  ...uuid,
  parse(text, field) {
    const lower = uuid.parse(text, field);
    return lower && text !== text.toUpperCase() ? text : lower;
  },
  identity: (text) => text.toLowerCase(),
};

const bit = textCodec({
  schema: ({ $length = 1 }) => ({ type: 'string', pattern: `^[01]{${$length}}$` }),
  expected: ({ $length = 1 }) => message('expected_bits', { length: $length }),
  parse: (text, { $length = 1 }) =>
    text.length === $length && /^[01]+$/.test(text) ? text : undefined,
});

/** An address and the length of its prefix. With a prefix, `10.1/16` is short for `10.1.0.0/16`. */
function readAddress(text: string): { address: string; bits: string; prefix: number } | undefined {
  const [, given = '', length] = /^([\da-f:.]{1,45})(?:\/(0|[1-9]\d{0,2}))?$/i.exec(text) ?? [];
  const isShort = length !== undefined && /^\d+(\.\d+){0,2}$/.test(given);
  const full = isShort ? `${given}.0.0.0`.split('.', 4).join('.') : given;
  if (isIP(full) === 0) return undefined;
  // The URL parser, unlike ipaddr.js, does not take `::1.2.3.4` for an IPv4-mapped address.
  const address = isIP(full) === 6 ? new URL(`http://[${full}]`).hostname.slice(1, -1) : full;
  const bytes = ipaddr.parse(address).toByteArray();
  const bits = bytes.map((byte) => byte.toString(2).padStart(8, '0')).join('');
  const prefix = Number(length ?? bits.length);
  return prefix <= bits.length ? { address, bits, prefix } : undefined;
}

const inet = textCodec({
  schema: () => ({ type: 'string' }),
  expected: () => message('expected_inet'),
  parse(text) {
    const { address, bits, prefix } = readAddress(text) ?? {};
    return address && (prefix === bits!.length ? address : `${address}/${prefix}`);
  },
});

const cidr = textCodec({
  schema: () => ({ type: 'string' }),
  expected: () => message('expected_cidr'),
  parse(text) {
    const { address, bits, prefix } = readAddress(text) ?? {};
    return address && !bits!.includes('1', prefix) ? `${address}/${prefix}` : undefined;
  },
});

/** The bytes of a MAC address, in groups of any size with one kind of separator. */
function macBytes(text: string): string[] {
  const isValid =
    /^(?=.{12,23}$)(?:[\da-f]{2})+(?:([-:.])(?:[\da-f]{2})+(?:\1(?:[\da-f]{2})+)*)?$/i;
  return isValid.test(text) ? text.toLowerCase().match(/[\da-f]{2}/g)! : [];
}

const macCodec = (size: 6 | 8): Codec<string> =>
  textCodec({
    schema: () => ({ type: 'string' }),
    expected: () => message('expected_macaddr'),
    parse(text) {
      const bytes = macBytes(text);
      // The standard conversion from EUI-48 to EUI-64.
      if (size === 8 && bytes.length === 6) bytes.splice(3, 0, 'ff', 'fe');
      return bytes.length === size ? bytes.join(':') : undefined;
    },
  });

export const TEXT_CODECS = {
  string,
  char,
  boolean,
  uuid,
  textUuid,
  bit,
  inet,
  cidr,
  macaddr: macCodec(6),
  macaddr8: macCodec(8),
};
