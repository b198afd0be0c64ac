import type { Table } from 'drizzle-orm';
import { z } from 'zod';
import { DrizzleSource } from './data/drizzle/source.js';
import { type ColumnName, type Generated, readTable } from './data/drizzle/table.js';
import {
  type LooseModelOptions,
  type ModelOptions,
  type Replaced,
  deriveSerializer,
} from './serializers/model/model-serializer.js';
import type {
  ComputedField,
  NestedField,
  Readable,
  Reads,
  Serializer,
  SerializerOptions,
  Writable,
} from './serializers/options.js';
import type { None } from './serializers/serializer.js';

export {
  type DrizzleDatabase,
  DrizzleSource,
  type DrizzleSourceOptions,
} from './data/drizzle/source.js';
export { type TransactionalOptions, transactional } from './data/drizzle/transactional.js';

type Inserted<T extends Table, Field extends string, Schemas> = Pick<
  T['$inferInsert'],
  Exclude<Field, keyof Schemas> & keyof T['$inferInsert']
> &
  Replaced<Schemas>;

type Selected<T extends Table, Field extends string> = Pick<
  T['$inferSelect'],
  Field & ColumnName<T>
>;

/** Bytes are shown as base64. */
type Shown<Row> = { [Name in keyof Row]: Base64<Row[Name]> };
type Base64<Value> = Value extends Uint8Array
  ? string
  : Value extends Uint8Array[]
    ? string[]
    : Value;

/**
 * Derives a serializer from a Drizzle table. Generated and `$onUpdate` columns are read-only, a
 * column that is nullable or has a default is optional, and unique constraints are checked.
 *
 * @example
 * modelSerializer(books, { fields: ['id', 'title', 'ownerId'], readOnly: ['ownerId'] });
 */
export function modelSerializer<
  T extends Table,
  Field extends ColumnName<T>,
  Schemas extends { [Name in keyof Schemas]: Name extends Field ? z.ZodType : never } = None,
  Nested extends Readonly<Record<string, NestedField>> = None,
  ReadOnly extends Field | (keyof Nested & string) = never,
  WriteOnly extends Field | (keyof Nested & string) = never,
  Computed = None,
  Settable extends Field = never,
>(
  table: T,
  options: ModelOptions<Field, Schemas, Settable> &
    Omit<
      SerializerOptions<
        NoInfer<Selected<T, Field>>,
        ReadOnly,
        WriteOnly,
        Computed &
          Readonly<Record<string, ComputedField<T['$inferSelect']> & Reads<ColumnName<T>>>>,
        Nested,
        NoInfer<Omit<Inserted<T, Field, Schemas>, Exclude<Generated<T>, Settable>>>
      >,
      'jsonSchema'
    >,
): Serializer<
  Writable<Inserted<T, Field, Schemas>, Nested, ReadOnly | Exclude<Generated<T>, Settable>>,
  Readable<Shown<Selected<T, Field>>, Nested, WriteOnly, Computed>
> {
  const { info } = readTable(table, 'modelSerializer()');
  return deriveSerializer(info, options as LooseModelOptions, (source) =>
    source instanceof DrizzleSource ? source.$sourceOf(table) : undefined,
  ) as never;
}
