// Prepares a value for its schema: parses dates and big integers from strings, handles unknown
// keys, and rejects text that cannot be stored.

import { message } from '../core/messages.js';
import { isPlainObject } from '../core/objects.js';
import { isStorable } from '../core/text.js';
import { READ_TEXT } from '../data/fields.js';
import { fromForm } from './form-input.js';
import type { Shape } from './shape.js';
import type { Issues, Path } from './validation-state.js';

interface PrepareOptions {
  /** Whether every value came as text, from a form or a query string. */
  readonly coerce: boolean;
  readonly rejectUnknown: boolean;
  /** Whether the schema's library would otherwise keep unknown keys. */
  readonly dropUnknown: boolean;
  readonly jsonDepth: number;
  readonly issues: Issues;
}

/** Returns undefined for a blank form value that means no value. */
export function prepare(sent: unknown, shape: Shape, path: Path, options: PrepareOptions): unknown {
  if (!options.coerce) return walk(sent, shape, [...path], options);
  return walk(fromForm(sent, shape, options.jsonDepth), shape, [...path], options);
}

function walk(
  value: unknown,
  shape: Shape,
  path: (string | number)[],
  options: PrepareOptions,
): unknown {
  if (typeof value === 'string' && !isStorable(value)) {
    options.issues.add(path, message('unstorable_text'));
  }
  if (!Array.isArray(value) && !isPlainObject(value)) {
    return shape.native ? toNative(value, shape, path, options.issues) : value;
  }
  // Our parsers enforce this limit, but the data may come from another parser.
  if (path.length >= options.jsonDepth) {
    return options.issues.add(path, message('too_deep', { limit: options.jsonDepth }));
  }

  const inner = (key: string | number, member: unknown, memberShape: Shape): unknown => {
    path.push(key);
    const prepared = walk(member, memberShape, path, options);
    path.pop();
    return prepared;
  };
  if (Array.isArray(value)) return value.map((item, index) => inner(index, item, shape.item));

  const members: [string, unknown][] = [];
  for (const [name, member] of Object.entries(value)) {
    const isUnknown = shape.others !== 'kept' && !shape.names!.includes(name);
    if (!isStorable(name) || (isUnknown && (options.rejectUnknown || shape.others === 'refused'))) {
      options.issues.add([...path, name], message('unknown_field'));
    } else if (!isUnknown) {
      members.push([name, inner(name, member, shape.member(name))]);
    } else if (!options.dropUnknown) {
      members.push([name, member]);
    }
  }
  return Object.fromEntries(members);
}

function toNative(value: unknown, { native, types }: Shape, path: Path, issues: Issues): unknown {
  if (typeof value === 'number' && (types.has('number') || types.has('integer'))) return value;
  if (typeof value !== 'string' && typeof value !== 'number') return value;
  if (native === 'bigint') {
    const isExact = typeof value === 'string' || Number.isSafeInteger(value);
    const integer = isExact ? READ_TEXT.bigint(String(value)) : undefined;
    if (integer === undefined) issues.add(path, message('not_a_bigint'));
    return integer;
  }
  const instant = READ_TEXT.datetime(String(value));
  if (instant) return new Date(instant);
  issues.add(path, message('expected_datetime'));
  return undefined;
}
