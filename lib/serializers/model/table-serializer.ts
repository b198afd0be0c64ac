// Adapts the serializer of a table to each validation: to the view's source, and to the stored row.

import type { z } from 'zod';
import { memoize } from '../../core/memoize.js';
import { ImproperlyConfigured } from '../../core/option-validators.js';
import { isStorable } from '../../core/text.js';
import { checkDeclared } from '../../data/fields.js';
import type { AnyRow, AnySource, DataSource } from '../../data/source.js';
import type { TableInfo } from '../../data/table.js';
import { type Definition, adapted, definitions } from '../definition.js';
import type { Serializer } from '../options.js';
import { serializerOf } from '../serializer.js';
import { echoOf } from '../unchanged.js';
import { refusing } from './column-schemas.js';

/** Returns a source of the serializer's table, in the database of another table's source. */
export type SourceOfTable = (other: AnySource) => AnySource | undefined;

interface Model {
  readonly table: TableInfo;
  /** The schemas of the fields that have none of the user's own. */
  readonly derived: ReadonlyMap<string, z.ZodType>;
  readonly sourceOfTable: SourceOfTable | undefined;
}

/** `rederive` is for a serializer that was made of a source, whose relations are its own. */
export function tableSerializer(
  plain: Definition,
  model: Model,
  rederive?: (source: DataSource) => Serializer,
): Serializer {
  const forSource = memoize((given: AnySource): Definition => {
    const isCopy = given !== base.source && (given as DataSource).$table?.name === model.table.name;
    if (rederive && isCopy) return adapted(definitions.get(rederive(given as DataSource))!, given);
    const source = base.source ?? given;
    return isOfTable(source, model.table)
      ? withDeclared(withKept, source)
      : withOwnSource(withKept, source, model);
  });
  const withKept: Definition = {
    ...plain,
    keptFields: (data, instance, source) => keptFields(plain, model, data, instance, source),
  };
  const own = plain.source && isOfTable(plain.source, model.table) ? plain.source : undefined;
  const base: Definition = { ...(own ? withDeclared(withKept, own) : withKept), forSource };
  return serializerOf(base);
}

/** A source that names no table stands in for it. One with the same name may be a tenant's copy. */
function isOfTable(source: AnySource, { name }: TableInfo): boolean {
  return ((source as DataSource).$table?.name ?? name) === name;
}

/** Adds a rule for each field whose type the source declares. */
function withDeclared(definition: Definition, source: AnySource): Definition {
  const rules = definition.fields.flatMap(({ name, nested, relation }) => {
    const field = source.field(name);
    if (nested || relation || !field?.$isDeclared) return [];
    return [[name, refusing((value) => checkDeclared(field, value))] as const];
  });
  return rules.length > 0 ? { ...definition, rules: [...rules, ...definition.rules] } : definition;
}

/** Makes `unique` look in the serializer's table, when the view's source is that of another. */
function withOwnSource(definition: Definition, other: AnySource, model: Model): Definition {
  if (definition.source || definition.unique.length === 0) return definition;
  const { name, dialect, primaryKey } = model.table;
  const canOpen = primaryKey.length === 1 && (other as DataSource).$table!.dialect === dialect;
  const source = canOpen ? model.sourceOfTable?.(other) : undefined;
  if (source) return { ...definition, source };
  if (definition.isUniqueImplied) return { ...definition, unique: [] };
  throw new ImproperlyConfigured(
    `${definition.owner} has "unique" fields, and the view's source is not that of "${name}". ` +
      'Give it a "source" option.',
  );
}

/**
 * The fields that an update sends back as they were shown, though they would be refused as input:
 * another program stored them. They are left as they are, so that the rest of the row can be edited.
 */
function keptFields(
  definition: Definition,
  { derived }: Model,
  data: AnyRow,
  instance: AnyRow,
  source: AnySource | undefined,
): string[] {
  const isKept = ({ name, readOnly }: Definition['fields'][number]): boolean => {
    const [sent, schema] = [data[name], derived.get(name)];
    const echo = readOnly ? undefined : echoOf(definition, name, sent, instance);
    if (echo !== 'exact' || !schema) return echo === 'lossy';

    const field = source?.field(name);
    if (sent === null) return field?.nullable === false;
    if (typeof sent === 'string' && !isStorable(sent)) return true;
    return (
      !schema.safeParse(sent).success || Boolean(field?.$isDeclared && checkDeclared(field, sent))
    );
  };
  return definition.fields.filter(isKept).map(({ name }) => name);
}
