// Applies a field's codec. Values are checked before any query, as databases throw on a mismatch.

import { dateText } from '../core/exact-dates.js';
import { message } from '../core/messages.js';
import { ImproperlyConfigured, checkInteger } from '../core/option-validators.js';
import { isDate } from '../core/realms.js';
import { ValidationError } from '../http/exceptions.js';
import type { Field, FieldType, Scalar } from './codecs/codec.js';
import { codecOf } from './codecs/index.js';

export type { Field, FieldType, Scalar };

/** Fields as a user declares them, by name. */
export type FieldDeclarations<Name extends string = string> = {
  readonly [N in Name]?: FieldType | Field;
};

const TYPES: readonly FieldType[] = [
  ...(['string', 'integer', 'number', 'bigint', 'decimal', 'boolean'] as const),
  ...(['date', 'datetime', 'uuid', 'other'] as const),
];
const SCALAR_TYPES = ['string', 'number', 'bigint', 'boolean'];

/** The fields that a source's `fields` option declares, each expanded to a `Field`. */
export function declaredFields(owner: string, declarations: object = {}): [string, Field][] {
  return Object.entries(declarations as FieldDeclarations).map(([name, declared]) => {
    const field = typeof declared === 'string' ? { type: declared } : declared;
    if (!field || !TYPES.includes(field.type)) {
      throw new ImproperlyConfigured(
        `${owner} gives "${name}" the type "${field?.type}". The types are ${TYPES.join(', ')}.`,
      );
    }
    for (const option of ['precision', 'scale'] as const) {
      if (field[option] !== undefined) checkInteger(owner, `${name}.${option}`, field[option], 0);
    }
    return [name, { ...field, $isDeclared: true }];
  });
}

/** The error message for a value that `toScalar` rejected. */
export function expectation(field: Field): string {
  const { choices } = field;
  return choices ? message('expected_choice', { choices }) : codecOf(field).expected(field);
}

/** Converts a value to the field's type. Returns undefined if it is not valid for it. */
export function toScalar(field: Field, value: unknown): Scalar | undefined {
  const { choices } = field;
  if (field.type === 'integer' && Number.isInteger(value) && !choices) return value as number;
  // A number this large has been rounded, and may now be the key of another row.
  if (field.type === 'bigint' && typeof value === 'number' && !Number.isSafeInteger(value)) return;
  const text = textOf(field, value);
  if (text === undefined || choices?.some((choice) => String(choice) === text) === false) {
    return undefined;
  }
  return codecOf(field).parse?.(text, field);
}

function textOf({ type }: Field, value: unknown): string | undefined {
  if (isDate(value)) return dateText(value)?.slice(0, type === 'date' ? 10 : undefined);
  return SCALAR_TYPES.includes(typeof value) ? String(value) : undefined;
}

/** Whether a value is a scalar or a Date, and stands for something: NaN does not. */
export function isComparable(value: unknown): boolean {
  if (isDate(value)) return !Number.isNaN(value.getTime());
  return SCALAR_TYPES.includes(typeof value) && !Number.isNaN(value);
}

/**
 * The error message for text or a number that is not of its field's declared type. Other values
 * belong to the app, or to a custom column type, and are not judged.
 */
export function checkDeclared(field: Field, value: unknown): string | undefined {
  if (field.type === 'other') return undefined;
  const isNumeric = ['integer', 'number', 'bigint', 'decimal', 'boolean'].includes(field.type);
  if (typeof value !== 'string' && !(typeof value === 'number' && isNumeric)) return undefined;
  if (toScalar(field, value) === undefined) return expectation(field);
  return field.precision === undefined ? undefined : checkRounding(field, value);
}

/** Throws a 400 for values that their declared fields refuse, as a database does for its types. */
export function enforceDeclared(declared: readonly [string, Field][], values: object): void {
  for (const [name, field] of declared) {
    const error = checkDeclared(field, (values as Record<string, unknown>)[name]);
    if (error) throw new ValidationError({ [name]: error });
  }
}

/** The error message for a number or a time that the field would round. */
export function checkRounding(field: Field, value: unknown): string | undefined {
  if (field.type === 'string' || toScalar(field, value) === undefined) return undefined;
  const codec = codecOf(field);
  const isTimeOfDay = field.$codec === 'dateObject' && !codec.accept!(value, field);
  return isTimeOfDay ? codec.expected(field) : codec.check?.(value, field);
}

/** A canonical string, which two values of a field share if they are equal. */
export function identityOf(field: Field = { type: 'string' }, value: unknown): string {
  const scalar = toScalar(field, value);
  if (scalar === undefined) {
    return typeof value === 'bigint' ? String(value) : JSON.stringify(value);
  }
  return codecOf(field).identity?.(scalar, field) ?? String(scalar);
}
