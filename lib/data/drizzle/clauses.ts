// Writes conditions and orders as SQL. Every value goes as a bound parameter.

import { type Column, type SQL, sql } from 'drizzle-orm';
import { type Field, type Scalar, toScalar } from '../fields.js';
import { type Condition, type SortKey, isTextLookup } from '../query.js';
import type { TableInfo } from './columns.js';
import type { StatementKey } from './statements.js';

const OPERATORS = { exact: '=', ne: '<>', gt: '>', gte: '>=', lt: '<', lte: '<=' };
const PATTERNS = { iexact: ['', ''], icontains: ['%', '%'], istartswith: ['', '%'] };
const NUMERIC = ['integer', 'number', 'bigint', 'decimal'];

/** How one field is compared. */
interface Operands {
  /** What stands for its column. */
  readonly left: Column | SQL;
  /** What stands for a parameter, if not the parameter itself. */
  readonly right?: (parameter: unknown) => SQL;
  /** A value as the driver takes it, if not as it is. */
  readonly encode?: (value: Scalar) => unknown;
}

type Comparison = Extract<Condition, { field: string }>;

/** Gives what to write for a value that the driver takes: the value, or a placeholder for it. */
type Bind = (value: unknown) => unknown;

export class Clauses {
  readonly #isPostgres: boolean;

  constructor(
    private readonly table: TableInfo,
    private readonly fields: ReadonlyMap<string, Field>,
  ) {
    this.#isPostgres = table.dialect === 'postgresql';
  }

  /** Nothing for every row: SQLite counts a table much faster without a WHERE, even `where true`. */
  where(condition: Condition, bind: Bind = (value) => sql.param(value)): SQL | undefined {
    const isAlways = 'all' in condition && condition.all.length === 0;
    return isAlways ? undefined : this.#condition(condition, bind);
  }

  /** Adds whatever decides the SQL that `where` writes, and the values in the order it binds them. */
  outline(condition: Condition, outline: StatementKey): void {
    if ('field' in condition) {
      const values = this.#values(condition);
      const variety = condition.lookup === 'isnull' ? condition.value : values.length;
      outline.shape += `${JSON.stringify(condition.field)}${condition.lookup}${variety}`;
      for (const value of values) outline.add(value);
      return;
    }
    outline.shape += 'all' in condition ? 'all(' : 'any(';
    for (const part of 'all' in condition ? condition.all : condition.any) {
      this.outline(part, outline);
    }
    outline.shape += ')';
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
    const operands = right ? parameters.map(right) : parameters;
    if (lookup === 'in') return sql`${left} in ${operands}`;
    return sql`${left} ${sql.raw(OPERATORS[lookup])} ${operands[0]}`;
  }

  /** A comparison's values, as the driver takes them. */
  #values({ field, lookup, value }: Comparison): readonly unknown[] {
    if (lookup === 'isnull') return [];
    if (isTextLookup(lookup)) return [PATTERNS[lookup].join(escapeLike(value as string))];
    const { encode } = this.#operands(field, isEquality(lookup));
    const values = lookup === 'in' ? value : [value];
    return encode ? values.map(encode) : values;
  }

  orderBy(order: readonly SortKey[]): SQL[] {
    return order.map(({ field, descending }) => {
      // PostgreSQL sorts null last of its own accord.
      const needsNulls = !this.#isPostgres && this.fields.get(field)!.nullable;
      const nulls = needsNulls ? (descending ? ' nulls first' : ' nulls last') : '';
      const { left } = this.#operands(field, false);
      return sql`${left} ${sql.raw((descending ? 'desc' : 'asc') + nulls)}`;
    });
  }

  /** A timestamp of PostgreSQL's as ISO text in UTC, with the microseconds that a Date would lose. */
  preciseTime(field: string): SQL | null {
    const column = this.#column(field);
    if (!column.columnType.startsWith('PgTimestamp')) return null;
    const utc = column.getSQLType().includes('with time zone')
      ? sql`${column} at time zone 'UTC'`
      : column;
    return sql`to_char(${utc}, 'YYYY-MM-DD"T"HH24:MI:SS.US"Z"')`;
  }

  #joined(conditions: readonly Condition[], operator: string, ifNone: string, bind: Bind): SQL {
    const parts = conditions.map((each) => this.#condition(each, bind));
    if (parts.length === 0) return sql.raw(ifNone);
    return inHalves(parts, sql.raw(operator));
  }

  #column(field: string): Column {
    return this.table.columns.get(field)!;
  }

  #operands(name: string, forEquality: boolean): Operands {
    const [column, field] = [this.#column(name), this.fields.get(name)!];
    const plain = { left: column, encode: (value: Scalar) => column.mapToDriverValue(value) };
    // A Date would lose the microseconds, so PostgreSQL is left to read the text.
    if (this.#isPostgres) return column.dataType === 'date' ? { left: column } : plain;
    if (column.columnType === 'SQLiteTimestamp') {
      return { left: column, encode: (value) => ticks(column, field, value as string) };
    }

    // In SQLite's text and blobs, neither numbers nor times sort as what they stand for.
    const isText = column.columnType === 'SQLiteText' || column.columnType === 'SQLiteBigInt';
    if (isText && field.type === 'datetime') {
      return { left: sql`julianday(${column})`, right: (value) => sql`julianday(${value})` };
    }
    // A bigint has only one spelling, so its equality can go through the column's index.
    if (!isText || !NUMERIC.includes(field.type) || (forEquality && field.type === 'bigint')) {
      return plain;
    }
    return { left: sql`cast(cast(${column} as text) as numeric)` };
  }
}

function isEquality(lookup: string): boolean {
  return lookup === 'exact' || lookup === 'ne' || lookup === 'in';
}

/** A time in the seconds or milliseconds that a column keeps. One between two of them stays so. */
function ticks(column: Column, field: Field, time: string): number {
  const whole = column.mapToDriverValue(new Date(time)) as number;
  return toScalar(field, column.mapFromDriverValue(whole)) === time ? whole : whole + 0.5;
}

/** SQLite refuses an expression 1,000 deep, which a flat chain of as many parts would be. */
function inHalves(parts: readonly SQL[], operator: SQL): SQL {
  if (parts.length === 1) return parts[0]!;
  const middle = parts.length >> 1;
  const [first, second] = [parts.slice(0, middle), parts.slice(middle)];
  return sql`(${inHalves(first, operator)}${operator}${inHalves(second, operator)})`;
}

function escapeLike(text: string): string {
  return text.replace(/[\\%_]/g, '\\$&');
}
