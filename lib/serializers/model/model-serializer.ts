// Derives a serializer from table metadata. Each ORM's entry point has a typed wrapper for it.

import { z } from 'zod';
import { ImproperlyConfigured, checkOptions } from '../../core/option-validators.js';
import type { TableInfo } from '../../data/table.js';
import { type LooseOptions, OPTION_NAMES, checkField, define } from '../definition.js';
import type { Serializer } from '../options.js';
import { serializerOf } from '../serializer.js';
import type { OutputOf } from '../standard-schema.js';
import { schemaOfColumn } from './column-schemas.js';

/** The output types of the user's `schemas`. A field is optional if its schema is. */
export type Replaced<Schemas> = {
  -readonly [
    Name in keyof Schemas as undefined extends OutputOf<Schemas[Name]> ? never : Name
  ]: OutputOf<Schemas[Name]>;
} & {
  -readonly [
    Name in keyof Schemas as undefined extends OutputOf<Schemas[Name]> ? Name : never
  ]?: OutputOf<Schemas[Name]>;
};

/** The options that `modelSerializer` adds to those of every serializer. */
export interface ModelOptions<Field, Schemas> {
  /** The columns to accept and return. There is no "all", so that a new column never leaks. */
  fields: readonly Field[];
  /** Zod schemas that replace the derived ones, for some of the fields. */
  schemas?: Schemas;
}

export type LooseModelOptions = ModelOptions<string, Record<string, z.ZodType>> & LooseOptions;

export function deriveSerializer(table: TableInfo, options: LooseModelOptions): Serializer {
  const { columns, unique } = table;
  const owner = `The serializer of "${table.name}"`;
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
    const isRequired = !column.field.nullable && !column.hasDefault;
    const schema = schemas[name] ?? (isRequired ? derived : derived?.optional());
    if (schema) return [name, schema] as const;
    throw new ImproperlyConfigured(
      `${owner} cannot tell what "${name}" holds. Give it one of "schemas".`,
    );
  });
  const generated = fields.filter((name) => columns.get(name)!.isGenerated);
  const readOnly = [...generated, ...[options.readOnly ?? []].flat()];
  const checkable = unique.filter((group) => group.every((name) => fields.includes(name)));
  const definition = define(
    z.object(Object.fromEntries(shape)),
    { ...common, readOnly },
    checkable,
  );

  // Every column is in the response, even one that is optional in a request.
  const output = { ...definition.documents.output, required: fields };
  return serializerOf({ ...definition, documents: { ...definition.documents, output } });
}
