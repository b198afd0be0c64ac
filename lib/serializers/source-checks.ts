// The checks that need a data source. Each makes one lookup for a whole batch.

import { message } from '../core/messages.js';
import { flattened } from '../core/objects.js';
import { ImproperlyConfigured } from '../core/option-validators.js';
import { duplicateMessage } from '../data/constraint-violations.js';
import { type Field, checkRounding } from '../data/fields.js';
import { inexactFields } from '../data/inexact.js';
import { findByKeys } from '../data/lookup.js';
import { relationScope } from '../data/relation-scopes.js';
import {
  type AnyRow,
  type DataSource,
  type SourceRelation,
  keyOf,
  rowKey,
  mayHideRows,
} from '../data/source.js';
import { type Definition, wireName } from './definition.js';
import { echoOf, hasRoundedMember, keepStored } from './unchanged.js';
import { type Candidate, type ValidationRun, pathTo, reject, rowOf } from './validation-state.js';

/** Keeps a write from rounding a value, the client's or a stored one, whatever the schema allows. */
export function checkPrecision(
  definition: Definition,
  batch: Candidate[],
  run: ValidationRun,
): void {
  const source = (definition.source ?? run.context.source) as DataSource | undefined;
  for (const item of batch) {
    keepStored(definition, item);
    if (!source?.$table) continue;
    const { instance, values } = item;
    const data = item.data as AnyRow;
    for (const [name, value] of Object.entries(values)) {
      const field = Object.hasOwn(data, name) ? source.field(name) : undefined;
      const isAltered = instance && inexactFields(instance)?.has(name);
      const problem =
        isAltered && hasRoundedMember(value, instance[name])
          ? message('rounded_member')
          : field && isLimited(field) && checkRounding(field, value);
      if (!problem) continue;
      const isEcho = instance && echoOf(definition, name, data[name], instance);
      if (!isEcho) reject(item, pathTo(item, name), problem, run);
      delete values[name];
    }
  }
}

function isLimited({ precision, $codec, $isDeclared }: Field): boolean {
  return precision !== undefined || ($codec === 'dateObject' && Boolean($isDeclared));
}

export async function checkRelated(
  { related }: Definition,
  batch: Candidate[],
  run: ValidationRun,
): Promise<void> {
  for (const [name, relation] of related) {
    const { source, references: field = source.primaryKey } = relation;
    const references = batch.flatMap((item) => {
      const value = item.values[name] ?? [];
      if (!Array.isArray(value)) return [{ item, id: value, index: [] as number[] }];
      return value.map((id: unknown, index) => ({ item, id, index: [index] }));
    });
    if (references.length === 0) continue;

    const where = await relationScope(
      {
        label: `the related "${name}"`,
        source: source as DataSource,
        scope: relation.scope?.bind(relation),
      },
      run.context,
    );
    const keys = references.map(({ id }) => [id]);
    const found = await findByKeys(source, [field], keys, { where });
    run.context.$noteFound?.(source, flattened(found));
    const isText = ['string', 'uuid'].includes(source.field(field)?.type ?? '');
    for (const [at, { item, id, index }] of references.entries()) {
      const spellings = found[at]!.map((row) => row[field]);
      if (spellings.length === 0) {
        reject(item, [...pathTo(item, name), ...index], message('does_not_exist'), run);
        delete item.values[name];
      } else if (isText && typeof id === 'string' && !spellings.includes(id)) {
        // The referring column may not ignore case, as the lookup did.
        const { values } = item;
        if (index[0] === undefined) values[name] = spellings[0];
        else if (name in values) (values[name] as unknown[])[index[0]] = spellings[0];
      }
    }
  }
}

/** The relations whose scopes limit what a source's own foreign keys may hold. */
export function scopedRelations(source: DataSource | undefined): SourceRelation[] {
  const all = [...(source?.$relations?.values() ?? [])];
  return all.filter((relation) => mayHideRows(relation) && relation.joins[0].isForward);
}

/** A relation's scope binds a foreign key that is written as a plain field too. */
export async function checkForeignKeys(
  source: DataSource,
  batch: Candidate[],
  run: ValidationRun,
): Promise<void> {
  for (const relation of scopedRelations(source)) {
    const { from, to } = relation.joins[0];
    const isChanged = ({ instance, values }: Candidate, name: string): boolean =>
      name in values &&
      (!instance || keyOf(source, [name], instance) !== keyOf(source, [name], values));
    const changing = batch.filter(
      (item) =>
        from.some((name) => isChanged(item, name)) &&
        from.every((name) => rowOf(item)[name] !== null),
    );
    if (changing.length === 0) continue;

    // The rest of a composite key may be yet to come, from the scope or from a hook.
    const known = from.filter((name) => changing.every((item) => rowOf(item)[name] !== undefined));
    const found = await findByKeys(
      relation.source,
      known.map((name) => to[from.indexOf(name)]!),
      changing.map((item) => known.map((name) => rowOf(item)[name])),
      { where: await relationScope(relation, run.context) },
    );
    for (const [at, item] of changing.entries()) {
      if (known.length > 0 && found[at]!.length > 0) continue;
      const name = from.findLast((each) => isChanged(item, each))!;
      reject(item, pathTo(item, name), message('does_not_exist'), run);
      delete item.values[name];
    }
  }
}

/** Concurrent writes can both pass this check. Only the source's own constraint prevents that. */
export async function checkUnique(
  definition: Definition,
  batch: Candidate[],
  run: ValidationRun,
): Promise<void> {
  const source = definition.source ?? run.context.source;
  if (!source && definition.isUniqueImplied) return;
  if (!source) {
    throw new ImproperlyConfigured(
      `${definition.owner} has "unique" fields, and nowhere to look. Give it a "source" option.`,
    );
  }
  const isComparable = (name: string): boolean => (source.field(name)?.type ?? 'other') !== 'other';
  for (const names of definition.unique) {
    if (definition.isUniqueImplied && !names.every(isComparable)) continue;
    const checked = batch
      .filter(
        ({ values, columns, isValid }) =>
          (isValid || names.length === 1) &&
          names.some((name) => name in values || name in columns),
      )
      .map((item) => ({ item, row: rowOf(item) }))
      .filter(({ row }) => names.every((name) => (row[name] ?? null) !== null));
    const keys = checked.map(({ row }) => names.map((name) => row[name]));
    const stored = await findByKeys(source, names, keys);

    const inBatch = new Set<string>();
    for (const [at, { item, row }] of checked.entries()) {
      const key = keyOf(source, names, row);
      const self = item.instance && rowKey(source, item.instance);
      const isOther = (other: AnyRow): boolean =>
        rowKey(source, other) !== self && !run.replaced?.has(rowKey(source, other));
      const isTaken = (self ?? run.replaced) ? stored[at]!.some(isOther) : stored[at]!.length > 0;
      if (inBatch.has(key) || isTaken) {
        const [field, detail] = duplicateMessage(names.map((name) => wireName(definition, name)));
        reject(item, [...item.path, field], detail, run);
      }
      inBatch.add(key);
    }
  }
}
