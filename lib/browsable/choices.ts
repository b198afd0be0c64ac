// The related rows that a form offers to link to. Only a scope says which rows a user may know of,
// so without one there are no choices.

import { codecOf } from '../data/codecs/index.js';
import { relationScope } from '../data/relation-scopes.js';
import type { AnyRow, DataSource, SourceRelation } from '../data/source.js';
import type { APIRequest } from '../http/request.js';
import type { DeclaredField, Definition } from '../serializers/definition.js';
import { asStored, showFields } from '../serializers/output.js';
import { scopedRelations } from '../serializers/source-checks.js';
import { unlessRefused } from '../views/simulated-view.js';

const MAX_CHOICES = 100;

export interface Choices {
  readonly rows: readonly { readonly key: unknown; readonly label: string | undefined }[];
  /** Whether a key that is not among them may be valid too. */
  readonly isOpen: boolean;
}

/** The rows that a field's values must be the keys of. */
interface Target extends Pick<SourceRelation, 'label' | 'source' | 'scope'> {
  readonly key: string;
}

/** `source` is where the serializer's own rows are. */
export async function choicesFor(
  definition: Definition,
  field: DeclaredField,
  source: DataSource | undefined,
  request: APIRequest,
): Promise<Choices | undefined> {
  const targets = targetsOf(definition, field, source).filter(({ scope }) => scope);
  const [first] = targets;
  // A value must be in every scope, which one query can tell only if they are of one source.
  if (!first || targets.some((each) => each.source !== first.source || each.key !== first.key)) {
    return undefined;
  }
  const scopes = await unlessRefused(async () => {
    const all = [];
    for (const target of targets) all.push(await relationScope(target, { request }));
    return all;
  });
  if (!scopes) return undefined;

  const { key } = first;
  const query = { where: { $and: scopes }, order: [key], limit: MAX_CHOICES + 1 };
  const found = await first.source.find(query);
  const rows = found.slice(0, MAX_CHOICES).filter((row) => (row[key] ?? null) !== null);
  const labels = labelsOf(definition, field, rows);
  const info = first.source.field(key)!;
  return {
    rows: rows.map((row, at) => ({
      key: asStored(codecOf(info).show?.(row[key], info) ?? row[key]),
      label: labels[at],
    })),
    isOpen: found.length > MAX_CHOICES || (field.relation?.creates ?? false),
  };
}

function targetsOf(
  { related }: Definition,
  { name, relation: own }: DeclaredField,
  source: DataSource | undefined,
): Target[] {
  if (own) return own.takes === 'keys' ? [{ ...own.relation, key: own.key! }] : [];
  const byForeignKey = scopedRelations(source).flatMap((relation) => {
    const { from, to } = relation.joins[0];
    return from.includes(name) ? [{ ...relation, key: to[from.indexOf(name)]! }] : [];
  });
  const byOption = related
    .filter(([field]) => field === name)
    .map(([, relation]) => ({
      label: `the related "${name}"`,
      source: relation.source as DataSource,
      scope: relation.scope?.bind(relation),
      key: relation.references ?? relation.source.primaryKey,
    }));
  return [...byForeignKey, ...byOption];
}

/** The first text that the field's own serializer shows of each row to every user, if there is any. */
function labelsOf(
  { access }: Definition,
  { name, writeOnly, relation }: DeclaredField,
  rows: readonly AnyRow[],
): (string | undefined)[] {
  const shown = relation?.nesting?.definition;
  if (!shown || writeOnly || access.get(name)?.read) return [];
  const { source } = relation.relation;
  const label = shown.fields.find(
    (each) =>
      !each.writeOnly &&
      !shown.access.get(each.name)?.read &&
      !shown.computed.some(([computed]) => computed === each.name) &&
      source.field(each.name)?.type === 'string',
  )?.name;
  if (label === undefined || label === relation.key) return [];
  return showFields(shown, rows, source, new Set([label])).map(({ [label]: text }) =>
    typeof text === 'string' ? text : undefined,
  );
}
