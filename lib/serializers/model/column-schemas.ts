// The Zod schema of each kind of column.

import { z } from 'zod';
import { message } from '../../core/messages.js';
import { READ_TEXT } from '../../data/fields.js';
import type { ValueType } from '../../data/table.js';

/** The schema of a column's values, nullable if the column is. Returns null for an unknown type. */
export function schemaOfColumn(column: ValueType): z.ZodType | null {
  const schema = valueSchema(column);
  return schema && column.field.nullable ? schema.nullable() : schema;
}

function valueSchema({ field, runtimeType, maxLength, item }: ValueType): z.ZodType | null {
  const { type, choices, bits = 64 } = field;
  if (choices) return z.enum(choices);
  if (runtimeType === 'date') return z.date();
  if (runtimeType === 'json') return z.json();
  if (item) {
    const itemSchema = valueSchema(item);
    return itemSchema && z.array(itemSchema);
  }
  switch (type) {
    case 'string':
      return maxLength ? z.string().max(maxLength) : z.string();
    case 'integer':
      return bits === 64
        ? z.int()
        : z
            .int()
            .gte(-(2 ** (bits - 1)))
            .lte(2 ** (bits - 1) - 1);
    case 'number':
      return z.number();
    case 'bigint':
      return z
        .bigint()
        .gte(-(2n ** 63n))
        .lt(2n ** 63n);
    case 'decimal':
      return z.string().regex(/^-?\d+(\.\d+)?$/, message('not_a_decimal'));
    case 'boolean':
      return z.boolean();
    case 'date':
      return z.iso.date();
    case 'datetime':
      // A column with no time zone would drop the offset, and keep the local time.
      return z.iso.datetime({ offset: true }).overwrite((text) => READ_TEXT.datetime(text) ?? text);
    case 'uuid':
      return z.guid();
    case 'other':
      return null;
  }
}
