// Prepares a value for its schema: parses dates and big integers from strings, handles unknown
// keys, and rejects text that cannot be stored.

import { message } from '../core/messages.js';
import { isPlainObject } from '../core/objects.js';
import { isStorable } from '../core/text.js';
import { CODECS } from '../data/codecs/index.js';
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
    const isNative = shape.native === 'bigint' || shape.native === 'date';
    return isNative ? toNative(value, shape, path, options.issues) : value;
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
  const isBigint = native === 'bigint';
  const converted = isBigint
    ? CODECS.bigint.accept(value, { type: 'bigint' })
    : CODECS.datetimeObject.accept!(value, { type: 'datetime' });
  if (converted === undefined) {
    issues.add(path, message(isBigint ? 'not_a_bigint' : 'expected_datetime'));
  }
  return converted;
}
