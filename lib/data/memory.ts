import { randomUUID } from 'node:crypto';
import { checkOptions } from '../core/option-validators.js';
import { duplicate, violation } from './constraint-violations.js';
import { type Field, type FieldDeclarations, type FieldType, declaredFields } from './fields.js';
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

/** What `new MemorySource()` takes. */
export interface MemorySourceOptions<Row> {
  /** `id` by default. A row that lacks it gets the next integer or, if keys are text, a UUID. */
  primaryKey?: FieldName<Row>;
  /** Fields, or groups of them, in which no two rows may agree. */
  unique?: readonly (FieldName<Row> | readonly FieldName<Row>[])[];
  /** What a new row holds where it is given nothing. */
  defaults?: Partial<Row>;
  /** The types of fields. One that is not declared takes that of its first value. */
  fields?: FieldDeclarations<FieldName<Row>>;
}

/** Keeps rows in this process: for tests, prototypes and small fixed lists. It gives out copies. */
export class MemorySource<Row extends object = AnyRow> implements DataSource<Row> {
  readonly primaryKey: string;
  readonly #unique: readonly (readonly string[])[];
  readonly #defaults: object;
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
    for (const [name, declared] of declaredFields('MemorySource', options.fields)) {
      this.#fields.set(name, { nullable: name !== this.primaryKey, ...declared });
    }
    this.#insert(rows);
  }

  field(name: string): Field {
    const isKey = name === this.primaryKey;
    return this.#fields.get(name) ?? { type: isKey ? 'integer' : 'string', nullable: !isKey };
  }

  find(query?: Query<Row>): Promise<Row[]> {
    return promised(() => {
      const { condition, order, offset, limit } = compileQuery(this, query);
      const rows = sorted(this, this.#matching(condition), order);
      return copies(rows.slice(offset, limit === null ? undefined : offset + limit));
    });
  }

  count(query?: Query<Row>): Promise<number> {
    return promised(() => this.#matching(compileQuery(this, query).condition).length);
  }

  create(values: RowValues<Row>): Promise<Row> {
    return promised(() => copies<Row>(this.#insert([values]))[0]!);
  }

  createMany(list: readonly RowValues<Row>[]): Promise<Row[]> {
    return promised(() => copies(this.#insert(list)));
  }

  update(selection: Selection<Row>, changes: RowValues<Row>): Promise<Row[]> {
    return promised(() => {
      const chosen = this.#matching(compileSelection(this, selection));
      const changed = new Map(chosen.map((row) => [row, { ...row, ...defined(changes) }]));
      this.#commit(
        this.#rows.map((row) => changed.get(row) ?? row),
        [...changed.values()],
      );
      for (const row of changed.values()) this.#countKey(row[this.primaryKey]);
      return copies([...changed.values()]);
    });
  }

  delete(selection: Selection<Row>): Promise<number> {
    return promised(() => {
      const chosen = new Set(this.#matching(compileSelection(this, selection)));
      this.#rows = this.#rows.filter((row) => !chosen.has(row));
      return chosen.size;
    });
  }

  #matching(condition: Condition): AnyRow[] {
    return this.#rows.filter(matcher(this, condition));
  }

  #insert(list: readonly object[]): AnyRow[] {
    const added = list.map((values) => {
      const row = { ...defined(this.#defaults), ...defined(values) };
      this.#countKey((row[this.primaryKey] ??= this.#nextKey()));
      return row;
    });
    this.#commit(this.#rows.concat(added), added);
    return added;
  }

  #countKey(key: unknown): void {
    const isCounted = typeof key === 'bigint' || Number.isInteger(key);
    if (isCounted && (key as bigint) > this.#lastKey) this.#lastKey = BigInt(key as bigint);
  }

  #nextKey(): unknown {
    const { type } = this.field(this.primaryKey);
    if (type === 'bigint') return this.#lastKey + 1n;
    return type === 'integer' ? Number(this.#lastKey) + 1 : randomUUID();
  }

  /** Replaces the rows, or changes nothing if that would break a constraint. */
  #commit(rows: AnyRow[], written: readonly AnyRow[]): void {
    const known = new Map(this.#fields);
    try {
      for (const row of written) this.#learnTypes(row);
      this.#checkRequired(written);
      this.#checkUnique(rows);
    } catch (error) {
      this.#fields = known;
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

  #learnTypes(row: AnyRow): void {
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

/** Does the work at once, so that it is atomic, and reports a failure as a rejection. */
function promised<T>(work: () => T): Promise<T> {
  return new Promise((resolve) => resolve(work()));
}
