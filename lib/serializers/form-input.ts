// Coerces the strings of a form or a query string to the types that a schema expects.

import { isPlainObject, isRecord } from '../core/objects.js';
import { CODECS } from '../data/codecs/index.js';
import { plainDecimal } from '../data/codecs/numbers.js';
import { findSyntaxError } from '../http/body/json-syntax.js';
import { origins } from './form-names.js';
import type { Shape } from './shape.js';

/** The media types of a body whose values are all text, or files. */
export const FORM_TYPES = ['application/x-www-form-urlencoded', 'multipart/form-data'];

/** The types of a field that takes any JSON value. */
const ANY_JSON = ['object', 'array', 'string', 'number', 'boolean'];

/** A string that cannot be coerced is left as it is, for the schema to reject with its own message. */
export function fromForm(sent: unknown, shape: Shape, jsonDepth: number): unknown {
  const { types } = shape;
  const origin = typeof sent === 'object' && sent !== null ? origins.get(sent) : undefined;
  if (origin) return origin === 'json' ? sent : fromNames(sent as object, shape, jsonDepth);
  if (Array.isArray(sent)) {
    if (types.has('array')) return sent.map((item) => fromForm(item, shape.item, jsonDepth));
    // A form pairs a checkbox with a hidden "false", and sends both if the box is ticked.
    return types.has('boolean') ? fromForm(sent.at(-1), shape, jsonDepth) : sent;
  }
  if (isPlainObject(sent)) return fromNested(sent, shape, jsonDepth);
  if (typeof sent !== 'string' || types.size === 0) return sent;

  const isFreeText = types.has('string') && !shape.isFormatted;
  if (sent === '' && types.has('null')) return null;
  if (sent === '' && !isFreeText) return types.has('array') ? [] : undefined;
  if (ANY_JSON.every((type) => types.has(type))) return fromJSON(sent, jsonDepth);
  if (types.has('string')) return sent;

  const expectsObjects =
    types.has('object') || (types.has('array') && shape.item.types.has('object'));
  if (expectsObjects) {
    const parsed = fromJSON(sent, jsonDepth);
    return types.has('array') && isRecord(parsed) ? [parsed] : parsed;
  }
  if (types.has('array')) {
    const item = shape.item.types;
    const isList = sent.startsWith('[') && item.size > 0 && !item.has('string');
    return isList ? fromJSON(sent, jsonDepth) : [fromForm(sent, shape.item, jsonDepth)];
  }
  return numberOrBoolean(sent, shape) ?? sent;
}

function numberOrBoolean(sent: string, { types }: Shape): unknown {
  const number = types.has('number') || types.has('integer') ? exactNumber(sent) : undefined;
  return number ?? (types.has('boolean') ? CODECS.boolean.parse(sent) : undefined);
}

/** Coerces the values in a list or an object that was spelt in a form's names. */
function fromNames(sent: object, shape: Shape, jsonDepth: number): unknown {
  const read = (value: unknown, inner: Shape): unknown => {
    // A client that writes brackets would have written them for a list of one too.
    const mayBeScalar = typeof value === 'string' && !inner.types.has('string');
    const scalar = mayBeScalar && value !== '' ? numberOrBoolean(value, inner) : undefined;
    return scalar ?? fromForm(value, inner, jsonDepth);
  };
  if (Array.isArray(sent)) return sent.map((item) => read(item, shape.item));
  const members = Object.entries(sent).map(
    ([name, member]) => [name, read(member, shape.member(name))] as const,
  );
  return Object.fromEntries(members.filter(([, member]) => member !== undefined));
}

/** The same for an object that an upstream parser has made. Text stays wherever it is valid. */
function fromNested(sent: object, shape: Shape, jsonDepth: number): object {
  if (jsonDepth <= 0) return sent;
  const members = Object.entries(sent).map(([name, member]: [string, unknown]) => {
    const inner = shape.member(name);
    const isKept = inner.types.size === 0 || inner.types.has('string');
    return [name, isKept ? member : (fromForm(member, inner, jsonDepth - 1) ?? member)] as const;
  });
  return Object.fromEntries(members);
}

/** The same for a field that another serializer handles. */
export function nestedFromForm(sent: unknown, many: boolean, jsonDepth: number): unknown {
  if (sent === '') return many ? [] : undefined;
  const read = (each: unknown): unknown =>
    typeof each === 'string' ? fromJSON(each, jsonDepth) : each;
  if (Array.isArray(sent)) return sent.map(read);
  const value = read(sent);
  return many && isRecord(value) ? [value] : value;
}

/** An object in a form may be written as JSON. */
function fromJSON(text: string, depth: number): unknown {
  return findSyntaxError(text, depth) === null ? JSON.parse(text) : text;
}

function exactNumber(text: string): number | undefined {
  const number = CODECS.number.parse(text.trim());
  const isExact = /[.e]/i.test(text) || plainDecimal(String(number)) === plainDecimal(text.trim());
  return isExact ? number : undefined;
}
