import type { Table } from 'drizzle-orm';
import type { z } from 'zod';
import { DrizzleSource } from './data/drizzle/source.js';
import { type ColumnName, type Selectable, readTable } from './data/drizzle/table.js';
import type { DataSource } from './data/source.js';
import type {
  Extended,
  FieldOptions,
  RelationFields,
  RelationInput,
} from './serializers/field-options.js';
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
  SerializerOptions,
  Writable,
} from './serializers/options.js';

export {
  type DrizzleDatabase,
  DrizzleSource,
  type DrizzleSourceOptions,
} from './data/drizzle/source.js';
// A module that exports its sources can then name their types, though it imports only this one.
export type { Linking } from './data/links.js';
export type { RelatedRow } from './data/related-sources.js';
export { drizzleSources } from './data/drizzle/sources.js';
export { type TransactionalOptions, transactional } from './data/drizzle/transactional.js';

// These are not imported: a user's declarations can spell out only a type that no module exports.

/** No additional fields. */
type None = Record<never, never>;

/** The names of the generated columns, which a client cannot set. */
type Generated<T> = T extends Table ? GeneratedIn<T> : never;

type GeneratedIn<T extends Table> = {
  // Only the undocumented `_` has these flags as types. `$inferInsert` allows a key with a default.
  [Name in keyof T['_']['columns']]: T['_']['columns'][Name]['_'] extends
    { isPrimaryKey: true; hasDefault: true } | { identity: string } | { generated: object | true }
    ? Name
    : never;
}[keyof T['_']['columns']] &
  string;

/** Nothing can be inserted into a view. */
type InsertOf<T> = T extends Table ? T['$inferInsert'] : None;

type Inserted<T extends Selectable, Field extends string, Schemas> = Pick<
  InsertOf<T>,
  Exclude<Field, keyof Schemas> & keyof InsertOf<T>
> &
  Replaced<Schemas>;

type Input<
  T extends Selectable,
  Field extends string,
  Schemas,
  Settable,
  Row,
  Relations,
  Virtual,
> = RelationInput<
  Omit<Inserted<T, Field, Schemas> & Replaced<Virtual>, Exclude<Generated<T>, Settable>>,
  Row,
  Relations
>;

type Selected<T extends Selectable, Field extends string> = Pick<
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
 * Derives a serializer from a Drizzle table or view or, to show relations, from its source. Generated and `$onUpdate` columns are read-only, a
 * column that is nullable or has a default is optional, and unique constraints are checked.
 *
 * @example
 * modelSerializer(books, { fields: ['id', 'title', 'ownerId'], readOnly: ['ownerId'] });
 */
export function modelSerializer<
  T extends Selectable,
  Field extends ColumnName<T>,
  Schemas extends { [Name in keyof Schemas]: Name extends Field ? z.ZodType : never } = None,
  Nested extends Readonly<Record<string, NestedField>> = None,
  ReadOnly extends Field | (keyof Nested & string) = never,
  WriteOnly extends Field | ((keyof Nested | keyof Relations) & string) = never,
  Computed = None,
  Settable extends Field = never,
  Row extends object = T['$inferSelect'],
  const Relations extends RelationFields<Row, Relations> = None,
  Virtual extends Readonly<Record<string, z.ZodType>> = None,
  const Renamed extends Readonly<Record<string, string>> = None,
  Restricted extends string = never,
  ComputedName extends string = never,
>(
  from: T | DrizzleSource<T, Row>,
  options: ModelOptions<Field, Schemas, Settable> &
    Omit<
      SerializerOptions<
        NoInfer<Selected<T, Field>>,
        ReadOnly,
        WriteOnly,
        Computed &
          Readonly<Record<string, ComputedField<T['$inferSelect']> & Reads<ColumnName<T>>>>,
        Nested,
        NoInfer<Input<T, Field, Schemas, Settable, Row, Relations, Virtual>>
      >,
      'jsonSchema'
    > &
    FieldOptions<
      NoInfer<T['$inferSelect']>,
      Writable<Input<T, Field, Schemas, Settable, Row, Relations, Virtual>, Nested, ReadOnly>,
      Relations,
      Renamed,
      Restricted,
      ComputedName,
      Field | keyof Nested | keyof Relations | keyof Virtual
    > & {
      /** Fields that are validated, and neither stored nor shown, such as a password. */
      virtual?: Virtual;
    },
): Extended<
  Writable<Input<T, Field, Schemas, Settable, Row, Relations, Virtual>, Nested, ReadOnly>,
  Readable<Shown<Selected<T, Field>>, Nested, WriteOnly, Computed>,
  {
    row: Row;
    relations: Relations;
    virtual: keyof Virtual;
    writeOnly: WriteOnly;
    renamed: Renamed;
    restricted: Restricted;
  }
> {
  const source = from instanceof DrizzleSource ? (from as DrizzleSource<Selectable>) : undefined;
  const table = source?.$selectable ?? (from as Selectable);
  return deriveSerializer(
    readTable(table, 'modelSerializer()').info,
    options as LooseModelOptions,
    (other) => (other instanceof DrizzleSource ? other.$sourceOf(table) : undefined),
    source as DataSource | undefined,
  ) as never;
}
