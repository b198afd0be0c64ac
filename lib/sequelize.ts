import type { Attributes, CreationAttributes, Model, ModelStatic } from 'sequelize';
import type { z } from 'zod';
import { checkedModel } from './data/sequelize/internals.js';
import type { ModelRow, Plain } from './data/sequelize/rows.js';
import { SequelizeSource, sourceOf } from './data/sequelize/source.js';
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

export { scopeRelations } from './data/sequelize/relations.js';
// A module that exports its views can name their types only if it can name both of these.
export type { ModelRelations, ModelRow } from './data/sequelize/rows.js';
export { SequelizeSource, type SequelizeSourceOptions } from './data/sequelize/source.js';
export { transactional } from './data/sequelize/transactional.js';
export type { TransactionalOptions } from './data/sql/database.js';

// These are not imported: a user's declarations can spell out only a type that no module exports.

/** No additional fields. */
type None = Record<never, never>;

type Values<M extends Model> = Plain<Attributes<M>>;
type Name<M extends Model> = keyof Values<M> & string;
type Created<M extends Model> = Plain<CreationAttributes<M>>;

/** A class does not tell which attributes are generated, so those with the usual names are taken to be. */
type Generated<M extends Model> = {
  [Each in 'id' | 'createdAt' | 'updatedAt' | 'deletedAt']: Each extends keyof Created<M>
    ? undefined extends Created<M>[Each]
      ? Each
      : never
    : never;
}['id' | 'createdAt' | 'updatedAt' | 'deletedAt'];

type Input<
  M extends Model,
  Field extends string,
  Schemas,
  Settable,
  Relations,
  Virtual,
> = RelationInput<
  Omit<
    Pick<Created<M>, Exclude<Field, keyof Schemas> & keyof Created<M>> &
      Replaced<Schemas> &
      Replaced<Virtual>,
    Exclude<Generated<M>, Settable>
  >,
  ModelRow<M>,
  Relations
>;

type Selected<M extends Model, Field extends string> = Pick<Values<M>, Field & Name<M>>;

/** Bytes are shown as base64. */
type Shown<Row> = { [Key in keyof Row]: Base64<Row[Key]> };
type Base64<Value> = Value extends Uint8Array ? string : Value;

/**
 * Derives a serializer from a Sequelize model, or from its source. Generated keys, timestamps and the
 * version are read-only, an attribute that allows null or has a default is optional, and unique
 * constraints are checked.
 *
 * @example
 * modelSerializer(Book, { fields: ['id', 'title'], relations: { author: { writable: true } } });
 */
export function modelSerializer<
  M extends Model,
  Field extends Name<M>,
  Schemas extends { [Key in keyof Schemas]: Key extends Field ? z.ZodType : never } = None,
  Nested extends Readonly<Record<string, NestedField>> = None,
  ReadOnly extends Field | (keyof Nested & string) = never,
  WriteOnly extends Field | ((keyof Nested | keyof Relations) & string) = never,
  Computed = None,
  Settable extends Field = never,
  const Relations extends RelationFields<ModelRow<M>, Relations> = None,
  Virtual extends Readonly<Record<string, z.ZodType>> = None,
  const Renamed extends Readonly<Record<string, string>> = None,
  Restricted extends string = never,
  ComputedName extends string = never,
>(
  from: ModelStatic<M> | SequelizeSource<M>,
  options: ModelOptions<Field, Schemas, Settable> &
    Omit<
      SerializerOptions<
        NoInfer<Selected<M, Field>>,
        ReadOnly,
        WriteOnly,
        Computed &
          Readonly<Record<string, ComputedField<NoInfer<Values<M>>> & Reads<NoInfer<Name<M>>>>>,
        Nested,
        NoInfer<Input<M, Field, Schemas, Settable, Relations, Virtual>>
      >,
      'jsonSchema'
    > &
    FieldOptions<
      NoInfer<Values<M>>,
      Writable<Input<M, Field, Schemas, Settable, Relations, Virtual>, Nested, ReadOnly>,
      Relations,
      Renamed,
      Restricted,
      ComputedName,
      Field | keyof Nested | keyof Relations | keyof Virtual
    > & {
      /** Fields that are validated, and neither stored nor shown. The model knows nothing of them. */
      virtual?: Virtual;
    },
): Extended<
  Writable<Input<M, Field, Schemas, Settable, Relations, Virtual>, Nested, ReadOnly>,
  Readable<Shown<Selected<M, Field>>, Nested, WriteOnly, Computed>,
  {
    row: ModelRow<M>;
    relations: Relations;
    virtual: keyof Virtual;
    writeOnly: WriteOnly;
    renamed: Renamed;
    restricted: Restricted;
  }
> {
  const source =
    from instanceof SequelizeSource
      ? (from as unknown as DataSource)
      : sourceOf(checkedModel(from, 'modelSerializer()'));
  return deriveSerializer(source.$table!, options as LooseModelOptions, undefined, source) as never;
}
