// Which rows of a model exist for a query: those that its own `findAll()` would select, given its
// scope, its deleted rows and its find hooks.

import { ImproperlyConfigured } from '../../core/option-validators.js';
import type { AnyRow } from '../source.js';
import { type ModelClass, type Options, generatorOf, hasHook } from './internals.js';

const BEFORE_FIND = ['beforeFind', 'beforeFindAfterExpandIncludeAll', 'beforeFindAfterOptions'];

/** What `findAll()` would do, with its values in the SQL as Sequelize escapes them. */
export interface Finding {
  /** Empty if it would select every row. */
  readonly condition: string;
  readonly order: readonly string[];
  readonly attributes: ReadonlySet<unknown>;
  /** For `afterFind`. */
  readonly options: Options;
}

/** A model's table. It goes by the model's name, as in Sequelize's own statements. */
export class VisibleRows {
  readonly alias: string;
  /** The whole table, for a FROM. */
  readonly table: string;
  readonly #model: ModelClass;
  readonly #associationScope: AnyRow | undefined;
  #known: { scope: unknown; finding: Finding } | undefined;

  constructor(model: ModelClass, associationScope?: AnyRow) {
    const generator = generatorOf(model.sequelize);
    this.alias = generator.quoteIdentifier(model.name);
    this.table = `${generator.quoteTable(model.getTableName())} as ${this.alias}`;
    this.#model = model;
    this.#associationScope = associationScope;
  }

  get mayHideRows(): boolean {
    const { _scope: scope, _timestampAttributes: timestamps } = this.#model;
    const condition =
      this.#associationScope ?? timestamps.deletedAt ?? scope?.where ?? scope?.include;
    return condition !== undefined || hasHook(this.#model, BEFORE_FIND);
  }

  /** Hooks are asked for each statement, as they may go by the request. */
  async finding(): Promise<Finding> {
    if (hasHook(this.#model, [...BEFORE_FIND, 'afterFind'])) return this.#ask();
    const scope = this.#model._scope;
    if (!this.#known || this.#known.scope !== scope) {
      this.#known = { scope, finding: await this.#ask() };
    }
    return this.#known.finding;
  }

  async #ask(): Promise<Finding> {
    const model = this.#model;
    const [generator, { Utils }] = [generatorOf(model.sequelize), model.sequelize.constructor];
    const options = await findOptions(model);
    if (options.bind ?? options.replacements) {
      throw new ImproperlyConfigured(
        `A scope or a hook of "${model.name}" has "bind" or "replacements". Put the values in "where".`,
      );
    }
    const own = this.#associationScope;
    const conditions = [
      options.include
        ? this.#joined(options)
        : generator.getWhereConditions(options.where, model.name, model),
      own &&
        generator.getWhereConditions(
          Utils.mapWhereFieldNames(Utils.cloneDeep(own), model),
          model.name,
          model,
        ),
    ];
    const isOrdered = options.order && !options.include;
    return {
      condition: conditions.flatMap((each) => (each ? `(${each})` : [])).join(' and '),
      order: isOrdered ? generator.getQueryOrders(options, model).mainQueryOrder : [],
      attributes: new Set(options.originalAttributes as unknown[]),
      options,
    };
  }

  /** An `include` may drop a row, and must not repeat one. */
  #joined(options: Options): string {
    const model = this.#model;
    const generator = generatorOf(model.sequelize);
    const attributes = model.primaryKeyAttributes.map((name) => model.rawAttributes[name]!.field);
    const whole = { limit: undefined, offset: undefined, order: undefined, subQuery: false };
    const select = generator
      .selectQuery(model.getTableName(), { ...options, ...whole, attributes, model }, model)
      .replace(/;$/, '');
    const key = attributes.map((name) => `${this.alias}.${generator.quoteIdentifier(name)}`).join();
    return `(${key}) in (select ${key} from (${select}) as ${this.alias})`;
  }
}

/** Runs `findAll()` as far as its SELECT, which never answers, so that nothing after it runs. */
function findOptions(model: ModelClass): Promise<Options> {
  return new Promise((resolve, reject) => {
    const select = (_model: unknown, _table: unknown, options: Options): Promise<never> =>
      new Promise(() => resolve(options));
    const standIn = Object.create(model, {
      queryInterface: {
        value: Object.create(model.sequelize.getQueryInterface(), {
          select: { value: select },
        }) as object,
      },
      runHooks: { value: model.runHooks.bind(model) },
    }) as ModelClass;
    standIn.findAll({ where: {} }).catch(reject);
  });
}
