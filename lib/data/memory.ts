import { randomUUID } from 'node:crypto';
import { ImproperlyConfigured, checkOptions } from '../core/option-validators.js';
import { clone, isDate } from '../core/realms.js';
import type { FieldType } from './codecs/codec.js';
import { duplicate, violation } from './constraint-violations.js';
import {
  type Field,
  type FieldDeclarations,
  declaredFields,
  enforceDeclared,
  toScalar,
} from './fields.js';
import { type RowsOf, matcher, reader, valueIn } from './matching.js';
import { selectRows } from './memory-select.js';
import { MemoryTables } from './memory-tables.js';
import { EXTRAS, type Extras, type Predicate } from './predicates.js';
import { planQuery, planSelection } from './query.js';
import {
  type AnyRow,
  type DataSource,
  type FieldName,
  type Query,
  type RowValues,
  type Selection,
  type SourceRelation,
  definedValues,
  keyOf,
} from './source.js';

/** The options of `new MemorySource()`. */
export interface MemorySourceOptions<Row> {
  /** `id` by default. A row that lacks it gets the next integer or, if keys are text, a UUID. */
  primaryKey?: FieldName<Row>;
  /** Fields, or groups of them, that must be unique. */
  unique?: readonly (FieldName<Row> | readonly FieldName<Row>[])[];
  /** Default values for the fields that a new row omits. */
  defaults?: Partial<Row>;
  /** The types of fields. An undeclared type is inferred from the field's first value. */
  fields?: FieldDeclarations<FieldName<Row>>;
}

/** Keeps rows in this process: for tests, prototypes and small fixed lists. It returns copies. */
export class MemorySource<Row extends object = AnyRow> implements DataSource<Row> {
  readonly primaryKey: string;
  /** @internal */
  $relations: ReadonlyMap<string, SourceRelation> | undefined;
  /** @internal */
  readonly $unique: readonly (readonly string[])[];
  readonly #defaults: object;
  readonly #declared: readonly [string, Field][];
  #fields = new Map<string, Field>();
  #tables = new MemoryTables();
  /** For cursors: the values that paths led to, in the order that a row was found in. */
  readonly #sortKeys = new WeakMap<object, Record<string, string | undefined>>();
  #lastKey = 0n;

  constructor(rows: readonly Row[] = [], options: MemorySourceOptions<NoInfer<Row>> = {}) {
    checkOptions('MemorySource', options, ['primaryKey', 'unique', 'defaults', 'fields']);
    this.primaryKey = options.primaryKey ?? 'id';
    this.$unique = [this.primaryKey, ...(options.unique ?? [])].map(
      (each) => [each].flat() as string[],
    );
    this.#defaults = options.defaults ?? {};
    this.#declared = declaredFields('MemorySource', options.fields);
    for (const [name, declared] of this.#declared) {
      this.#fields.set(name, { nullable: name !== this.primaryKey, ...declared });
    }
    this.#insert(rows, this.#tables);
  }

  field(name: string): Field {
    const isKey = name === this.primaryKey;
    return this.#fields.get(name) ?? { type: isKey ? 'integer' : 'string', nullable: !isKey };
  }

  /** @internal */
  $defaultOf(field: string): unknown {
    return field === this.primaryKey ? undefined : ((this.#defaults as AnyRow)[field] ?? null);
  }

  /** @internal */
  $hasField(name: string): boolean {
    return this.#fields.has(name) || name === this.primaryKey;
  }

  /** @internal */
  get $isTransactional(): boolean {
    return this.#tables.isTransactional;
  }

  /** @internal Moves its rows to tables that it shares with other sources. */
  $moveTo(tables: MemoryTables): void {
    tables.set(this, this.#tables.rowsOf(this));
    this.#tables = tables;
  }

  find(query?: Query<Row>): Promise<Row[]> {
    return this.#tables.read(({ rowsOf }) => {
      const plan = planQuery(this, query);
      const extras = (query as { [EXTRAS]?: Extras } | undefined)?.[EXTRAS];
      const rows = selectRows(this, plan, extras, rowsOf);
      const found = copies<Row>(rows);
      for (const key of plan.order.filter(({ of }) => of)) {
        const [field, valueOf] = reader(this, key, rowsOf);
        for (const [at, row] of found.entries()) {
          const text = toScalar(field, valueOf(rows[at]!))?.toString();
          this.#sortKeys.set(row, { ...this.#sortKeys.get(row), [key.field]: text });
        }
      }
      return found;
    });
  }

  /** @internal */
  preciseValue(row: Row, field: string): string | undefined {
    const values = this.#sortKeys.get(row);
    return values && Object.hasOwn(values, field) ? values[field] : undefined;
  }

  count(query?: Query<Row>): Promise<number> {
    return this.#tables.read(
      ({ rowsOf }) => this.#matching(planQuery(this, query).condition, rowsOf).length,
    );
  }

