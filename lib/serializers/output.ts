// Turns rows into output, a batch at a time. Only declared fields are copied, at every depth.

import { isPromise } from '../core/awaitable.js';
import { dateText, exactText } from '../core/exact-dates.js';
import { memoize } from '../core/memoize.js';
import { isRecord } from '../core/objects.js';
import { ImproperlyConfigured } from '../core/option-validators.js';
import { CODECS } from '../data/codecs/index.js';
import { toBase64 } from '../data/codecs/structures.js';
import { inexactFields } from '../data/inexact.js';
import type { AnyRow, AnySource, DataSource } from '../data/source.js';
import { type Definition, type Nesting, rootOf, ruleContext } from './definition.js';
import type { ComputedField, RuleContext, SerializerContext } from './options.js';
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
    .filter(({ writeOnly, nested }) => !writeOnly && !nested)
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
  } else if (timePattern && value instanceof Date && exactText(value)) {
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

export async function representRows(
  definition: Definition,
  rows: readonly AnyRow[],
  context: SerializerContext,
): Promise<AnyRow[]> {
  const fields = plainFields(definition);
  const mask = maskFor(definition.source ?? context.source);
  const results = rows.map((row) => {
    const result: AnyRow = {};
    for (const field of fields) {
      const value = row[field.name];
      if (value !== undefined) result[field.name] = show(row, value, field, mask);
    }
    return result;
  });
  if (rows.length === 0) return results;

  const fill = (name: string, values: readonly unknown[]): void =>
    results.forEach((result, index) => (result[name] = values[index]));
  for (const { name, nested, writeOnly } of definition.fields) {
    if (!nested || writeOnly) continue;
    const values = rows.map((row) => checkNested(row[name], nested, name));
    fill(name, await representNested(nested, values, context));
  }
  for (const [name, field] of definition.computed) {
    const values = await compute(field, rows, ruleContext(context) as RuleContext<never>);
    if (!(values instanceof Array) || values.length !== rows.length) {
      throw new ImproperlyConfigured(
        `${definition.owner}'s computed "${name}" must give a list with one value for each row.`,
      );
    }
    fill(name, values.map(asText));
  }
  return results;
}

/** An id where a row should be would render as `{}`, and a row for a list would shift the others. */
function checkNested(value: unknown, { many }: Nesting, field: string): unknown {
  if (value === null || value === undefined) return value;
  if (many ? Array.isArray(value) && value.every(isRecord) : isRecord(value)) return value;
  throw new ImproperlyConfigured(
    `The nested field "${field}" must hold ${many ? 'a list of objects' : 'an object'}. ` +
      'To show the rows that ids refer to, use belongsTo() or hasMany().',
  );
}

/** Represents each value, which is a row, a list of rows or nothing, in one batch for them all. */
export async function representNested(
  { definition, many }: Nesting,
  values: readonly unknown[],
  context: SerializerContext,
  kinship = context.$kinship ?? 'child',
): Promise<unknown[]> {
  // Not a copy: reading the `request` of a rule's context may throw.
  const inner = Object.create(context, { $kinship: { value: kinship } }) as SerializerContext;
  const groups = values.map((value) => (many ? (value ?? []) : value ? [value] : []) as AnyRow[]);
  const results = await representRows(definition, groups.flat(), inner);
  let next = 0;
  return groups.map(({ length }) => {
    const own = results.slice(next, (next += length));
    return many ? own : (own[0] ?? null);
  });
}

async function compute(
  field: ComputedField,
  rows: readonly AnyRow[],
  context: RuleContext<never>,
): Promise<readonly unknown[]> {
  if ('getAll' in field) return field.getAll(rows, context);
  const values: unknown[] = [];
  for (const row of rows) {
    const value = typeof field === 'function' ? field(row, context) : field.get(row, context);
    values.push(isPromise(value) ? await value : value);
  }
  return values;
}

function project(value: unknown, shape: Shape, field: PlainField, mask: Mask): unknown {
  if (typeof value === 'string') {
    return shape.isDateTime ? CODECS.datetime.show!(value, { type: 'datetime' }) : value;
  }
  if (typeof value !== 'object' || value === null || value instanceof Date) return asText(value);
  if (value instanceof Uint8Array) return toBase64(value);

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
  return value instanceof Uint8Array ? toBase64(value) : asText(value);
}

/** Converts dates and big integers to strings, at any depth. */
function asText(value: unknown): unknown {
  if (typeof value === 'bigint') return String(value);
  if (typeof value !== 'object' || value === null) return value;
  if (value instanceof Date) return dateText(value);
  if (Array.isArray(value)) return value.map(asText);
  if (Object.getPrototypeOf(value) !== Object.prototype) return value;
  return Object.fromEntries(Object.entries(value).map(([name, each]) => [name, asText(each)]));
}
