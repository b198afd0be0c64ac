// Validates a relation that a client writes by key: an id, a natural key, or a list of either.

import { message } from '../core/messages.js';
import { flattened, isRecord } from '../core/objects.js';
import { codecOf } from '../data/codecs/index.js';
import { type Field, expectation, toScalar } from '../data/fields.js';
import { findByKeys } from '../data/lookup.js';
import { loadRelated } from '../data/related-rows.js';
import { relationScope } from '../data/relation-scopes.js';
import { type AnyRow, mayHideRows } from '../data/source.js';
import { DEFAULT_LIMITS } from '../http/limits.js';
import { type Definition, type RelationField, wireName } from './definition.js';
import { trims } from './trimming.js';
import {
  type Candidate,
  type Path,
  type ValidationRun,
  pathTo,
  reject,
} from './validation-state.js';

/** What one object has sent for a relation: a list, even for a to-one relation. Null is empty. */
export interface Submission {
  readonly item: Candidate;
  readonly entries: readonly { readonly sent: unknown; readonly path: Path }[];
}

/** The objects that change a relation. `fromForm` reads a form's value. */
export async function submissionsOf(
  name: string,
  field: RelationField,
  batch: readonly Candidate[],
  run: ValidationRun,
  fromForm: (sent: unknown) => unknown,
): Promise<Submission[]> {
  const { relation, isRequired, takesNull } = field;
  const limit =
    run.context.request?.frameworkSettings.limits.relatedItems ?? DEFAULT_LIMITS.relatedItems!;
  const sentBy = ({ data }: Candidate): unknown => {
    const sent = Object.hasOwn(data as AnyRow, name) ? (data as AnyRow)[name] : undefined;
    if (!run.coerce || sent === undefined) return sent;
    return sent === '' ? (relation.many ? [] : takesNull ? null : undefined) : fromForm(sent);
  };
  // A row that the scope hides is shown as null, and sending that back must not unlink it.
  const nulling = batch.filter(
    (item) => mayHideRows(relation) && item.instance && sentBy(item) === null,
  );
  const instances = nulling.map(({ instance }) => instance!);
  const visible = nulling.length > 0 ? await loadRelated(relation, instances, run.context) : [];
  const unchanged = new Set(nulling.filter((_, at) => !relation.many && visible[at]!.length === 0));

  return batch.flatMap((item): Submission[] => {
    const [sent, path] = [sentBy(item), pathTo(item, name)];
    if (unchanged.has(item) || (sent === undefined && (item.isPartial || !isRequired))) return [];
    if (relation.many && Array.isArray(sent)) {
      if ((run.tally.relatedItems += sent.length) > limit) {
        reject(item, path, message('too_many_related', { limit }), run);
        return [];
      }
      return [
        { item, entries: sent.map((each: unknown, at) => ({ sent: each, path: [...path, at] })) },
      ];
    }
    if (!relation.many && sent !== undefined && (sent !== null || takesNull)) {
      return [{ item, entries: sent === null ? [] : [{ sent, path }] }];
    }
    const problem = sent === undefined ? 'required' : relation.many ? 'not_a_list' : 'not_null';
    reject(item, path, message(problem), run);
    return [];
  });
}

export async function validateKeys(
  name: string,
  field: RelationField,
  batch: readonly Candidate[],
  run: ValidationRun,
): Promise<void> {
  const { relation, creates } = field;
  const { source, many, joins } = relation;
  const [key, info] = [field.key!, source.field(field.key!)!];
  const submissions = await submissionsOf(name, field, batch, run, (sent) =>
    many ? [sent].flat() : sent,
  );
  const isStrict = run.context.request?.frameworkSettings.strict;

  // Stored text may have spaces at its ends, so it is looked for as it was sent, and then trimmed.
  const entries = submissions.flatMap(({ item, entries: own }) =>
    own.map(({ sent, path }) => {
      const given = keyIn(sent, field);
      const isTrimmed = typeof given === 'string' && trims(item.definition, name, isStrict);
      const spellings = [given, isTrimmed ? given.trim() : given];
      return { item, path, spellings, keys: spellings.map((each) => toScalar(info, each)) };
    }),
  );
  const keys = entries.flatMap((entry) => entry.keys.map((each) => [each]));
  const where = entries.length > 0 ? await relationScope(relation, run.context) : {};
  const found = await findByKeys(source, [key], keys, { where });
  run.context.$noteFound?.(source, flattened(found));

  const results = new Map(submissions.map(({ item }) => [item, [] as unknown[]]));
  for (const [at, { item, path, spellings, keys }] of entries.entries()) {
    const [row, another] = found[2 * at]!.length > 0 ? found[2 * at]! : found[2 * at + 1]!;
    const problem =
      keys[1] === undefined
        ? typeError(info, spellings[1])
        : another
          ? message('ambiguous_key')
          : !row && (creates ? refusalToStore(info, spellings[1]) : message('does_not_exist'));
    if (problem) {
      reject(item, path, problem, run);
      results.delete(item);
      continue;
    }
    results
      .get(item)
      ?.push(row ? row[key] : (codecOf(info).accept?.(spellings[1], info) ?? keys[1]));
    if (row && !many) joins[0].from.forEach((own, i) => (item.columns[own] = row[joins[0].to[i]!]));
  }
  for (const [item, values] of results) {
    item.values[name] = many ? [...new Set(values)] : (values[0] ?? null);
    if (!many && values.length === 0) Object.assign(item.columns, nullKey(field, item.definition));
  }
}

/** The changes that unlink a to-one relation. A tenant's part of a composite key stays as it is. */
export function nullKey({ relation }: RelationField, definition: Definition): AnyRow {
  const nullable = relation.joins[0].from.filter(
    (name) => definition.source!.field(name)!.nullable,
  );
  return Object.fromEntries(nullable.map((name) => [name, null]));
}

/** A client may send back the object that it was shown. */
export function keyIn(sent: unknown, { key, nesting, expansion }: RelationField): unknown {
  const shown = nesting ?? expansion?.();
  if (!shown || !isRecord(sent)) return sent;
  return sent[shown.definition ? wireName(shown.definition, key!) : key!];
}

function typeError(field: Field, sent: unknown): string {
  if (sent === null) return message('not_null');
  return field.type === 'string' && typeof sent !== 'string'
    ? message('not_a_string')
    : expectation(field);
}

/** The error message for a key that a new row could not have. */
function refusalToStore(field: Field, sent: unknown): string | undefined {
  if (field.type === 'string') {
    if (typeof sent !== 'string') return message('not_a_string');
    if (sent.trim() === '') return message('blank');
    const limit = field.$length;
    if (limit !== undefined && [...sent].length > limit) return message('too_long', { limit });
  }
  const codec = codecOf(field);
  if (codec.accept && codec.accept(sent, field) === undefined) return codec.expected(field);
  return codec.check?.(sent, field);
}
