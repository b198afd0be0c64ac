// The checks that need a data source. Each makes one lookup for a whole batch.

import { message } from '../core/messages.js';
import { ImproperlyConfigured } from '../core/option-validators.js';
import { duplicateMessage } from '../data/constraint-violations.js';
import { type Field, checkRounding } from '../data/fields.js';
import { inexactFields } from '../data/inexact.js';
import { findByKeys } from '../data/lookup.js';
import { type AnyRow, type DataSource, keyOf } from '../data/source.js';
import { type Definition, relationScope } from './definition.js';
import { echoOf, hasRoundedMember, keepStored } from './unchanged.js';
import { type Candidate, type ValidationRun, reject } from './validation-state.js';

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
      if (!isEcho) reject(item, [...item.path, name], problem, run);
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

    const where = await relationScope(relation, run.context);
    const keys = references.map(({ id }) => [id]);
    const found = await findByKeys(source, [field], keys, { where });
    const isText = ['string', 'uuid'].includes(source.field(field)?.type ?? '');
    for (const [at, { item, id, index }] of references.entries()) {
      const spellings = found[at]!.map((row) => row[field]);
      if (spellings.length === 0) {
        reject(item, [...item.path, name, ...index], message('does_not_exist'), run);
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
        ({ values, isValid }) =>
          (isValid || names.length === 1) && names.some((name) => name in values),
      )
      .map((item) => ({ item, row: { ...item.instance, ...item.values } }))
      .filter(({ row }) => names.every((name) => (row[name] ?? null) !== null));
    const keys = checked.map(({ row }) => names.map((name) => row[name]));
    const stored = await findByKeys(source, names, keys);

    const inBatch = new Set<string>();
    for (const [at, { item, row }] of checked.entries()) {
      const key = keyOf(source, names, row);
      const self = item.instance && keyOf(source, [source.primaryKey], item.instance);
      const isOther = (other: AnyRow): boolean =>
        keyOf(source, [source.primaryKey], other) !== self;
      if (inBatch.has(key) || stored[at]!.some(isOther)) {
        const [field, detail] = duplicateMessage(names);
        reject(item, [...item.path, field], detail, run);
      }
      inBatch.add(key);
    }
  }
}
