// Computed fields that refer to other resources.

import { ImproperlyConfigured, checkOptions } from '../core/option-validators.js';
import { findByKeys } from '../data/lookup.js';
import type { AnyRow, AnySource, FieldName } from '../data/source.js';
import { type Nesting, checkRelation, definitionOf, relationScope } from './definition.js';
import type { Reads, Relation, RuleContext, Serializer } from './options.js';
import { representNested } from './output.js';

/** A computed field that is loaded for a whole page at once. */
export interface RelatedField<Value, Ours extends string = never> extends Reads<Ours> {
  getAll(rows: readonly object[], context: RuleContext<never>): Promise<Value[]>;
  /** @internal */
  readonly nesting: Nesting;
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
  const { source } = checkRelation(owner, { source: options.source, references: relatedKey });
  const nesting = { definition: definitionOf(options.serializer, `${owner}'s "serializer"`), many };

  return {
    nesting,
    async getAll(rows, context) {
      if (many && options.references === undefined && rows.some((row) => !(localKey in row))) {
        throw new ImproperlyConfigured(
          `${owner} was given a row with no "id". Name the field that "${relatedKey}" refers to ` +
            'as "references".',
        );
      }
      const keys = rows.map((row) => [(row as AnyRow)[localKey]]);
      const where = await relationScope(options, context);
      const groups = await findByKeys(source, [relatedKey], keys, {
        where,
        order: [source.primaryKey],
      });
      const nested = many ? groups : groups.map(([first]) => first);
      const kinship = many ? undefined : 'foreign';
      return (await representNested(nesting, nested, context, kinship)) as Value[];
    },
  };
}
