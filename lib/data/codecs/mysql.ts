// The codecs of the types that only MySQL and MariaDB have.

import { message } from '../../core/messages.js';
import type { Codec } from './codec.js';
import { NUMBER_CODECS } from './numbers.js';
import { TEXT_CODECS } from './text.js';

/** Its `bits` count the sign that it lacks, so they are one more than the column's. */
const unsigned: Codec<number> = {
  ...NUMBER_CODECS.integer,
  schema: ({ bits = 64 }) => ({
    type: 'integer',
    minimum: 0,
    maximum: Math.min(2 ** (bits - 1) - 1, Number.MAX_SAFE_INTEGER),
  }),
};

/** The database would store 70 as 1970. */
const year: Codec<number> = {
  ...NUMBER_CODECS.integer,
  schema: () => ({ type: 'integer', minimum: 1901, maximum: 2155 }),
};

/** Text in a `binary(n)`, which would pad a shorter one with NULs. */
const binary: Codec<string> = {
  ...TEXT_CODECS.string,
  check: (sent, { $length }) =>
    Buffer.byteLength(String(sent)) === $length ? undefined : message('invalid_value'),
};

export const MYSQL_CODECS = { unsigned, year, binary };
