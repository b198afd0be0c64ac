import { type Table, getTableName } from 'drizzle-orm';
import { z } from 'zod';
import { ImproperlyConfigured, checkOptions } from '../../core/option-validators.js';
import { describeTable, isGenerated } from '../../data/drizzle/columns.js';
import { type LooseOptions, OPTION_NAMES, checkField, define } from '../definition.js';
import type {
  ComputedField,
  NestedField,
  Readable,
  Reads,
  Serializer,
  SerializerOptions,
  Writable,
} from '../options.js';
import { type None, serializerOf } from '../serializer.js';
import type { OutputOf } from '../standard-schema.js';
import { schemaOfColumn } from './column-schemas.js';

type ColumnName<T extends Table> = keyof T['$inferSelect'] & string;

/** The columns that the database fills in, and that a client cannot. */
type Generated<T extends Table> = {
  [Name in keyof T['_']['columns']]: T['_']['columns'][Name]['_'] extends
    { isPrimaryKey: true; hasDefault: true } | { identity: string } | { generated: object }
    ? Name
    : never;
}[keyof T['_']['columns']] &
  string;

/** What a schema of the user's gives for a field, which may be undefined if it is optional. */
type Replaced<Schemas> = {
  -readonly [
    Name in keyof Schemas as undefined extends OutputOf<Schemas[Name]> ? never : Name
  ]: OutputOf<Schemas[Name]>;
} & {
  -readonly [
    Name in keyof Schemas as undefined extends OutputOf<Schemas[Name]> ? Name : never
  ]?: OutputOf<Schemas[Name]>;
};

type Inserted<T extends Table, Field extends string, Schemas> = Pick<
  T['$inferInsert'],
  Exclude<Field, keyof Schemas> & keyof T['$inferInsert']
> &
  Replaced<Schemas>;

type Selected<T extends Table, Field extends string> = Pick<
  T['$inferSelect'],
  Field & ColumnName<T>
>;

/** What `modelSerializer` takes besides the options of any serializer. */
export interface ModelOptions<Field, Schemas> {
  /** The columns to take and to show. There is no "all", so that a new column never leaks. */
  fields: readonly Field[];
  /** Zod schemas to use for some of them, in place of those that follow from the columns. */
  schemas?: Schemas;
}

/**
 * Derives a serializer from a Drizzle table. Generated columns are read-only, a column with a
 * default or that can be null is optional, and the table's unique constraints are checked.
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
>(
  table: T,
  options: ModelOptions<Field, Schemas> &
    Omit<
      SerializerOptions<
        NoInfer<Selected<T, Field>>,
        ReadOnly,
        WriteOnly,
        Computed &
          Readonly<Record<string, ComputedField<T['$inferSelect']> & Reads<ColumnName<T>>>>,
        Nested,
        NoInfer<Omit<Inserted<T, Field, Schemas>, Generated<T>>>
      >,
      'jsonSchema'
    >,
): Serializer<
  Writable<Inserted<T, Field, Schemas>, Nested, ReadOnly | Generated<T>>,
  Readable<Selected<T, Field>, Nested, WriteOnly, Computed>
> {
  return derive(table, options as Parameters<typeof derive>[1]) as never;
}

function derive(
  table: Table,
  options: ModelOptions<string, Record<string, z.ZodType>> & LooseOptions,
): Serializer {
  const { columns, unique } = describeTable(table, 'modelSerializer()');
  const owner = `The serializer of "${getTableName(table)}"`;
  checkOptions(owner, options, ['fields', 'schemas', ...OPTION_NAMES]);
  const { fields, schemas = {}, ...common } = options;
  if (!(fields instanceof Array) || fields.length === 0) {
    throw new ImproperlyConfigured(
      `${owner} needs "fields": a list of the columns to take and to show.`,
    );
  }
  for (const name of fields) checkField(owner, 'fields', name, [...columns.keys()]);
  for (const [name, schema] of Object.entries(schemas)) {
    checkField(owner, 'schemas', name, fields);
    if (!(schema instanceof z.ZodType)) {
      throw new ImproperlyConfigured(`${owner} needs a Zod schema as "schemas.${name}".`);
    }
  }

  const shape = fields.map((name) => {
    const column = columns.get(name)!;
    const derived = schemaOfColumn(column);
    const schema =
      schemas[name] ?? (column.notNull && !column.hasDefault ? derived : derived?.optional());
    if (schema) return [name, schema] as const;
    throw new ImproperlyConfigured(
      `${owner} cannot tell what "${name}" holds. Give it one of "schemas".`,
    );
  });
  const generated = fields.filter((name) => isGenerated(columns.get(name)!));
  const readOnly = [...generated, ...[options.readOnly ?? []].flat()];
  const checkable = unique.filter((group) => group.every((name) => fields.includes(name)));
  const definition = define(
    z.object(Object.fromEntries(shape)),
    { ...common, readOnly },
    checkable,
  );

  // A column is in every row, even one that a client need not send.
  const output = { ...definition.documents.output, required: fields };
  return serializerOf({ ...definition, documents: { ...definition.documents, output } });
}
