// Presents a field's codec to a serializer: as a Zod schema, an encoder for output and a rule.

import type { z } from 'zod';
import { message } from '../../core/messages.js';
import { isBytes } from '../../core/realms.js';
import type { Codec, ValueSchema } from '../../data/codecs/codec.js';
import { codecOf } from '../../data/codecs/index.js';
import { type Field, checkRounding } from '../../data/fields.js';
import { ValidationError } from '../../http/exceptions.js';
import type { Rule } from '../definition.js';
import { asStored, bySchema } from '../output.js';
import { NATIVE } from '../standard-schema.js';
import { zod } from './zod.js';

/** The schema of a field's values, nullable if the field is. Returns null for an unknown type. */
export function schemaOfField(field: Field): z.ZodType | null {
  const schema = valueSchema(field);
  return schema && field.nullable ? schema.nullable() : schema;
}

function valueSchema(field: Field): z.ZodType | null {
  const z = zod();
  if (field.choices) return z.enum(field.choices);
  if (field.$codec === 'json') return z.json();
  const codec = codecOf(field);
  if (codec.accept) return accepting(codec, field);

  const item = field.$item && valueSchema(field.$item);
  const schema = item ? z.array(item) : primitive(codec.schema(field));
  if (!schema || !codec.check) return schema;
  return schema.check(({ value, issues }) => {
    const error = issues.length === 0 && codec.check!(value, field);
    if (error) issues.push({ code: 'custom', message: error, input: value });
  });
}

/** Zod's own schemas are faster than a transform, and have more specific messages. */
function primitive({ type, maxLength, minimum, maximum }: ValueSchema): z.ZodType | null {
  const z = zod();
  if (type === 'string') return maxLength ? z.string().max(maxLength as number) : z.string();
  if (type === 'number') return z.number();
  if (type === 'boolean') return z.boolean();
  if (type !== 'integer') return null;
  return maximum
    ? z
        .int()
        .gte(minimum as number)
        .lte(maximum as number)
    : z.int();
}

function accepting(codec: Codec, field: Field): z.ZodType {
  const convert = zod()
    .unknown()
    .transform((sent, { issues }) => {
      const value = sent === undefined || sent === null ? undefined : codec.accept!(sent, field);
      const invalid = (): string =>
        sent === undefined ? message('required') : codec.expected(field);
      const error = value === undefined ? invalid() : codec.check?.(sent, field);
      if (error) issues.push({ code: 'custom', message: error, input: sent });
      return value;
    });
  // The mark tells a form that blank text is no value of the type.
  return convert.meta({ ...codec.schema(field), [NATIVE]: 'codec' });
}

/** Converts a row's value for output, where the field's schema does not say all about that. */
export function encoderOf(
  field: Field,
  replaced?: z.ZodType,
): ((value: unknown) => unknown) | undefined {
  if (replaced) {
    // Bytes have no JSON form, so a schema that decodes them from text also encodes them.
    const z = zod();
    let inner: unknown = replaced;
    while (inner instanceof z.ZodOptional || inner instanceof z.ZodNullable) inner = inner.unwrap();
    if (!(inner instanceof z.ZodCodec)) return field.type === 'other' ? bySchema : undefined;
    return (value) => (isBytes(value) ? replaced.safeEncode(value).data : undefined);
  }
  const codec = codecOf(field);
  if (!codec.show && field.type !== 'other') return undefined;
  return (value) => asStored(codec.show ? codec.show(value, field) : value);
}

/** A schema that replaces the derived one must not let the column round a number or a time. */
export function roundingRule(field: Field, replaced?: z.ZodType): Rule | undefined {
  if (!replaced || !['number', 'decimal', 'date', 'datetime'].includes(field.type)) return;
  // A default such as the current time is not the client's to correct.
  if (field.type.startsWith('date') && replaced instanceof zod().ZodDefault) return;
  return refusing((value) => checkRounding(field, value));
}

/** The rule that rejects a value for which `check` returns a message. */
export function refusing(check: (value: unknown) => string | undefined): Rule {
  return (value) => {
    const error = check(value);
    if (error) throw new ValidationError(error);
  };
}
