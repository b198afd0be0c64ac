// The codecs of JSON, bytes, geometry and vectors.

import { message } from '../../core/messages.js';
import { isRecord } from '../../core/objects.js';
import { isBytes } from '../../core/realms.js';
import { type Codec, type Field, type ValueSchema, textCodec } from './codec.js';
import { NUMBER_CODECS, shortestFloat32 } from './numbers.js';

const NUMBER = { type: 'number' };
const showNumber = NUMBER_CODECS.number.show;

const other: Codec = { schema: () => ({}), expected: () => message('expected_other') };

export function toBase64(bytes: Uint8Array): string {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength).toString('base64');
}

const bytes: Codec = {
  schema: () => ({ type: 'string', contentEncoding: 'base64' }),
  expected: () => message('expected_base64'),
  accept(sent) {
    if (isBytes(sent)) return Buffer.from(sent);
    // Node skips whatever is not base64, so only a round trip tells that all of it was.
    const decoded = typeof sent === 'string' ? Buffer.from(sent, 'base64') : undefined;
    return decoded && toBase64(decoded) === sent ? decoded : undefined;
  },
  show: (value) => (isBytes(value) ? toBase64(value) : value),
};

function listSchema(length: number | undefined): ValueSchema {
  return { type: 'array', items: NUMBER, minItems: length, maxItems: length };
}

function isNumbers(sent: unknown, length: number | undefined): sent is number[] {
  return Array.isArray(sent) && sent.length === length && sent.every(Number.isFinite);
}

function tupleOf(length: number): Codec {
  return {
    schema: () => listSchema(length),
    expected: () => message('expected_numbers', { length }),
    accept: (sent) => (isNumbers(sent, length) ? sent : undefined),
    show: (value) => (Array.isArray(value) ? value.map(showNumber) : value),
  };
}

function objectOf(...names: string[]): Codec {
  const byName = (value: (name: string) => unknown): object =>
    Object.fromEntries(names.map((name) => [name, value(name)]));
  return {
    schema: () => ({ type: 'object', properties: byName(() => NUMBER), required: names }),
    expected: () => message('expected_coordinates', { names }),
    accept: (sent) =>
      isRecord(sent) && names.every((name) => Number.isFinite(sent[name]))
        ? byName((name) => sent[name])
        : undefined,
    show: (value) => (isRecord(value) ? byName((name) => showNumber(value[name])) : value),
  };
}

/** The line ax + by + c = 0. PostgreSQL takes a coefficient of up to 1e-6 for zero. */
function checkLine(sent: unknown): string | undefined {
  const { a, b } = sent as Record<string, number>;
  const slopes = Array.isArray(sent) ? (sent.slice(0, 2) as number[]) : [a!, b!];
  return slopes.some((each) => Math.abs(each) > 1e-6) ? undefined : message('not_a_line');
}

function roundToHalf(value: number): number {
  const step = 2 ** (Math.max(Math.floor(Math.log2(Math.abs(value))), -14) - 10);
  const rounded = Math.round(value / step) * step;
  return Math.abs(rounded) > 65_504 ? Infinity : rounded;
}

/** An item may have all the digits of the stored number, as an embedding from a model does. */
function vectorOf(round: (value: number) => number): Codec {
  return {
    schema: ({ $length }) => listSchema($length),
    expected: ({ $length = 0 }) => message('expected_numbers', { length: $length }),
    accept: (sent, { $length }) => (isNumbers(sent, $length) ? sent : undefined),
    check(sent) {
      for (const item of sent as number[]) {
        const nearest = shortestFloat32(round(item));
        if (!Number.isFinite(nearest)) return message('out_of_range');
        if (item !== nearest && item !== round(item)) return message('inexact_number', { nearest });
      }
      return undefined;
    },
  };
}

const vector = vectorOf(Math.fround);

/** The non-zero items of pgvector's `{1:0.5,3:2}/5`, in the order of their indexes. */
function sparseItems(text: string, { $length = 0 }: Field): Map<number, number> | undefined {
  const [, list, dimensions] = /^\{([^{}]*)\}\/(\d+)$/.exec(text.replaceAll(' ', '')) ?? [];
  if (list === undefined || Number(dimensions) !== $length) return undefined;
  const items = new Map<number, number>();
  for (const item of list === '' ? [] : list.split(',')) {
    const [, digits, amount = ''] = /^(\d+):(.+)$/.exec(item) ?? [];
    const [index, value] = [Number(digits), NUMBER_CODECS.number.parse(amount)];
    if (value === undefined || index < 1 || index > $length || items.has(index)) return undefined;
    items.set(index, value);
  }
  return new Map([...items].filter(([, value]) => value !== 0).sort(([a], [b]) => a - b));
}

const sparsevec = textCodec({
  schema: () => ({ type: 'string' }),
  expected: ({ $length = 0 }) => message('expected_sparse_vector', { length: $length }),
  parse(text, field) {
    const items = sparseItems(text, field);
    return items && `{${[...items].map((item) => item.join(':')).join()}}/${field.$length}`;
  },
  check: (sent, field) => vector.check!([...sparseItems(String(sent), field)!.values()], field),
});

export const STRUCTURE_CODECS = {
  other,
  json: other,
  bytes,
  pointTuple: tupleOf(2),
  pointObject: objectOf('x', 'y'),
  lineTuple: { ...tupleOf(3), check: checkLine },
  lineObject: { ...objectOf('a', 'b', 'c'), check: checkLine },
  vector,
  halfvec: vectorOf(roundToHalf),
  sparsevec,
};
