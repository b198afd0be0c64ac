// Builds the SQL of conditions and orderings. Every value is a bound parameter.

import { type Column, type SQL, sql } from 'drizzle-orm';
import type { Scalar } from '../codecs/codec.js';
import { overflow } from '../codecs/numbers.js';
import { type Field, toScalar } from '../fields.js';
import { type Condition, type SortKey, isTextLookup } from '../query.js';
import { StoredValue } from '../source.js';
import { OPERATORS, likePattern } from '../sql/lookups.js';
import { type SourceTable, TEXT_TIME } from '../sql/source-table.js';
import type { StatementKey } from './statements.js';
import { SPELLINGS } from './stored-values.js';

const NUMERIC = ['integer', 'number', 'bigint', 'decimal'];

/** How one field is compared. */
interface Operands {
  /** The column, or an expression of it. */
  readonly left: Column | SQL;
  /** Wraps a parameter in an expression, if it needs one. */
  readonly right?: (parameter: unknown) => SQL;
  /** Converts a value for the driver, if it needs that. */
  readonly encode?: (value: Scalar) => unknown;
  /** For equality: the several driver values that a value may be stored as. */
  readonly spellings?: (value: Scalar) => unknown[];
}

type Comparison = Extract<Condition, { field: string }>;

/** Returns the SQL chunk for a driver value: a parameter, or a placeholder. */
type Bind = (value: unknown) => unknown;

export class Clauses {
  readonly #isPostgres: boolean;
  readonly #sortKeys = new Map<string, SQL>();

  constructor(
    private readonly table: SourceTable,
    private readonly columns: ReadonlyMap<string, Column>,
  ) {
    this.#isPostgres = table.info.dialect === 'postgresql';
  }

  /** Undefined if all rows match: SQLite counts far faster with no WHERE than with `where true`. */
  where(condition: Condition, bind: Bind = (value) => sql.param(value)): SQL | undefined {
    const isAlways = 'all' in condition && condition.all.length === 0;
    return isAlways ? undefined : this.#condition(condition, bind);
  }

  /** Adds all that determines the SQL of `where`, and its values in the order it binds them. */
  addToKey(condition: Condition, key: StatementKey): void {
    if ('field' in condition) {
      const values = this.#values(condition);
      const variant = condition.lookup === 'isnull' ? condition.value : values.length;
      key.shape += `${JSON.stringify(condition.field)}${condition.lookup}${variant}`;
      for (const value of values) key.add(value);
      return;
    }
    key.shape += 'all' in condition ? 'all(' : 'any(';
    for (const part of 'all' in condition ? condition.all : condition.any) {
      this.addToKey(part, key);
    }
    key.shape += ')';
  }

  #condition(condition: Condition, bind: Bind): SQL {
    if ('all' in condition) return this.#joined(condition.all, ' and ', 'true', bind);
    if ('any' in condition) return this.#joined(condition.any, ' or ', 'false', bind);

