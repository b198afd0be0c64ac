// Turns a model's associations into relations.

import type { Model, ModelStatic } from 'sequelize';
import type { Awaitable } from '../../core/awaitable.js';
import { ImproperlyConfigured, checkFunction, checkOptions } from '../../core/option-validators.js';
import type { APIRequest } from '../../http/request.js';
import { isRelationName, newJoin } from '../relate.js';
import type { AnyRow, DataSource, SourceRelation, Where } from '../source.js';
import type { RelationName } from '../where.js';
import { type Association, type ModelClass, checkedModel } from './internals.js';
import type { ModelRow } from './rows.js';

/** The source of a model's rows, or of those in an association's scope. */
export type OpenSource = (
  model: ModelClass,
  scope: AnyRow | undefined,
  isLink?: boolean,
) => DataSource;

const requestScopes = new WeakMap<Association, SourceRelation['scope']>();
/** The `associations` that have been read. A model shares them with its scoped copies. */
const inUse = new WeakSet<object>();

/**
 * Says which related rows exist for a request: to show, to filter by and to link to. It holds on every
 * path through these associations. Call it after they are declared, and before any serializer or view.
 *
 * @example
 * scopeRelations(Article, { tags: (request) => ({ teamId: request.requireUser().teamId }) });
 */
export function scopeRelations<M extends Model>(
  model: ModelStatic<M>,
  scopes: {
    readonly [Name in RelationName<ModelRow<M>>]?: (request: APIRequest) => Awaitable<Where>;
  },
): void {
  const { name, associations } = checkedModel(model, 'scopeRelations()');
  const owner = `scopeRelations() of "${name}"`;
  checkOptions(owner, scopes, Object.keys(associations));
  if (inUse.has(associations)) {
    throw new ImproperlyConfigured(
      `${owner} came after its relations were used. Call it right after the associations.`,
    );
  }
  for (const [key, scope] of Object.entries(scopes)) {
    checkFunction(owner, key, scope);
    if (requestScopes.has(associations[key]!)) {
      throw new ImproperlyConfigured(`${owner} was given "${key}" twice.`);
    }
    requestScopes.set(associations[key]!, scope as SourceRelation['scope']);
  }
}

/** It leaves out an association that no statement could follow, or no path could name. */
export function relationsOf(model: ModelClass, open: OpenSource): Map<string, SourceRelation> {
  inUse.add(model.associations);
  const canJoin = (other: ModelClass): boolean =>
    other.sequelize === model.sequelize && other.primaryKeyAttributes.length > 0;
  const relations = new Map<string, SourceRelation>();
  for (const [name, association] of Object.entries(model.associations)) {
    const { associationType: kind, target, through } = association;
    if (
      !isRelationName(name) ||
      !canJoin(target) ||
      (kind === 'BelongsToMany' && !canJoin(through.model))
    ) {
      continue;
    }
    const source = open(target, association.scope);
    relations.set(name, {
      label: `${model.name}.${name}`,
      many: kind.endsWith('Many'),
      source,
      joins: joinsOf(association, source, open),
      scope: requestScopes.get(association),
    });
  }
  return relations;
}

function joinsOf(
  association: Association,
  target: DataSource,
  open: OpenSource,
): SourceRelation['joins'] {
  const {
    associationType: kind,
    foreignKey,
    otherKey,
    sourceKey,
    targetKey,
    through,
  } = association;
  if (kind === 'BelongsTo') {
    return [newJoin(target, { fields: [foreignKey], references: [targetKey] }, true)];
  }
  const ours = { fields: [foreignKey], references: [sourceKey] };
  if (kind !== 'BelongsToMany') return [newJoin(target, ours, false)];
  return [
    newJoin(open(through.model, through.scope, true), ours, false),
    newJoin(target, { fields: [otherKey], references: [targetKey] }, true),
  ];
}
