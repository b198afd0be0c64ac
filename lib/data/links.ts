// Adds and removes the links of a many-to-many relation.

import { message } from '../core/messages.js';
import { ImproperlyConfigured, checkOptions } from '../core/option-validators.js';
import { NotFound, ValidationError } from '../http/exceptions.js';
import type { APIRequest } from '../http/request.js';
import { identityOf } from './fields.js';
import { fieldOf, lastField } from './paths.js';
import { keysIn } from './related-rows.js';
import { relationScope } from './relation-scopes.js';
import {
  type AnyRow,
  type DataSource,
  type LockingQuery,
  ROW_LOCK,
  type SourceRelation,
  withKeys,
} from './source.js';
import type { RelationName, RelationsOf, RowAt, FieldName } from './where.js';
import { batches, createEach, inTransaction, isDuplicate } from './writes.js';

/** What `link` and `unlink` take after the key. */
type LinkOptions<Related> = {
  /** Needed if the relation has a scope. Under `strict`, it must have one to link to anyone but the user. */
  request?: APIRequest;
  /** The field of the related row that the key is a value of; its primary key by default. */
  field?: FieldName<Related>;
};

type ManyToMany<Row> = {
  [Name in RelationName<Row>]: RelationsOf<Row>[Name] extends { through: true } ? Name : never;
}[RelationName<Row>];

/** The methods of a source that has relations. Each returns whether it changed anything. */
export type Linking<Row> = {
  /** Links a row to the related row that has this key, if it is not linked yet. A 404 if there is none. */
  link<Name extends ManyToMany<Row>>(
    this: void,
    row: Row,
    relation: Name,
    key: string | number | bigint,
    options?: LinkOptions<RowAt<Row, Name>>,
  ): Promise<boolean>;
  /** Removes that link, if there is one. */
  unlink<Name extends ManyToMany<Row>>(
    this: void,
    row: Row,
    relation: Name,
    key: string | number | bigint,
    options?: LinkOptions<RowAt<Row, Name>>,
  ): Promise<boolean>;
};

export function linking(source: DataSource): Linking<AnyRow> {
  const method =
    (name: 'link' | 'unlink') =>
    (row: AnyRow, relation: string, key: unknown, options: LinkOptions<AnyRow> = {}) => {
      const writing = changeLink(name, source, row, relation, key, options);
      return options.request?.pendingCalls.track(name, 'write', writing) ?? writing;
    };
  return { link: method('link'), unlink: method('unlink') };
}

async function changeLink(
  method: 'link' | 'unlink',
  source: DataSource,
  row: AnyRow,
  name: string,
  key: unknown,
  options: LinkOptions<AnyRow>,
): Promise<boolean> {
  checkOptions(`${method}()`, options, ['request', 'field']);
  const relation = source.$relations!.get(name);
  if (relation?.joins.length !== 2) {
    throw new ImproperlyConfigured(
      `${method}() needs a many-to-many relation, and "${name}" is none.`,
    );
  }
  if (key === undefined) throw new ImproperlyConfigured(`${method}() was given no key.`);
  const field = options.field ?? lastField({ relations: [relation], source, field: null });
  fieldOf(relation.source, field, `${method}()`);
  if (method === 'link') checkScoped(relation, key, options);

  return inTransaction(source, async () => {
    // Two requests then take turns, even if no constraint forbids the same link twice.
    const parent: LockingQuery = { where: withKeys(source, [row]), [ROW_LOCK]: 'update' };
    if ((await source.find(parent)).length === 0) throw new NotFound(message('row_gone'));
    const where = { $and: [await relationScope(relation, options), { [`${field}__in`]: [key] }] };
    const [related, another] = await relation.source.find({ where, limit: 2 });
    if (another) throw new ValidationError(message('ambiguous_key'));

    const link = related && linkBetween(relation, row, related);
    if (method === 'unlink') return link ? (await removeLinks(relation, [link])) > 0 : false;
    if (!link) throw new NotFound(message('does_not_exist'));
    const isLinked = (await relation.joins[0].source.count({ where: link })) > 0;
    return !isLinked && (await addLinks(relation, [link])) > 0;
  });
}

/** The key may be a client's, unless it is the signed-in user's own. */
function checkScoped(
  relation: SourceRelation,
  key: unknown,
  { request, field }: LinkOptions<AnyRow>,
): void {
  if (relation.scope || !request?.frameworkSettings.strict) return;
  if (field === undefined && key === (request.user as { id?: unknown } | null)?.id) return;
  throw new ImproperlyConfigured(
    `link() could reach any row, as the relation ${relation.label} has no scope. ` +
      'Give that one where it is declared, which may return {}.',
  );
}

/** The values of the link row. Null if the two rows disagree in a field that both keys share. */
export function linkBetween(
  { joins, label }: SourceRelation,
  row: AnyRow,
  related: AnyRow,
): AnyRow | null {
  const [first, second] = [joins[0], joins[1]!];
  const [ours] = keysIn([row], first.from, label);
  const link = Object.fromEntries(first.to.map((name, at) => [name, ours![at]]));
  for (const [at, name] of second.from.entries()) {
    const [field, value] = [first.source.field(name), related[second.to[at]!]];
    if (name in link && identityOf(field, link[name]) !== identityOf(field, value)) return null;
    link[name] = value;
  }
  return Object.values(link).includes(null) ? null : link;
}

/** Returns how many were new. One that another request has just added is no error. */
export async function addLinks(
  relation: SourceRelation,
  links: readonly AnyRow[],
): Promise<number> {
  const { source } = relation.joins[0];
  const refused: [ValidationError, AnyRow][] = [];
  await createEach(source, links, (error, index) => {
    if (!isDuplicate(error)) throw error;
    refused.push([error, links[index]!]);
  });
  // Another constraint may have refused it, such as one link at most for each related row.
  for (const [error, where] of refused) if ((await source.count({ where })) === 0) throw error;
  return links.length - refused.length;
}

export async function removeLinks(
  relation: SourceRelation,
  links: readonly AnyRow[],
): Promise<number> {
  let count = 0;
  for (const $or of batches(links)) {
    count += await relation.joins[0].source.delete({ where: { $or } });
  }
  return count;
}