    const { field, lookup, value } = condition;
    const column = this.#column(field);
    const parameters = this.#values(condition).map((each) => bind(each));
    if (lookup === 'isnull') return value ? sql`${column} is null` : sql`${column} is not null`;
    if (isTextLookup(lookup)) {
      return this.#isPostgres
        ? sql`${column}::text ilike ${parameters[0]}`
        : sql`${column} like ${parameters[0]} escape '\\'`;
    }
    const { left, right } = this.#operands(field, isEquality(lookup));
    const operands = right && !isStored(value) ? parameters.map(right) : parameters;
    if (lookup === 'in' || operands.length > 1) {
      return lookup === 'ne' ? sql`${left} not in ${operands}` : sql`${left} in ${operands}`;
    }
    return sql`${left} ${sql.raw(OPERATORS[lookup])} ${operands[0]}`;
  }

  /** A comparison's values, encoded for the driver. */
  #values({ field, lookup, value }: Comparison): readonly unknown[] {
    if (lookup === 'isnull') return [];
    if (isTextLookup(lookup)) return [likePattern(lookup, value as string)];
    if (isStored(value)) return [SPELLINGS[this.table.info.dialect].bind(value.text)];
    const { encode, spellings } = this.#operands(field, isEquality(lookup));
    const values = lookup === 'in' ? value : [value];
    if (spellings) return values.flatMap(spellings);
    return encode ? values.map(encode) : values;
  }

  orderBy(order: readonly SortKey[]): SQL[] {
    return order.map(({ field, descending }) => {
      // PostgreSQL sorts nulls last by default.
      const needsNulls = !this.#isPostgres && this.table.field(field)!.nullable;
      const nulls = needsNulls ? (descending ? ' nulls first' : ' nulls last') : '';
      const { left } = this.#operands(field, false);
      return sql`${left} ${sql.raw((descending ? 'desc' : 'asc') + nulls)}`;
    });
  }

  /** Selects what a field is sorted by, as text for `storedValue`. */
  sortKey(field: string): SQL {
    let key = this.#sortKeys.get(field);
    key ??= SPELLINGS[this.table.info.dialect].select(this.#operands(field, false).left);
    this.#sortKeys.set(field, key);
    return key;
  }

  /** The operand for a selected sort key, unless the row's value stands for exactly the same. */
  storedValue(name: string, value: unknown, sortKey: string): StoredValue | undefined {
    const field = this.table.field(name)!;
    const { runtimeType, storage } = this.table.info.columns.get(name)!;
    const scalar = runtimeType === 'custom' ? undefined : toScalar(field, value);
    if (scalar !== undefined && overflow(field, scalar) === 0) {
      // PostgreSQL spells a timestamp in another way, but it is read in full.
      if (storage === 'timestamp' && !field.$isDeclared) return undefined;
      const { encode = (each) => each } = this.#operands(name, false);
      if (SPELLINGS[this.table.info.dialect].of(encode(scalar)) === sortKey) return undefined;
    }
    return new StoredValue(sortKey);
  }

  #joined(conditions: readonly Condition[], operator: string, ifEmpty: string, bind: Bind): SQL {
    const parts = conditions.map((each) => this.#condition(each, bind));
    if (parts.length === 0) return sql.raw(ifEmpty);
    return joinBalanced(parts, sql.raw(operator));
  }

  #column(field: string): Column {
    return this.columns.get(field)!;
  }

  #operands(name: string, forEquality: boolean): Operands {
    const [column, field] = [this.#column(name), this.table.field(name)!];
    const { storage } = this.table.info.columns.get(name)!;
    // A cached statement is run with driver values, so the undocumented encoder is called here.
    const plain = { left: column, encode: (value: Scalar) => column.mapToDriverValue(value) };
    const isText = storage === 'text';
    if (field.$codec === 'textUuid' && forEquality) {
      const cases = (text: string): string[] => [text, text.toLowerCase(), text.toUpperCase()];
      return { left: column, spellings: (id) => [...new Set(cases(String(id)))].map(plain.encode) };
    }
    if (isText && field.type === 'boolean') return { left: column, encode: String };
    if (storage === 'timestamp' && field.type === 'date') {
      return { left: column, encode: (day) => `${day}T00:00:00Z` };
    }
    if (this.#isPostgres && isText && field.type === 'datetime') {
      const encode = (time: Scalar): string => `${String(time).slice(0, -1).padEnd(26, '0')}Z`;
      return { left: utcText(column), encode };
    }
    if (this.#isPostgres) return plain;
    if (storage === 'epoch') {
      return { left: column, encode: (value) => ticks(column, field, value as string) };
    }

    // In SQLite's text and blobs, neither numbers nor times sort by value.
    if (isText && field.type === 'datetime') {
      // Text that is no time sorts after every time, rather than as a null that is none.
      // The last microseconds of the year 9999 would round up to none, so they are cut off.
      // SQLite needs a colon in an offset.
      const withColon = sql`substr(${column}, 1, length(${column}) - 2) || ':' || substr(${column}, -2)`;
      return {
        left: sql`coalesce(julianday(${column}), julianday(${withColon}), julianday(substr(${column}, 1, 23)), ${column})`,
        right: (value) => sql`julianday(${value})`,
        encode: (value) => String(value).replace(/^(9999-12-31T23:59:59\.999)\d+/, '$1'),
      };
    }
    // A bigint has only one text form, so an equality test can use the column's index.
    if (!isText || !NUMERIC.includes(field.type) || (forEquality && field.type === 'bigint')) {
      return plain;
    }
    return { left: sql`cast(cast(${column} as text) as numeric)` };
  }
}

/**
 * For PostgreSQL: a time in a text column, respelt in UTC with six decimals. Other text is left as it
 * is. A cast would throw on 30 February, and would assume the session's zone.
 */
function utcText(column: Column): SQL {
  const day = sql`(substr(${column}, 1, 8) || '01')::date + (substr(${column}, 9, 2)::int - 1)`;
  const time = sql`coalesce(substring(${column} from '[T ]([0-9:.]+)'), '0')::interval`;
  const zone = sql`substring(replace(substr(${column}, 11), ':', '') from '[-+][0-9]{4}')`;
  const offset = sql`coalesce(overlay(${zone} placing ':' from 4 for 0), '0')::interval`;
  const utc = sql`to_char(${day} + ${time} - ${offset}, 'YYYY-MM-DD"T"HH24:MI:SS.US"Z"')`;
  return sql`(case when ${column} ~ '${sql.raw(TEXT_TIME.source)}' then ${utc} else ${column} end)`;
}

function isStored(value: unknown): value is StoredValue {
  return value instanceof StoredValue;
}

function isEquality(lookup: string): boolean {
  return lookup === 'exact' || lookup === 'ne' || lookup === 'in';
}

/**
 * A time in the column's unit, seconds or milliseconds, which its encoder and decoder apply. A time
 * between two ticks is returned as their midpoint, so that it equals neither.
 */
function ticks(column: Column, field: Field, time: string): number {
  const whole = column.mapToDriverValue(new Date(time)) as number;
  return toScalar(field, column.mapFromDriverValue(whole)) === time ? whole : whole + 0.5;
}

/** Joins as a balanced tree: SQLite limits an expression's depth to 1,000, and a chain is deep. */
function joinBalanced(parts: readonly SQL[], operator: SQL): SQL {
  if (parts.length === 1) return parts[0]!;
  const middle = parts.length >> 1;
  const [first, second] = [parts.slice(0, middle), parts.slice(middle)];
  return sql`(${joinBalanced(first, operator)}${operator}${joinBalanced(second, operator)})`;
}
