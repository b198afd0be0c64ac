// Turns rows into output, a batch at a time. Only declared fields are copied, at every depth.

import { isPromise } from '../core/awaitable.js';
import { dateText } from '../core/exact-dates.js';
import { memoize } from '../core/memoize.js';
import { isRecord } from '../core/objects.js';
import { ImproperlyConfigured } from '../core/option-validators.js';
import { CODECS } from '../data/codecs/index.js';
import { toBase64 } from '../data/codecs/structures.js';
import type { AnyRow } from '../data/source.js';
import { type Definition, type Nesting, ruleContext } from './definition.js';
import type { ComputedField, RuleContext, SerializerContext } from './options.js';
import type { Shape } from './shape.js';

const plainFields = memoize(({ fields, shapes, encoders }: Definition) =>
  fields
    .filter(({ writeOnly, nested }) => !writeOnly && !nested)
    .map(({ name }) => ({ name, shape: shapes.output.member(name), encode: encoders?.get(name) })),
);

export async function representRows(
  definition: Definition,
  rows: readonly AnyRow[],
  context: SerializerContext,
): Promise<AnyRow[]> {
  const fields = plainFields(definition);
  const results = rows.map((row) => {
    const result: AnyRow = {};
    for (const { name, shape, encode } of fields) {
      const value = row[name];
      if (value === undefined) continue;
      const encoded = value === null ? undefined : encode?.(value);
      result[name] = encoded === undefined ? project(value, shape, name) : encoded;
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

function project(value: unknown, shape: Shape, field: string): unknown {
  if (typeof value === 'string') {
    return shape.isDateTime ? CODECS.datetime.show!(value, { type: 'datetime' }) : value;
  }
  if (typeof value !== 'object' || value === null || value instanceof Date) return asText(value);
  if (value instanceof Uint8Array) return toBase64(value);

  const { types, names } = shape;
  if (Array.isArray(value) && (types.size === 0 || types.has('array'))) {
    return value.map((item) => project(item, shape.item, field));
  }
  if (isRecord(value) && types.has('object')) {
    const keys = shape.others === 'kept' ? Object.keys(value) : names!;
    const present = keys.filter((name) => value[name] !== undefined);
    return Object.fromEntries(
      present.map((name) => [name, project(value[name], shape.member(name), field)]),
    );
  }
  if (types.size === 0) return asText(value);

  // Such as the id and decimal classes of database drivers.
  const scalar = (value as { toJSON?(): unknown }).toJSON?.();
  if (scalar !== undefined && typeof scalar !== 'object') return scalar;
  throw new ImproperlyConfigured(
    `The field "${field}" holds an object or a list where its schema has none, so it is not shown. ` +
      'Declare its members in the schema, or use "nested".',
  );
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
