// What a source's statements select, and how they bind values, with the conversions applied.

import { type Column, type SQL, isSQLWrapper, sql } from 'drizzle-orm';
import type { AnyRow } from '../source.js';
import type { SourceTable } from '../sql/source-table.js';
import { conversionOf } from './conversions.js';

type Selected = Readonly<Record<string, Column | SQL>>;

/** Marks the digits of an integer beyond 2^53, which is selected as text. */
const LARGE = '\u0001integer ';
/** The key of a selected constant, whose type tells how the driver represents integers. */
const PROBE = '$integer';

export class Columns {
  /** Drizzle's columns, or objects that inherit from them and replace their conversions. */
  readonly byField = new Map<string, Column>();
  /** Every column of a row. */
  readonly selected: Selected;
  /**
   * The same for a SQLite row that may hold an integer beyond 2^53, on which libSQL throws. It
   * takes longer to prepare, and its rows must go through `withoutProbe`.
   */
  readonly guarded: Selected;
  readonly #reencoded = new Set<string>();
  #integerType = 'number';

  constructor(table: SourceTable, columns: ReadonlyMap<string, Column>) {
    const isSqlite = table.info.dialect === 'sqlite';
    const selected: Record<string, Column | SQL> = {};
    const guarded: Record<string, Column | SQL> = {
      [PROBE]: sql`1`.mapWith((one) => (this.#integerType = typeof one)),
    };
    for (const [name, original] of columns) {
      const { asText, decode, encode } = conversionOf(original, table.field(name)!);
      const column = (decode ?? encode) ? (Object.create(original) as Column) : original;
      if (decode) column.mapFromDriverValue = decode;
      if (encode) {
        column.mapToDriverValue = encode;
        this.#reencoded.add(name);
      }
      this.byField.set(name, column);

      guarded[name] = selected[name] = asText ? sql`${column}::text`.mapWith(column) : column;
      if (!isSqlite || /text|char|real/i.test(column.getSQLType())) continue;
      guarded[name] = this.#guard(column);
      // Some drivers round a large integer instead of throwing, and these columns are to hold one.
      if (/^SQLiteNumeric(BigInt)?$/.test(column.columnType)) selected[name] = guarded[name];
    }
    this.selected = selected;
    this.guarded = isSqlite ? guarded : selected;
  }

  /** `guarded`, for a new row in which these fields are known to hold no large integer. */
  guardedExcept(safe: readonly string[]): Selected {
    const unguarded = safe.map((name) => [name, this.selected[name]!] as const);
    return { ...this.guarded, ...Object.fromEntries(unguarded) };
  }

  withoutProbe(rows: AnyRow[]): AnyRow[] {
    if (this.guarded === this.selected) return rows;
    return rows.map(({ [PROBE]: _probe, ...row }) => row);
  }

  /** Values for Drizzle's `values()` and `set()`, which would use the original conversions. */
  bound(values: AnyRow): AnyRow {
    if (this.#reencoded.size === 0) return values;
    const bound = { ...values };
    for (const name of this.#reencoded) {
      const value = values[name];
      if (value === undefined || isSQLWrapper(value)) continue;
      bound[name] = sql`${sql.param(value, this.byField.get(name))}`;
    }
    return bound;
  }

  #guard(column: Column): SQL {
    const isSafe = sql.raw(`between ${Number.MIN_SAFE_INTEGER} and ${Number.MAX_SAFE_INTEGER}`);
    const marked = sql.raw(`char(1) || '${LARGE.slice(1)}' ||`);
    const guard = sql`case when typeof(${column}) <> 'integer' or ${column} ${isSafe} then ${column} else ${marked} ${column} end`;
    return guard.mapWith((value: unknown) => {
      const isLarge = typeof value === 'string' && value.startsWith(LARGE);
      const digits = isLarge ? /^-?\d+$/.exec(value.slice(LARGE.length))?.[0] : undefined;
      return column.mapFromDriverValue(digits ? this.#largeInteger(column, digits) : value);
    });
  }

  /** As the driver would return it. Only a column that must hold a number is rounded to one. */
  #largeInteger({ dataType }: Column, digits: string): unknown {
    if (this.#integerType === 'string') return digits;
    const holdsNumber = ['number', 'date', 'boolean'].includes(dataType);
    return this.#integerType === 'number' && holdsNumber ? Number(digits) : BigInt(digits);
  }
}
