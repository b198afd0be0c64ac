// The Zod schema of each kind of column.

import type { Column } from 'drizzle-orm';
import { z } from 'zod';
import { message } from '../../core/messages.js';
import { fieldOfColumn } from '../../data/drizzle/columns.js';
import { type Field, READ_TEXT } from '../../data/fields.js';

/** The schema of a column's values, null included; null if its type is one that we cannot tell. */
export function schemaOfColumn(column: Column): z.ZodType | null {
  const schema = valueSchema(column, fieldOfColumn(column));
  return schema && !column.notNull ? schema.nullable() : schema;
}

function valueSchema(column: Column, { type, choices, bits = 64 }: Field): z.ZodType | null {
  const { length, baseColumn } = column as { length?: number; baseColumn?: Column };
  if (choices) return z.enum(choices);
  if (column.dataType === 'date') return z.date();
  if (column.dataType === 'json') return z.json();
  if (baseColumn) {
    const item = valueSchema(baseColumn, fieldOfColumn(baseColumn));
    return item && z.array(item);
  }
  switch (type) {
    case 'string':
      return length ? z.string().max(length) : z.string();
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
