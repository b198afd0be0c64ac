// Turns a row's own values into output. Only declared fields are copied, at every depth.

import { dateText, exactText } from '../core/exact-dates.js';
import { memoize } from '../core/memoize.js';
import { isPlainObject, isRecord } from '../core/objects.js';
import { ImproperlyConfigured } from '../core/option-validators.js';
import { isBytes, isDate } from '../core/realms.js';
import { CODECS } from '../data/codecs/index.js';
import { toBase64 } from '../data/codecs/structures.js';
import { inexactFields } from '../data/inexact.js';
import type { AnyRow, AnySource, DataSource } from '../data/source.js';
import { type Definition, rootOf } from './definition.js';
import type { Shape } from './shape.js';
import type { JSONSchema } from './standard-schema.js';

/** The encoder of a column that may hold anything, and of which the app's schema shows a part. */
export const bySchema = (): undefined => undefined;

interface PlainField {
  readonly name: string;
  readonly shape: Shape;
  readonly encode: ((value: unknown) => unknown) | undefined;
  /** What the field's own schema requires of a time that is sent as text. */
  readonly timePattern: string | undefined;
}

const plainFields = memoize(({ fields, shapes, documents, encoders }: Definition): PlainField[] =>
  fields
    .filter(({ writeOnly, nested, relation }) => !writeOnly && !nested && !relation)
    .map(({ name }) => ({
      name,
      shape: shapes.output.member(name),
      encode: encoders?.get(name),
      timePattern: timePatternOf(rootOf(documents.input).properties?.[name]),
    })),
);

function timePatternOf(schema: unknown): string | undefined {
  const branches = isRecord(schema) ? ([schema, schema.anyOf ?? []].flat() as JSONSchema[]) : [];
  return branches.find(({ format }) => format === 'date-time')?.pattern as string | undefined;
}

/** Returns what to show in place of a value that does not fit its schema, or throws. */
type Mask = (field: PlainField) => null;

/** A column's content is data, which must not fail a response. Anything else is the app's mistake. */
function maskFor(source: AnySource | null | undefined): Mask {
  return ({ name, encode }) => {
    const column = (source as DataSource | undefined)?.$table?.columns.get(name);
    if (encode === bySchema || column?.field.type === 'other') return null;
    throw new ImproperlyConfigured(
      `The field "${name}" holds an object or a list where its schema has none, so it is not shown. ` +
        'Declare its members in the schema, or use "nested".',
    );
  };
}

function show(row: AnyRow, value: unknown, field: PlainField, mask: Mask): unknown {
  if (value === null) return null;
  const { name, shape, encode, timePattern } = field;
  const encoded = encode?.(value);
  if (encoded !== undefined) return encoded;
  if (typeof value === 'string') {
    // Raw text may have members that the schema does not declare.
    if (inexactFields(row)?.get(name) === 'undecodable') {
      return mask({ ...field, encode: bySchema });
    }
  } else if (timePattern && isDate(value) && exactText(value)) {
    // The schema would refuse the microseconds when they were sent back.
    if (!new RegExp(timePattern).test(exactText(value)!)) return value.toJSON() ?? dateText(value);
  }
  return project(value, shape, field, mask);
}

/** What a response has for one field, and whether null stands in for some of it. */
export function shownField(
  definition: Definition,
  row: AnyRow,
  name: string,
): { value: unknown; isMasked: boolean } | undefined {
  const field = plainFields(definition).find((each) => each.name === name);
  if (!field || row[name] === undefined) return undefined;
  let isMasked = false;
  const value = show(row, row[name], field, () => ((isMasked = true), null));
  return { value, isMasked };
}

/** A copy of each row with the fields of its schema, or with those of them that are `selected`. */
export function showFields(
  definition: Definition,
  rows: readonly AnyRow[],
  source: AnySource | undefined,
  selected: ReadonlySet<string> | null | undefined,
): AnyRow[] {
  const all = plainFields(definition);
  const fields = selected ? all.filter(({ name }) => selected.has(name)) : all;
  const mask = maskFor(definition.source ?? source);
  return rows.map((row) => {
    const result: AnyRow = {};
    for (const field of fields) {
      const value = row[field.name];
      if (value !== undefined) result[field.name] = show(row, value, field, mask);
    }
    return result;
  });
}

function project(value: unknown, shape: Shape, field: PlainField, mask: Mask): unknown {
  if (typeof value === 'string') {
    return shape.isDateTime ? CODECS.datetime.show!(value, { type: 'datetime' }) : value;
  }
  if (typeof value !== 'object' || value === null || isDate(value)) return asText(value);
  if (isBytes(value)) return toBase64(value);

  const { types, names } = shape;
  if (Array.isArray(value) && (types.size === 0 || types.has('array'))) {
    return value.map((item) => project(item, shape.item, field, mask));
  }
  if (isRecord(value) && types.has('object')) {
    const keys = shape.others === 'kept' ? Object.keys(value) : names!;
    const present = keys.filter((name) => value[name] !== undefined);
    return Object.fromEntries(
      present.map((name) => [name, project(value[name], shape.member(name), field, mask)]),
    );
  }
  if (types.size === 0) return asText(value);

  // Such as the id and decimal classes of database drivers.
  const { toJSON } = value as { toJSON?: unknown };
  const scalar: unknown = typeof toJSON === 'function' ? toJSON.call(value) : undefined;
  return scalar !== undefined && typeof scalar !== 'object' ? scalar : mask(field);
}

/** A column's value as it is, whatever its schema says: SQLite lets any column hold bytes. */
export function asStored(value: unknown): unknown {
  return isBytes(value) ? toBase64(value) : asText(value);
}

/** Converts dates and big integers to strings, at any depth. */
export function asText(value: unknown): unknown {
  if (typeof value === 'bigint') return String(value);
  if (typeof value !== 'object' || value === null) return value;
  if (isDate(value)) return dateText(value);
  if (Array.isArray(value)) return value.map(asText);
  if (!isPlainObject(value)) return value;
  // The copy has each name as its own already, so that `__proto__` is assigned as any other is.
  const copy = { ...value };
  for (const name of Object.keys(copy)) copy[name] = asText(copy[name]);
  return copy;
}
