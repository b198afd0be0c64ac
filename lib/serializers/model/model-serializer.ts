// Derives a serializer from table metadata. Each ORM's entry point has a typed wrapper for it.

import type { z } from 'zod';
import { ImproperlyConfigured, checkOptions } from '../../core/option-validators.js';
import type { Field } from '../../data/fields.js';
import type { DataSource } from '../../data/source.js';
import type { TableInfo } from '../../data/table.js';
import { type LooseOptions, OPTION_NAMES, define, isColumn } from '../define.js';
import { checkField, checkList } from '../definition.js';
import type { Serializer } from '../options.js';
import type { OutputOf } from '../standard-schema.js';
import { encoderOf, roundingRule, schemaOfField } from './column-schemas.js';
import { type SourceOfTable, tableSerializer } from './table-serializer.js';
import { zod } from './zod.js';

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
export interface ModelOptions<Field, Schemas, Writable = never> {
  /** The columns to accept and return. There is no "all", so that a new column never leaks. */
  fields: readonly Field[];
  /** Zod schemas that replace the derived ones, for some of the fields. */
  schemas?: Schemas;
  /** Keys with a default, and `$onUpdate` columns, that a client may set all the same. */
  writable?: readonly Writable[];
}

export type LooseModelOptions = ModelOptions<string, Record<string, z.ZodType>, string> &
  Omit<LooseOptions, 'virtual'> & { virtual?: Record<string, z.ZodType> };

/** With a `source`, the fields have the types that it declares, and it has the relations. */
export function deriveSerializer(
  table: TableInfo,
  options: LooseModelOptions,
  sourceOfTable?: SourceOfTable,
  source?: DataSource,
): Serializer {
  const z = zod();
  const { columns, unique } = table;
  const owner = `The serializer of "${table.name}"`;
  checkOptions(owner, options, ['fields', 'schemas', 'writable', ...OPTION_NAMES]);
  const { fields, schemas = {}, writable = [], virtual = {}, ...common } = options;
  const hasOthers = Object.keys({ ...virtual, ...options.relations }).length > 0;
  if (!(fields instanceof Array) || (fields.length === 0 && !hasOthers)) {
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
  for (const [name, schema] of Object.entries(virtual)) {
    if (columns.has(name)) throw isColumn(owner, name);
    if (schema instanceof z.ZodType) continue;
    throw new ImproperlyConfigured(`${owner} needs a Zod schema as "virtual.${name}".`);
  }
  for (const name of checkList(owner, 'writable', writable)) {
    checkField(owner, 'writable', name, fields);
    if (!columns.get(name)!.isAlwaysGenerated) continue;
    throw new ImproperlyConfigured(
      `${owner} has "${name}" in "writable", but the database always generates it.`,
    );
  }

  // A view's expression has no type but the one that its source declares.
  const fieldFor = (name: string): Field =>
    (table.isView ? source?.field(name) : undefined) ??
    columns.get(name)!.virtual ??
    columns.get(name)!.field;
  const shape = fields.map((name) => {
    const [field, { hasDefault }] = [fieldFor(name), columns.get(name)!];
    // No path or ordering can name a row by its bytes, unless the app says how they are spelt.
    const isBytesKey = field.$codec === 'bytes' && table.primaryKey.join() === name;
    const derived = isBytesKey ? null : schemaOfField(field);
    const schema = schemas[name] ?? (field.nullable || hasDefault ? derived?.optional() : derived);
    if (schema) return [name, schema] as const;
    throw new ImproperlyConfigured(
      `${owner} cannot tell what "${name}" holds. ` +
        (table.isView
          ? `Declare its type in the "fields" of the view's source, and pass that source.`
          : 'Give it one of "schemas".'),
    );
  });
  const generated = fields.filter(
    (name) => table.isView ?? (columns.get(name)!.isGenerated && !writable.includes(name)),
  );
  const readOnly = [...generated, ...[options.readOnly ?? []].flat()];
  const checkable = unique.filter((group) => group.every((name) => fields.includes(name)));
  const definition = define(
    z.object({ ...Object.fromEntries(shape), ...virtual }),
    { ...(source && { source }), ...common, readOnly, virtual: Object.keys(virtual) },
    checkable,
  );

  const byField = <T>(make: (field: Field, replaced?: z.ZodType) => T | undefined): [string, T][] =>
    fields.flatMap((name) => {
      const made = make(fieldFor(name), schemas[name]);
      return made ? [[name, made]] : [];
    });
  // Every column is in the response, even one that is optional in a request.
  const output = { ...definition.documents.output, required: fields };
  return tableSerializer(
    {
      ...definition,
      table,
      documents: { ...definition.documents, output },
      allowBlank: [
        ...definition.allowBlank,
        ...fields.filter((name) => columns.get(name)!.defaultValue === ''),
      ],
      encoders: new Map(byField(encoderOf)),
      rules: [...byField(roundingRule), ...definition.rules],
    },
    { table, derived: new Map(shape.filter(([name]) => !schemas[name])), sourceOfTable },
    source && !options.source
      ? (other) => deriveSerializer(other.$table!, options, sourceOfTable, other)
      : undefined,
  );
}
