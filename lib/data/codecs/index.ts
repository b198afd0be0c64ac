// Finds a field's codec.

import { message } from '../../core/messages.js';
import type { Codec, CodecName, Field } from './codec.js';
import { DURATION_CODECS } from './durations.js';
import { INSTANT_CODECS } from './instants.js';
import { MYSQL_CODECS } from './mysql.js';
import { NUMBER_CODECS } from './numbers.js';
import { STRUCTURE_CODECS } from './structures.js';
import { TEXT_CODECS } from './text.js';

/** The lengths of the dimensions of nested lists; null if they are ragged, or an inner one is empty. */
function dimensionsOf(list: unknown[], item: Field): string | null {
  if (!item.$item || list.length === 0) return String(list.length);
  const inner = list.map((each) =>
    Array.isArray(each) && each.length > 0 ? dimensionsOf(each, item.$item!) : null,
  );
  return inner.every((each) => each && each === inner[0]) ? `${list.length},${inner[0]}` : null;
}

const array: Codec = {
  schema: ({ $item }) => ({ type: 'array', items: codecOf($item!).schema($item!) }),
  expected: () => message('not_a_list'),
  check: (sent, { $item }) =>
    dimensionsOf(sent as unknown[], $item!) ? undefined : message('ragged_array'),
  show(value, { $item }) {
    const codec = codecOf($item!);
    if (!codec.show || !Array.isArray(value)) return value;
    return value.map((item: unknown) => (item === null ? null : codec.show!(item, $item!)));
  },
};

export const CODECS = {
  ...TEXT_CODECS,
  ...NUMBER_CODECS,
  ...INSTANT_CODECS,
  ...DURATION_CODECS,
  ...STRUCTURE_CODECS,
  ...MYSQL_CODECS,
  array,
} satisfies Record<CodecName, Codec>;

export function codecOf({ type, $codec }: Field): Codec {
  return CODECS[$codec ?? type];
}
