// Computed fields that declare a relation and show it in one go, for any kind of source.

import type { Awaitable } from '../core/awaitable.js';
import { ImproperlyConfigured, checkOptions } from '../core/option-validators.js';
import { newJoin } from '../data/relate.js';
import type { AnyRow, AnySource, DataSource, FieldName, SourceRelation } from '../data/source.js';
import { type Nesting, checkRelation, nestingOf } from './definition.js';
import type { Reads, Relation, RuleContext, Serializer } from './options.js';
import { showRelated } from './represent.js';

/** A computed field that is loaded for a whole page at once. */
export interface RelatedField<Value, Ours extends string = never> extends Reads<Ours> {
  getAll(rows: readonly object[], context: RuleContext<never>): Promise<Value[]>;
  /** @internal */
  readonly nesting: Nesting;
  /** @internal */
  readonly relation: SourceRelation;
}

/** What `belongsTo` and `hasMany` take. */
export interface RelatedOptions<Output, Row = AnyRow, Key = string, Referred = string> {
  /** Where the related rows are. */
  source: Omit<AnySource, 'find'> & { find(query?: never): Promise<Row[]> };
  /** Represents each related row. */
  serializer: Serializer<object, Output>;
  /** The field that refers to the other row: in this row for `belongsTo`, in theirs for `hasMany`. */
  foreignKey: Key;
  /** The field that it refers to: their primary key for `belongsTo`, this row's `id` for `hasMany`. */
  references?: Referred;
  /** Which related rows this request may see. Their view's own scope does not apply here. */
  scope?: Relation['scope'];
}

/** Represents the row that a field refers to, or null. A page of them is loaded by one query. */
export function belongsTo<Output, Row, Ours extends string>(
  options: RelatedOptions<Output, Row, Ours, FieldName<NoInfer<Row>>>,
): RelatedField<Output | null, NoInfer<Ours>> {
  checkRelated('belongsTo()', options);
  const { foreignKey, references = options.source.primaryKey } = options;
  return relatedField(
    'belongsTo()',
    options as RelatedOptions<Output>,
    foreignKey,
    references,
    false,
  );
}

/** Represents the rows that refer to this one, in the order of their key. A page takes one query. */
export function hasMany<Output, Row, Ours extends string = 'id'>(
  options: RelatedOptions<Output, Row, FieldName<NoInfer<Row>>, Ours>,
): RelatedField<Output[], NoInfer<Ours>> {
  checkRelated('hasMany()', options);
  const { foreignKey, references = 'id' } = options;
  return relatedField('hasMany()', options as RelatedOptions<Output>, references, foreignKey, true);
}

function checkRelated(
  owner: string,
  options: { source: unknown; foreignKey: unknown; scope?: unknown },
): void {
  checkOptions(owner, options, ['source', 'serializer', 'foreignKey', 'references', 'scope']);
  checkRelation(owner, { source: options.source, scope: options.scope } as Relation);
  if (typeof options.foreignKey !== 'string') {
    throw new ImproperlyConfigured(`${owner} needs the name of a field as "foreignKey".`);
  }
}

function relatedField<Value>(
  owner: string,
  options: RelatedOptions<unknown>,
  localKey: string,
  relatedKey: string,
  many: boolean,
): RelatedField<Value> {
  checkRelation(owner, { source: options.source, references: relatedKey });
  const source = options.source as DataSource;
  const nesting = nestingOf(options.serializer, many, `${owner}'s "serializer"`);
  const [fields, references] = many ? [[relatedKey], [localKey]] : [[localKey], [relatedKey]];
  const relation: SourceRelation = {
    label: owner,
    many,
    source,
    joins: [newJoin(source, { fields, references }, !many)],
    scope: options.scope?.bind(options),
    isLenient: true,
  };

  return {
    nesting,
    relation,
    async getAll(rows, context) {
      if (many && options.references === undefined && rows.some((row) => !(localKey in row))) {
        throw new ImproperlyConfigured(
          `${owner} was given a row with no "id". Name the field that "${relatedKey}" refers to ` +
            'as "references".',
        );
      }
      return showRelated(relation, nesting, rows, context.$outer ?? context) as Awaitable<Value[]>;
    },
  };
}
