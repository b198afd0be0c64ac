// What a row has in its relations now, in the form that validated values have.

import type { AnyRow } from '../data/source.js';
import type { Definition } from './definition.js';
import { storedRelated } from './saving/entries.js';
import type { Candidate, ValidationRun } from './validation-state.js';

/** The columns of a stored row that its serializer declares. */
export function declaredValues({ fields }: Definition, row: AnyRow): AnyRow {
  const stored = fields.filter(({ name, relation }) => !relation && row[name] !== undefined);
  return Object.fromEntries(stored.map(({ name }) => [name, row[name]]));
}

/** For each update, the writable relations that it leaves alone, which a rule across fields needs. */
export async function unsentRelations(
  { fields }: Definition,
  batch: readonly Candidate[],
  { context }: ValidationRun,
): Promise<AnyRow[]> {
  const results = batch.map((): AnyRow => ({}));
  for (const { name, relation: field } of fields) {
    if (!field?.takes) continue;
    const { relation, takes, key, nesting, ordering } = field;
    const rows = batch.map(({ instance, values }) => (name in values ? undefined : instance));
    for (const [at, related] of (
      await storedRelated(relation, rows, context, { ordering })
    ).entries()) {
      if (!rows[at]) continue;
      const values = related.map((row) =>
        takes === 'keys' ? row[key!] : declaredValues(nesting!.definition!, row),
      );
      results[at]![name] = relation.many ? values : (values[0] ?? null);
    }
  }
  return results;
}
