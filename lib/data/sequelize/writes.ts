// Writes through instances, one at a time, so that each row meets its setters, validators and hooks.

import { isDeepStrictEqual } from 'node:util';
import { ImproperlyConfigured } from '../../core/option-validators.js';
import { matchKeys } from '../lookup.js';
import { planQuery } from '../query.js';
import { type AnyRow, type LockMode, type Where, pick } from '../source.js';
import type { Write } from '../sql/attempt.js';
import { type Select, planSelect } from '../sql/select.js';
import type { SqlSource } from '../sql/source.js';
import { forModel } from './column-types.js';
import { attemptOn, translate } from './errors.js';
import type { Instance, Options } from './internals.js';
import type { Reads } from './reads.js';
import { checkSession } from './statements.js';
import { type ModelTable, hasAccessor } from './table.js';
import { inWrite } from './transactional.js';

export class Writes {
  constructor(
    private readonly source: SqlSource<AnyRow>,
    private readonly table: ModelTable,
    private readonly reads: Reads,
    private readonly isLink: boolean,
  ) {}

  insert(list: readonly AnyRow[]): Promise<AnyRow[]> {
    // A version that a client sends is one that it has read, and a new row has none.
    const { _versionAttribute: version = '' } = this.table.model;
    const rows = list.map(({ [version]: _read, ...values }) => ({
      ...this.#forModel(values),
      ...this.table.fixed,
    }));
    return this.#write({ kind: 'insert', rows }, async (options) => {
      const instances: Instance[] = [];
      for (const values of rows) {
        const deleted = await this.#deletedLink(values);
        const instance = deleted ?? this.table.model.build(values);
        await (deleted ? instance.restore(options) : instance.save(options));
        instances.push(instance);
      }
      return this.#readBack(instances);
    });
  }

  update(where: Where, values: AnyRow): Promise<AnyRow[]> {
    const changes = { ...this.#forModel(values), ...this.table.fixed };
    return this.#write({ kind: 'update', rows: [changes] }, async (options) => {
      const instances = await this.reads.instances(this.#select(where, 'update'));
      for (const instance of instances) {
        this.#assign(instance, changes);
        await instance.save(options);
      }
      return this.#readBack(instances);
    });
  }

  /** Past setters, validators, hooks and the version, for a value that no one is to see. */
  async stepAside(row: AnyRow, values: AnyRow): Promise<void> {
    const { model, info } = this.table;
    const columns = (source: AnyRow): AnyRow =>
      Object.fromEntries(
        Object.entries(this.#forModel(source)).map(([name, value]) => [
          info.columns.get(name)!.sqlName,
          value,
        ]),
      );
    const where = columns(pick(row, info.primaryKey));
    await this.#write({ kind: 'update', rows: [values] }, (options) =>
      model.sequelize
        .getQueryInterface()
        .bulkUpdate(model.getTableName(), columns(values), where, options),
    );
  }

  delete(where: Where): Promise<number> {
    return this.#write({ kind: 'delete', rows: [] }, async (options) => {
      const instances = await this.reads.instances(this.#select(where, 'update'));
      for (const instance of instances) await instance.destroy(options);
      return instances.length;
    });
  }

  async #write<T>(write: Write, work: (options: Options) => Promise<T>): Promise<T> {
    const { sequelize } = this.table.model;
    try {
      await checkSession(sequelize);
      return await inWrite(sequelize, attemptOn(this.table, write), (transaction) =>
        work({ transaction }),
      );
    } catch (error) {
      throw await translate(error, this.table, write);
    }
  }

  /** Rows are locked in the order of their keys, so that two writes cannot deadlock. */
  #select(where: Where, lock?: LockMode): Select {
    const order = lock && this.table.info.primaryKey;
    return planSelect(this.source.$clauses, planQuery<AnyRow>(this.source, { where, order }), {
      lock,
    });
  }

  #forModel(values: AnyRow): AnyRow {
    const { types } = this.table;
    return Object.fromEntries(
      Object.entries(values).map(([name, value]) => [
        name,
        forModel(value, types.get(name)?.assign),
      ]),
    );
  }

  /** `set` ignores a stored row's key, timestamps and version, which a serializer may have made writable. */
  #assign(instance: Instance, changes: AnyRow): void {
    const { model, info } = this.table;
    const key = info.primaryKey;
    const guarded = [...key, ...Object.values(model._timestampAttributes), model._versionAttribute];
    const isMoved = (name: string): boolean =>
      name in changes && changes[name] !== instance.getDataValue(name);
    const stored = key.some(isMoved) && instance.where();
    // What a getter shows, such as a masked number, may not be what is stored.
    const echoes = Object.keys(changes).filter(
      (name) =>
        hasAccessor(model, '_customGetters', name) && isShownAs(instance, name, changes[name]),
    );
    for (const [name, value] of Object.entries(changes).filter(
      ([name]) => !echoes.includes(name),
    )) {
      if (guarded.includes(name) && !hasAccessor(model, '_customSetters', name)) {
        instance.setDataValue(name, value);
      } else instance.set(name, value);
    }
    // The write may be of links or children alone, which the version must count too.
    if (model._versionAttribute! in changes) instance.changed(model._versionAttribute!, true);
    if (!stored) return;
    // The UPDATE, which alone checks the version, must still find the row by its old key.
    const current = instance.where.bind(instance);
    instance.where = (checkVersion) => {
      if (!checkVersion) return current();
      instance.where = current;
      return { ...current(true), ...stored };
    };
  }

  /** A link that was soft-deleted still holds its key, so it is brought back. */
  async #deletedLink(values: AnyRow): Promise<Instance | undefined> {
    if (!this.isLink || !this.table.model._timestampAttributes.deletedAt) return undefined;
    const links = await this.reads.instances(this.#select(values, 'update'), false);
    return links.every((link) => link.isSoftDeleted()) ? links[0] : undefined;
  }

  /** As they are stored, even those that the write has moved out of the model's scope. */
  async #readBack(instances: readonly Instance[]): Promise<AnyRow[]> {
    const { name, primaryKey } = this.table.info;
    const found = await matchKeys(
      this.source,
      primaryKey,
      instances.map((instance) => primaryKey.map((each) => instance.getDataValue(each))),
      (where) => this.reads.rows(this.#select(where), false),
      (row) => primaryKey.map((each) => row[each]),
    );
    if (found.every(([row]) => row)) return found.map(([row]) => row!);
    throw new ImproperlyConfigured(
      `A row of "${name}" could not be read back by its key. Let the model or auto-increment supply that.`,
    );
  }
}

function isShownAs(instance: Instance, name: string, value: unknown): boolean {
  try {
    return isDeepStrictEqual(instance.get(name), value);
  } catch {
    return false;
  }
}
