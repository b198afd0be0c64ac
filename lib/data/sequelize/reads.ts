// Runs a planned SELECT, and makes rows or instances of its result.

import { EXTRA_VALUES } from '../predicates.js';
import type { AnyRow } from '../source.js';
import { clausesOf } from '../sql/clauses.js';
import type { SqlColumn } from '../sql/dialects/dialect.js';
import { type Sql, alias, list, raw, sql } from '../sql/fragments.js';
import { type Count, type Rows, SORT_KEYS, type Select } from '../sql/select.js';
import { forModel } from './column-types.js';
import { type Instance, generatorOf, hasHook } from './internals.js';
import { runSelect } from './statements.js';
import type { ModelTable } from './table.js';
import type { Finding, VisibleRows } from './visibility.js';

const LOCKS = {
  postgresql: { share: ' for share', update: ' for no key update' },
  mysql: { share: ' lock in share mode', update: ' for update' },
};

/** A column as clauses see it, and as it is selected. */
interface Column extends SqlColumn {
  readonly select: (expression: Sql) => Sql;
}

export function columnsOf(
  { model, types, info }: ModelTable,
  { alias: table }: VisibleRows,
): Map<string, Column> {
  const generator = generatorOf(model.sequelize);
  const entries = [...info.columns].map(([name, { sqlName, storage }]): [string, Column] => {
    const type = types.get(name);
    const { select = (column: Sql) => column, decode, encode } = type ?? {};
    const column = {
      name: raw(type ? `${table}.${generator.quoteIdentifier(sqlName)}` : 'null'),
      select,
      encode: (value: unknown) => forModel(value, encode),
      decode: (value: unknown) => (decode && value !== null ? decode(value) : value),
      encodesTime: storage === 'timestamp',
    };
    return [name, column];
  });
  return new Map(entries);
}

export class Reads {
  constructor(
    private readonly table: ModelTable,
    private readonly visible: VisibleRows,
    private readonly columns: ReadonlyMap<string, Column>,
  ) {}

  async count(count: Count): Promise<number> {
    const rows = count.build();
    const { condition } = await this.visible.finding();
    const statement = sql`select count(*) as ${alias('0')} ${this.#from(rows, rows.from ? '' : condition)}`;
    return Number((await this.#run(statement, count, condition))[0]!.$0);
  }

  /** Unless it `isFiltered`, it also finds the rows that the model hides. */
  async rows(select: Select, isFiltered = true): Promise<AnyRow[]> {
    const { model, info, types, keys, hasGetters } = this.table;
    const finding = await this.visible.finding();
    const isShown = (name: string): boolean => finding.attributes.has(name) || keys.has(name);
    if (!hasGetters && !hasHook(model, ['afterFind'])) {
      const names = (select.fields ?? [...types.keys()]).filter(
        (name) => types.has(name) && isShown(name),
      );
      return this.#select(select, names, finding, isFiltered);
    }
    const shown = [...info.columns.keys()].filter(isShown);
    return (await this.#build(select, finding, isFiltered)).map(([instance, stored]) => {
      const row: AnyRow = {};
      for (const name of shown) {
        if (keys.has(name)) row[name] = stored[name];
        else copyShown(instance, name, row);
      }
      for (const name of [SORT_KEYS, EXTRA_VALUES]) if (name in stored) row[name] = stored[name];
      return row;
    });
  }

  /** They have every attribute, as validators and hooks may need any. */
  async instances(select: Select, isFiltered = true): Promise<Instance[]> {
    const built = await this.#build(select, await this.visible.finding(), isFiltered);
    return built.map(([instance]) => instance);
  }

  async #build(
    select: Select,
    finding: Finding,
    isFiltered: boolean,
  ): Promise<[Instance, AnyRow][]> {
    const { model, types } = this.table;
    const rows = await this.#select(select, [...types.keys()], finding, isFiltered);
    const stored = new Map(
      rows.map((row) => {
        const { [SORT_KEYS]: _sortKeys, [EXTRA_VALUES]: _extras, ...values } = row;
        return [model.build(values, { raw: true, isNewRecord: false }), row];
      }),
    );
    const instances = [...stored.keys()];
    await model.runHooks('afterFind', instances, finding.options);
    return instances.filter((each) => stored.has(each)).map((each) => [each, stored.get(each)!]);
  }

  async #select(
    select: Select,
    names: readonly string[],
    { condition, order }: Finding,
    isFiltered: boolean,
  ): Promise<AnyRow[]> {
    const { link, lock, isForCursor } = select;
    const parts = select.build();
    const own = names.map((name) => this.columns.get(name)!);
    const linked = (link?.fields ?? []).map(
      (name) => clausesOf.get(link!.source)!.columns.get(name) as Column,
    );
    const selected = [
      ...own.map((column) => column.select(column.name)),
      ...linked.map((column, at) => column.select(parts.linkKeys[at]!)),
      ...parts.aggregates,
      ...parts.sortKeys.map(([, key]) => key),
    ].map((each, at) => sql`${each} as ${alias(String(at))}`);
    const orderBy = parts.orderBy.length > 0 ? parts.orderBy : order.map(raw);
    const clauses = [
      sql`select ${list(selected)} ${this.#from(parts, isFiltered ? condition : '')}`,
      orderBy.length > 0 && sql` order by ${list(orderBy)}`,
      parts.limit && sql` limit ${parts.limit}`,
      parts.offset && sql` offset ${parts.offset}`,
      lock && raw(LOCKS[this.table.info.dialect as keyof typeof LOCKS][lock]),
    ].filter((clause) => !!clause);

    return (await this.#run(list(clauses, ''), select, condition)).map((result) => {
      const values = Object.values(result);
      let at = 0;
      const row: AnyRow = {};
      for (const name of names) row[name] = own[at]!.decode(values[at++]);
      if (link || parts.aggregates.length > 0) {
        row[EXTRA_VALUES] = [
          ...linked.map((column) => column.decode(values[at++])),
          ...parts.aggregates.map(() => Number(values[at++])),
        ];
      }
      if (!isForCursor) return row;
      const read = (key: unknown): string | null => (key === null ? null : select.readSortKey(key));
      row[SORT_KEYS] = Object.fromEntries(
        parts.sortKeys.map(([name]) => [name, read(values[at++])]),
      );
      return row;
    });
  }

  /** The outermost table is the real one, as a lock on a derived table may not reach its rows. */
  #from({ from, joins, where }: Rows, condition: string): Sql {
    const joined = joins.map(({ table, on }) => sql` inner join ${table} on ${on}`);
    const all = [condition && raw(condition), where && sql`(${where})`].filter((each) => !!each);
    const filter = all.length > 0 ? sql` where ${list(all, ' and ')}` : undefined;
    return sql`from ${from ?? raw(this.visible.table)}${list(joined, '')}${filter}`;
  }

  #run(statement: Sql, { key }: Count, condition: string): Promise<AnyRow[]> {
    return runSelect(this.table.model, statement, key, new Map([[this.visible, condition]]));
  }
}

/** A getter that throws fails only the code that reads its attribute, as it does on an instance. */
function copyShown(instance: Instance, name: string, row: AnyRow): void {
  try {
    const value = instance.get(name);
    if (value !== undefined) row[name] = value;
  } catch {
    Object.defineProperty(row, name, { get: () => instance.get(name), configurable: true });
  }
}
