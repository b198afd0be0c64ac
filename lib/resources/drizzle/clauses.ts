// Writes conditions and orders as SQL. Every value goes as a bound parameter.

import { type Column, type SQL, sql } from 'drizzle-orm';
import { type Field, type Scalar, toScalar } from '../sources/fields.js';
import type { Condition, SortKey } from '../sources/query.js';
import type { TableInfo } from './columns.js';

const OPERATORS = { exact: '=', ne: '<>', gt: '>', gte: '>=', lt: '<', lte: '<=' };
const NUMERIC = ['integer', 'number', 'bigint', 'decimal'];

/** How one field is compared: what stands for its column, and what for a value. */
interface Operands {
  readonly left: Column | SQL;
  readonly right: (value: Scalar) => unknown;
}

export class Clauses {
  readonly #isPostgres: boolean;

  constructor(
    private readonly table: TableInfo,
    private readonly fields: ReadonlyMap<string, Field>,
  ) {
    this.#isPostgres = table.dialect === 'postgresql';
  }

  /** Nothing for every row: SQLite counts a table much faster without a WHERE, even `where true`. */
  where(condition: Condition): SQL | undefined {
    return 'all' in condition && condition.all.length === 0
      ? undefined
      : this.#condition(condition);
  }

  #condition(condition: Condition): SQL {
    if ('all' in condition) return this.#joined(condition.all, ' and ', 'true');
    if ('any' in condition) return this.#joined(condition.any, ' or ', 'false');

    const { field, lookup, value } = condition;
    const column = this.#column(field);
    const { left, right } = this.#operands(field, ['exact', 'ne', 'in'].includes(lookup));
    switch (lookup) {
      case 'isnull':
        return value ? sql`${column} is null` : sql`${column} is not null`;
      case 'in':
        return sql`${left} in ${value.map(right)}`;
      case 'iexact':
        return this.#like(field, escapeLike(value));
      case 'icontains':
        return this.#like(field, `%${escapeLike(value)}%`);
      case 'istartswith':
        return this.#like(field, `${escapeLike(value)}%`);
      default:
        return sql`${left} ${sql.raw(OPERATORS[lookup])} ${right(value)}`;
    }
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

  #joined(conditions: readonly Condition[], operator: string, ifNone: string): SQL {
    const parts = conditions.map((each) => this.#condition(each));
    if (parts.length === 0) return sql.raw(ifNone);
    return inHalves(parts, sql.raw(operator));
  }

  #like(field: string, pattern: string): SQL {
    const column = this.#column(field);
    return this.#isPostgres
      ? sql`${column}::text ilike ${pattern}`
      : sql`${column} like ${pattern} escape '\\'`;
  }

  #column(field: string): Column {
    return this.table.columns.get(field)!;
  }

  #operands(name: string, forEquality: boolean): Operands {
    const [column, field] = [this.#column(name), this.fields.get(name)!];
    const asItIs = (value: Scalar): Scalar => value;
    const plain = { left: column, right: (value: Scalar) => sql.param(value, column) };
    // A Date would lose the microseconds, so PostgreSQL is left to read the text.
    if (this.#isPostgres) return column.dataType === 'date' ? { ...plain, right: asItIs } : plain;
    if (column.columnType === 'SQLiteTimestamp') {
      return { ...plain, right: (value) => ticks(column, field, value as string) };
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
    return { left: sql`cast(cast(${column} as text) as numeric)`, right: asItIs };
  }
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
