// Readies a value for its schema: reads dates and big integers from their text, deals with unknown
// members, and refuses text that cannot be stored.

import { message } from '../core/messages.js';
import { isRecord } from '../core/objects.js';
import { isStorable } from '../core/text.js';
import { READ_TEXT } from '../data/fields.js';
import { fromForm } from './form-input.js';
import type { Issues, Path } from './issues.js';
import type { Shape } from './shape.js';

interface Preparation {
  /** Whether every value came as text, from a form or a query string. */
  readonly coerce: boolean;
  readonly refuseUnknown: boolean;
  /** Whether the schema's library would otherwise keep members that it does not know. */
  readonly dropUnknown: boolean;
  readonly jsonDepth: number;
  readonly issues: Issues;
}

/** Gives undefined for a blank form value that stands for no value at all. */
export function prepare(sent: unknown, shape: Shape, path: Path, how: Preparation): unknown {
  if (!how.coerce) return walk(sent, shape, [...path], how);
  return walk(fromForm(sent, shape, how.jsonDepth), shape, [...path], how);
}

function walk(value: unknown, shape: Shape, path: (string | number)[], how: Preparation): unknown {
  if (typeof value === 'string' && !isStorable(value)) {
    how.issues.add(path, message('unstorable_text'));
  }
  if (!Array.isArray(value) && !isPlainObject(value)) {
    return shape.native ? toNative(value, shape, path, how.issues) : value;
  }
  // Our parsers have seen to this, but the data may have come through another's.
  if (path.length >= how.jsonDepth) {
    return how.issues.add(path, message('too_deep', { limit: how.jsonDepth }));
  }

  const inner = (key: string | number, member: unknown, itsShape: Shape): unknown => {
    path.push(key);
    const prepared = walk(member, itsShape, path, how);
    path.pop();
    return prepared;
  };
  if (Array.isArray(value)) return value.map((item, index) => inner(index, item, shape.item));

  const members: [string, unknown][] = [];
  for (const [name, member] of Object.entries(value)) {
    const isUnknown = shape.others !== 'kept' && !shape.names!.includes(name);
    if (!isStorable(name) || (isUnknown && (how.refuseUnknown || shape.others === 'refused'))) {
      how.issues.add([...path, name], message('unknown_field'));
    } else if (!isUnknown) {
      members.push([name, inner(name, member, shape.member(name))]);
    } else if (!how.dropUnknown) {
      members.push([name, member]);
    }
  }
  return Object.fromEntries(members);
}

function isPlainObject(value: unknown): value is Record<string, unknown> {
  return isRecord(value) && [Object.prototype, null].includes(Object.getPrototypeOf(value) as null);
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