  create(values: RowValues<Row>): Promise<Row> {
    return this.#tables.write((tables) => this.#create([values], tables)[0]!);
  }

  createMany(list: readonly RowValues<Row>[]): Promise<Row[]> {
    return this.#tables.write((tables) => this.#create(list, tables));
  }

  update(selection: Selection<Row>, changes: RowValues<Row>): Promise<Row[]> {
    return this.#tables.write((tables) => {
      const selected = this.#matching(planSelection(this, selection), tables.rowsOf);
      this.#checkValues(changes);
      const changed = new Map(selected.map((row) => [row, { ...row, ...defined(changes) }]));
      const rows = tables.rowsOf(this).map((row) => changed.get(row) ?? row);
      this.#commit(tables, rows, [...changed.values()]);
      for (const row of changed.values()) this.#advanceSequence(row[this.primaryKey]);
      return copies([...changed.values()]);
    });
  }

  delete(selection: Selection<Row>): Promise<number> {
    return this.#tables.write((tables) => {
      const selected = new Set(this.#matching(planSelection(this, selection), tables.rowsOf));
      const kept = tables.rowsOf(this).filter((row) => !selected.has(row));
      tables.set(this, kept);
      return selected.size;
    });
  }

  #matching(condition: Predicate, rowsOf: RowsOf): AnyRow[] {
    return rowsOf(this).filter(matcher(this, condition, rowsOf));
  }

  #checkValues(values: object): void {
    enforceDeclared(this.#declared, values);
    const name = Object.keys(values).find((each) => this.$relations?.has(each));
    if (name === undefined) return;
    throw new ImproperlyConfigured(
      `"${name}" is a relation. Store it with its serializer's save().`,
    );
  }

  #create(list: readonly object[], tables: MemoryTables): Row[] {
    for (const values of list) this.#checkValues(values);
    return copies(this.#insert(list, tables));
  }

  #insert(list: readonly object[], tables: MemoryTables): AnyRow[] {
    const added = list.map((values) => {
      const row = { ...defined(this.#defaults), ...defined(values) };
      this.#advanceSequence((row[this.primaryKey] ??= this.#nextKey()));
      return row;
    });
    this.#commit(tables, tables.rowsOf(this).concat(added), added);
    return added;
  }

  #advanceSequence(key: unknown): void {
    const isInteger = typeof key === 'bigint' || Number.isInteger(key);
    if (isInteger && (key as bigint) > this.#lastKey) this.#lastKey = BigInt(key as bigint);
  }

  #nextKey(): unknown {
    const { type } = this.field(this.primaryKey);
    if (type === 'bigint') return this.#lastKey + 1n;
    return type === 'integer' ? Number(this.#lastKey) + 1 : randomUUID();
  }

  /** Replaces the rows, or changes nothing if that would violate a constraint. */
  #commit(tables: MemoryTables, rows: AnyRow[], written: readonly AnyRow[]): void {
    const previous = new Map(this.#fields);
    try {
      for (const row of written) this.#inferTypes(row);
      this.#checkRequired(written);
      this.#checkUnique(rows);
    } catch (error) {
      this.#fields = previous;
      throw error;
    }
    tables.set(this, rows);
  }

  #checkRequired(rows: readonly AnyRow[]): void {
    for (const [name, { nullable }] of this.#fields) {
      if (!nullable && rows.some((row) => !has(row, name))) throw violation([name], 'required');
    }
  }

  #checkUnique(rows: readonly AnyRow[]): void {
    for (const names of this.$unique) {
      const keys = rows
        .filter((row) => names.every((name) => has(row, name)))
        .map((row) => keyOf(this, names, row));
      if (new Set(keys).size < keys.length) throw duplicate(names);
    }
  }

  #inferTypes(row: AnyRow): void {
    for (const [name, value] of Object.entries(row)) {
      if (value === null || this.#fields.has(name)) continue;
      const isKey = name === this.primaryKey;
      const type = isKey && Number.isInteger(value) ? 'integer' : typeOf(value);
      this.#fields.set(name, { type, nullable: !isKey });
    }
  }
}

function has(row: AnyRow, name: string): boolean {
  return (valueIn(row, name) ?? null) !== null;
}

function typeOf(value: unknown): FieldType {
  if (isDate(value)) return 'datetime';
  return (
    (['string', 'number', 'bigint', 'boolean'] as const).find((type) => typeof value === type) ??
    'other'
  );
}

function defined(values: object): AnyRow {
  return clone(definedValues(values));
}

function copies<Row>(rows: AnyRow[]): Row[] {
  return clone(rows) as Row[];
}
