// Writes conditions and orders as SQL. Every value goes as a bound parameter.

import { type Column, type SQL, sql } from 'drizzle-orm';
import type { Field, Scalar } from '../sources/fields.js';
import type { Condition, SortKey } from '../sources/query.js';
import type { TableInfo } from './columns.js';

const OPERATORS = { exact: '=', ne: '<>', gt: '>', gte: '>=', lt: '<', lte: '<=' };

export class Clauses {
  readonly #isPostgres: boolean;

  constructor(
    private readonly table: TableInfo,
    private readonly fields: ReadonlyMap<string, Field>,
  ) {
    this.#isPostgres = table.dialect === 'postgresql';
  }

  where(condition: Condition): SQL {
    if ('all' in condition) return this.#joined(condition.all, ' and ', 'true');
    if ('any' in condition) return this.#joined(condition.any, ' or ', 'false');

    const { field, lookup, value } = condition;
    const column = this.#comparable(field);
    switch (lookup) {
      case 'isnull':
        return value ? sql`${column} is null` : sql`${column} is not null`;
      case 'in':
        return sql`${column} in ${value.map((each) => this.#parameter(field, each))}`;
      case 'iexact':
        return this.#like(field, escapeLike(value));
      case 'icontains':
        return this.#like(field, `%${escapeLike(value)}%`);
      case 'istartswith':
        return this.#like(field, `${escapeLike(value)}%`);
      default:
        return sql`${column} ${sql.raw(OPERATORS[lookup])} ${this.#parameter(field, value)}`;
    }
  }

  orderBy(order: readonly SortKey[]): SQL[] {
    return order.map(({ field, descending }) => {
      // PostgreSQL sorts null last of its own accord.
      const needsNulls = !this.#isPostgres && this.fields.get(field)!.nullable;
      const nulls = needsNulls ? (descending ? ' nulls first' : ' nulls last') : '';
      return sql`${this.#comparable(field)} ${sql.raw((descending ? 'desc' : 'asc') + nulls)}`;
    });
  }

  /** A timestamp of PostgreSQL's as ISO text, with the microseconds that a Date would lose. */
  preciseTime(field: string): SQL | null {
    const column = this.#column(field);
    if (column.columnType !== 'PgTimestamp') return null;
    const utc = column.getSQLType().includes('with time zone')
      ? sql`${column} at time zone 'UTC'`
      : column;
    return sql`to_char(${utc}, 'YYYY-MM-DD"T"HH24:MI:SS.US"Z"')`;
  }

  #joined(conditions: readonly Condition[], operator: string, ifNone: string): SQL {
    const parts = conditions.map((each) => this.where(each));
    if (parts.length === 0) return sql.raw(ifNone);
    return parts.length === 1 ? parts[0]! : sql`(${sql.join(parts, sql.raw(operator))})`;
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

  /** Drizzle keeps a bigint in SQLite as a blob of digits, which would not sort as a number. */
  #comparable(field: string): Column | SQL {
    const column = this.#column(field);
    return column.columnType === 'SQLiteBigInt'
      ? sql`cast(cast(${column} as text) as integer)`
      : column;
  }

  #parameter(field: string, value: Scalar): unknown {
    const column = this.#column(field);
    if (column.columnType === 'SQLiteBigInt' || (this.#isPostgres && column.dataType === 'date'))
      return value;
    return sql.param(column.dataType === 'date' ? new Date(value as string) : value, column);
  }
}

function escapeLike(text: string): string {
  return text.replace(/[\\%_]/g, '\\$&');
}
