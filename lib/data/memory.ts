import { randomUUID } from 'node:crypto';
import { checkOptions } from '../core/option-validators.js';
import type { FieldType } from './codecs/codec.js';
import { duplicate, violation } from './constraint-violations.js';
import { type Field, type FieldDeclarations, declaredFields, enforceDeclared } from './fields.js';
import { matcher, sorted, valueIn } from './matching.js';
import { type Condition, compileQuery, compileSelection } from './query.js';
import {
  type AnyRow,
  type DataSource,
  type FieldName,
  type Query,
  type RowValues,
  type Selection,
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
  readonly #unique: readonly (readonly string[])[];
  readonly #defaults: object;
  readonly #declared: readonly [string, Field][];
  #fields = new Map<string, Field>();
  #rows: AnyRow[] = [];
  #lastKey = 0n;

  constructor(rows: readonly Row[] = [], options: MemorySourceOptions<NoInfer<Row>> = {}) {
    checkOptions('MemorySource', options, ['primaryKey', 'unique', 'defaults', 'fields']);
    this.primaryKey = options.primaryKey ?? 'id';
    this.#unique = [this.primaryKey, ...(options.unique ?? [])].map(
      (each) => [each].flat() as string[],
    );
    this.#defaults = options.defaults ?? {};
    this.#declared = declaredFields('MemorySource', options.fields);
    for (const [name, declared] of this.#declared) {
      this.#fields.set(name, { nullable: name !== this.primaryKey, ...declared });
    }
    this.#insert(rows);
  }

  field(name: string): Field {
    const isKey = name === this.primaryKey;
    return this.#fields.get(name) ?? { type: isKey ? 'integer' : 'string', nullable: !isKey };
  }

  /** @internal */
  $defaultOf(field: string): unknown {
    return field === this.primaryKey ? undefined : ((this.#defaults as AnyRow)[field] ?? null);
  }

  find(query?: Query<Row>): Promise<Row[]> {
    return settle(() => {
      const { condition, order, offset, limit } = compileQuery(this, query);
      const rows = sorted(this, this.#matching(condition), order);
      return copies(rows.slice(offset, limit === null ? undefined : offset + limit));
    });
  }

  count(query?: Query<Row>): Promise<number> {
    return settle(() => this.#matching(compileQuery(this, query).condition).length);
  }

  create(values: RowValues<Row>): Promise<Row> {
    return settle(() => this.#create([values])[0]!);
  }

  createMany(list: readonly RowValues<Row>[]): Promise<Row[]> {
    return settle(() => this.#create(list));
  }

  update(selection: Selection<Row>, changes: RowValues<Row>): Promise<Row[]> {
    return settle(() => {
      const selected = this.#matching(compileSelection(this, selection));
      enforceDeclared(this.#declared, changes);
      const changed = new Map(selected.map((row) => [row, { ...row, ...defined(changes) }]));
      this.#commit(
        this.#rows.map((row) => changed.get(row) ?? row),
        [...changed.values()],
      );
      for (const row of changed.values()) this.#advanceSequence(row[this.primaryKey]);
      return copies([...changed.values()]);
    });
  }

  delete(selection: Selection<Row>): Promise<number> {
    return settle(() => {
      const selected = new Set(this.#matching(compileSelection(this, selection)));
      this.#rows = this.#rows.filter((row) => !selected.has(row));
      return selected.size;
    });
  }

  #matching(condition: Condition): AnyRow[] {
    return this.#rows.filter(matcher(this, condition));
  }

  #create(list: readonly object[]): Row[] {
    for (const values of list) enforceDeclared(this.#declared, values);
    return copies(this.#insert(list));
  }

  #insert(list: readonly object[]): AnyRow[] {
    const added = list.map((values) => {
      const row = { ...defined(this.#defaults), ...defined(values) };
      this.#advanceSequence((row[this.primaryKey] ??= this.#nextKey()));
      return row;
    });
    this.#commit(this.#rows.concat(added), added);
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
  #commit(rows: AnyRow[], written: readonly AnyRow[]): void {
    const previous = new Map(this.#fields);
    try {
      for (const row of written) this.#inferTypes(row);
      this.#checkRequired(written);
      this.#checkUnique(rows);
    } catch (error) {
      this.#fields = previous;
      throw error;
    }
    this.#rows = rows;
  }

  #checkRequired(rows: readonly AnyRow[]): void {
    for (const [name, { nullable }] of this.#fields) {
      if (!nullable && rows.some((row) => !has(row, name))) throw violation([name], 'required');
    }
  }

  #checkUnique(rows: readonly AnyRow[]): void {
    for (const names of this.#unique) {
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
  if (value instanceof Date) return 'datetime';
  return (
    (['string', 'number', 'bigint', 'boolean'] as const).find((type) => typeof value === type) ??
    'other'
  );
}

function defined(values: object): AnyRow {
  return structuredClone(definedValues(values));
}

function copies<Row>(rows: AnyRow[]): Row[] {
  return structuredClone(rows) as Row[];
}

/** Runs the work synchronously, so that it is atomic, and turns a throw into a rejection. */
function settle<T>(work: () => T): Promise<T> {
  return new Promise((resolve) => resolve(work()));
}
