import type { Attributes, Model, ModelStatic } from 'sequelize';
import { memoize } from '../../core/memoize.js';
import { ImproperlyConfigured, checkOptions } from '../../core/option-validators.js';
import { APIException } from '../../http/exceptions.js';
import type { FieldDeclarations } from '../fields.js';
import { type Linking, linking } from '../links.js';
import { planSelection } from '../query.js';
import type {
  AnyRow,
  DataSource,
  FieldName,
  RowValues,
  Selection,
  SourceRelation,
} from '../source.js';
import { Clauses } from '../sql/clauses.js';
import { native } from '../sql/fragments.js';
import type { Count, Select } from '../sql/select.js';
import { SourceTable } from '../sql/source-table.js';
import { SqlSource, checkCursorError } from '../sql/source.js';
import { driverError, translate } from './errors.js';
import { type ModelClass, checkedModel } from './internals.js';
import { Reads, columnsOf } from './reads.js';
import { type OpenSource, relationsOf } from './relations.js';
import type { ModelRow } from './rows.js';
import { type ModelTable, readModel } from './table.js';
import { isTransactional } from './transactional.js';
import { VisibleRows } from './visibility.js';
import { Writes } from './writes.js';

/** The options of `new SequelizeSource()`. */
export interface SequelizeSourceOptions<Row> {
  /** Types that cannot be inferred from the attributes, such as `uuid` for a STRING. */
  fields?: FieldDeclarations<FieldName<Row>>;
}

/** The options of the sources that associations lead to, which no app can pass. */
const associated = new WeakMap<object, { scope: AnyRow | undefined; isLink: boolean }>();

/** The rows of one Sequelize model, on PostgreSQL, MySQL or MariaDB. Its associations are their relations. */
export class SequelizeSource<M extends Model> extends SqlSource<ModelRow<M>> {
  /** Links a row to the related row that has this key, if it is not linked yet. A 404 if there is none. */
  declare readonly link: Linking<ModelRow<M>>['link'];
  /** Removes that link, if there is one. */
  declare readonly unlink: Linking<ModelRow<M>>['unlink'];
  readonly #table: ModelTable;
  readonly #visible: VisibleRows;
  readonly #reads: Reads;
  readonly #writes: Writes;
  #attributes: object;
  #relations: ReadonlyMap<string, SourceRelation> | undefined;

  constructor(model: ModelStatic<M>, options: SequelizeSourceOptions<Attributes<M>> = {}) {
    checkOptions('SequelizeSource', options, ['fields']);
    const { scope, isLink = false } = associated.get(options) ?? {};
    const table = readModel(checkedModel(model, 'SequelizeSource'), 'SequelizeSource', scope);
    const visible = new VisibleRows(table.model, scope);
    const columns = columnsOf(table, visible);
    super(
      new Clauses(
        native(visible),
        new SourceTable('SequelizeSource', table.info, options),
        columns,
      ),
    );
    this.#table = table;
    this.#visible = visible;
    this.#reads = new Reads(table, visible, columns);
    this.#writes = new Writes(this, table, this.#reads, isLink);
    this.#attributes = table.model.tableAttributes;
    // Associations lead in circles, so they are read when they are first needed.
    Object.defineProperty(this, '$relations', {
      get: () => this.#currentRelations(),
      enumerable: false,
    });
    Object.assign(this, linking(this));
  }

  async createMany(list: readonly RowValues<ModelRow<M>>[]): Promise<ModelRow<M>[]> {
    if (list.length === 0) return [];
    return (await this.#writes.insert(this.$clauses.schema.storedRows(list))) as ModelRow<M>[];
  }

  async update(
    selection: Selection<ModelRow<M>>,
    changes: RowValues<ModelRow<M>>,
  ): Promise<ModelRow<M>[]> {
    const values = this.$clauses.schema.storedValues(changes);
    planSelection(this, selection);
    if (Object.keys(values).length === 0) return this.find(selection);
    return (await this.#writes.update((selection as Selection).where, values)) as ModelRow<M>[];
  }

  async delete(selection: Selection<ModelRow<M>>): Promise<number> {
    planSelection(this, selection);
    return this.#writes.delete((selection as Selection).where);
  }

  /** @internal */
  $stepAside(row: object, values: AnyRow): Promise<void> {
    return this.#writes.stepAside(row as AnyRow, values);
  }

  /** @internal */
  async $select(select: Select): Promise<AnyRow[]> {
    try {
      return await this.#reads.rows(select);
    } catch (error) {
      checkCursorError(select, driverError(error) ?? {});
      throw await translate(error, this.#table);
    }
  }

  /** @internal */
  async $count(count: Count): Promise<number> {
    try {
      return await this.#reads.count(count);
    } catch (error) {
      throw await translate(error, this.#table);
    }
  }

  /** @internal */
  get $isTransactional(): boolean {
    return isTransactional(this.#table.model.sequelize);
  }

  /** @internal */
  get $hidesRows(): boolean {
    return this.#visible.mayHideRows;
  }

  /** @internal */
  $isSql(operand: unknown): boolean {
    return operand instanceof this.#table.model.sequelize.constructor.Utils.SequelizeMethod;
  }

  /** @internal */
  async $translateDeleteError(error: unknown): Promise<Error | undefined> {
    if (!driverError(error)) return undefined;
    const translated = await translate(error, this.#table, { kind: 'delete', rows: [] });
    return translated instanceof APIException && translated.status === 409 ? translated : undefined;
  }

  #currentRelations(): ReadonlyMap<string, SourceRelation> {
    const { model, info } = this.#table;
    if (model.tableAttributes !== this.#attributes) {
      const added = Object.keys(model.rawAttributes).find((name) => !info.columns.has(name));
      if (added !== undefined) {
        throw new ImproperlyConfigured(
          `"${model.name}" was given "${added}" after its source or serializer was made. Declare associations first.`,
        );
      }
      this.#attributes = model.tableAttributes;
    }
    return (this.#relations ??= relationsOf(model, openSource));
  }
}

/** The one source that a model's serializers, and the associations to it, have in common. */
export const sourceOf = memoize(
  (model: ModelClass): DataSource => new SequelizeSource(model as never) as DataSource,
);

/** By the scope of an association, so that a path which comes round to it again ends. */
const scoped = memoize((_scope: object) => new WeakMap<ModelClass, DataSource>());
const ALL_LINKS = {};

const openSource: OpenSource = (model, scope, isLink = false) => {
  if (!scope && !isLink) return sourceOf(model);
  const sources = scoped(scope ?? ALL_LINKS);
  if (!sources.has(model)) {
    const options = {};
    associated.set(options, { scope, isLink });
    sources.set(model, new SequelizeSource(model as never, options) as DataSource);
  }
  return sources.get(model)!;
};
