// What a source's statements select, and how they bind values, with the conversions applied.

import { type Column, type SQL, isSQLWrapper, sql } from 'drizzle-orm';
import { isInt64, plainDecimal } from '../codecs/numbers.js';
import { type Inexactness, markInexact } from '../inexact.js';
import type { AnyRow } from '../source.js';
import type { SqlColumn } from '../sql/dialects/dialect.js';
import { native } from '../sql/fragments.js';
import type { SourceTable } from '../sql/source-table.js';
import { type Conversion, conversionOf } from './conversions.js';
import { fromDrizzle } from './statements.js';

type Selected = Readonly<Record<string, Column | SQL>>;

/** Marks the digits of an integer beyond 2^53, which is selected as text. */
const LARGE = '\u0001integer ';
/** The key of a selected constant, whose type tells how the driver represents integers. */
const PROBE = '$integer';

/** Some of the selected columns, with the probe if there is one. */
export function onlyFields(selected: Selected, names: readonly string[]): Selected {
  const isKept = ([name]: [string, unknown]): boolean => name === PROBE || names.includes(name);
  return Object.fromEntries(Object.entries(selected).filter(isKept));
}

export function withoutProbe({ [PROBE]: _probe, ...row }: AnyRow): AnyRow {
  return row;
}

/** Whether SQLite would keep the value in a `numeric` column as an integer beyond 2^53. */
function isLargeInteger(value: unknown): boolean {
  const size = Math.abs(Number(value));
  return size > Number.MAX_SAFE_INTEGER && (size < 2 ** 63 || isInt64(plainDecimal(String(value))));
}

/** A decoded value on its way to its row, where it is unwrapped and its field is marked. */
class Inexact {
  constructor(
    readonly value: unknown,
    readonly kind: Inexactness,
  ) {}
}

/** The columns of each source. */
export const columnsOf = new WeakMap<object, Columns>();

export class Columns {
  /** Drizzle's columns, or objects that inherit from them and replace their conversions. */
  readonly byField = new Map<string, Column>();
  /** Every column of a row. */
  readonly selected: Selected;
  /**
   * The same for a SQLite row that may hold an integer beyond 2^53, on which libSQL throws. It
   * takes longer to prepare, and its rows have a probe, which `withoutProbe` removes.
   */
  readonly guarded: Selected;
  readonly #reencoded = new Set<string>();
  /** By field: tests for a value that Drizzle may be unable to read once it is stored. */
  readonly #hazards = new Map<string, (value: unknown) => boolean>();
  readonly #selects = new Map<string, Conversion['select']>();
  /** By field: selects an expression that holds the column, as `selected` does the column itself. */
  readonly #selectors = new Map<string, (expression: SQL) => SQL>();
  #integerType = 'number';
  /** The fields in which an inexact value has been read. Rows are searched for no others. */
  readonly #inexact = new Set<string>();

  constructor(table: SourceTable, columns: ReadonlyMap<string, Column>) {
    const isSqlite = table.info.dialect === 'sqlite';
    const selected: Record<string, Column | SQL> = {};
    const guarded: Record<string, Column | SQL> = {
      [PROBE]: sql`1`.mapWith((one) => (this.#integerType = typeof one)),
    };
    for (const [name, original] of columns) {
      const conversion = conversionOf(original, table.field(name)!);
      const { select, decode, encode } = conversion;
      const column = (decode ?? encode) ? (Object.create(original) as Column) : original;
      if (decode) column.mapFromDriverValue = decode;
      if (encode) {
        column.mapToDriverValue = encode;
        this.#reencoded.add(name);
      }
      this.byField.set(name, column);
      this.#selects.set(name, select);
      if (column.columnType.startsWith('SQLiteNumeric')) this.#hazards.set(name, isLargeInteger);
      // The server pads it with a fraction, which `BigInt()` does not parse.
      if (
        /^(PgNumeric|MySqlDecimal)BigInt$/.test(column.columnType) &&
        table.field(name)!.scale! > 0
      ) {
        this.#hazards.set(name, (value) => value !== null && value !== undefined);
      }

      const read = this.#reader(name, column, conversion, table);
      const mayBeLarge = isSqlite && !/text|char|real/i.test(column.getSQLType());
      // Some drivers round a large integer instead of throwing, and these columns are to hold one.
      const isGuarded = mayBeLarge && /^SQLiteNumeric(BigInt)?$/.test(column.columnType);
      const selector = (value: Column | SQL): SQL =>
        isGuarded
          ? this.#guard(name, read, value)
          : (select?.(value) ?? sql`${value}`).mapWith(read);
      this.#selectors.set(name, selector);
      selected[name] = isGuarded || select ? selector(column) : read;
      guarded[name] = mayBeLarge ? this.#guard(name, read, column) : selected[name];
    }
    this.selected = selected;
    this.guarded = isSqlite ? guarded : selected;
  }

  /** The same columns, for the SQL of conditions and orderings. */
  forClauses(): Map<string, SqlColumn> {
    const entries = [...this.byField].map(([field, column]): [string, SqlColumn] => [
      field,
      {
        name: native(column),
        // A cached statement is run with driver values, so the undocumented encoder is called here.
        encode: (value) => fromDrizzle(column.mapToDriverValue(value)),
        decode: (value) => column.mapFromDriverValue(value),
      },
    ]);
    return new Map(entries);
  }

  /** Selects an expression that holds one of a field's values, such as a subquery's column. */
  valueOf(name: string, expression: SQL): SQL {
    const column = this.byField.get(name)!;
    const mayBeLarge = /^SQLiteNumeric(BigInt)?$/.test(column.columnType);
    const asStored = mayBeLarge ? sql`cast(${expression} as text)` : sql`${expression}`;
    return (this.#selects.get(name)?.(expression) ?? asStored).mapWith(column);
  }

  /** `selected`, from a derived table that has each field's column under another name. */
  selectedAs(expressionOf: (field: string) => SQL): Selected {
    const entries = [...this.#selectors].map(([name, each]) => [name, each(expressionOf(name))]);
    return Object.fromEntries(entries) as Selected;
  }

  /** `guarded` for a new row, in which the `safe` fields are known to hold no large integer. */
  guardedForInsert(row: AnyRow, safe: readonly string[]): Selected {
    const selected = { ...this.guarded };
    for (const name of safe) selected[name] = this.selected[name]!;
    for (const [name, column] of this.byField) {
      const isRowid = column.columnType === 'SQLiteInteger' && column.primary;
      if (!isRowid || (row[name] ?? column.default) !== undefined) continue;
      // A generated key is an integer, so a cast will do, and SQLite parses that much faster.
      selected[name] = sql`cast(${column} as text)`.mapWith((digits: string) =>
        this.#fromDigits(name, this.selected[name] as Column, digits),
      );
    }
    return selected;
  }

  /** As `unwrapped`, for rows that were selected by `guarded`. */
  returned(rows: AnyRow[]): AnyRow[] {
    const hasProbe = this.guarded !== this.selected;
    return this.unwrapped(hasProbe ? rows.map(withoutProbe) : rows);
  }

  /** Completes rows in place. Every row that was selected must go through this. */
  unwrapped(rows: AnyRow[]): AnyRow[] {
    for (const name of this.#inexact) {
      for (const row of rows) {
        const read = row[name];
        if (!(read instanceof Inexact)) continue;
        row[name] = read.value;
        markInexact(row, name, read.kind);
      }
    }
    return rows;
  }

  /** The first field in which one of these rows has a value that Drizzle may be unable to read. */
  unreadable(rows: readonly AnyRow[]): string | undefined {
    return [...this.#hazards].find(([name, test]) => rows.some((row) => test(row[name])))?.[0];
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

  /** The column to select, whose decoder never throws, and wraps the values that are inexact. */
  #reader(name: string, column: Column, conversion: Conversion, table: SourceTable): Column {
    const { $isDeclared, $codec } = table.field(name)!;
    const mayRespell = $isDeclared ?? $codec === 'textUuid';
    const { decode, isExact } = conversion;
    if (!decode && !isExact && !mayRespell) return column;
    const reader = Object.create(column) as Column;
    reader.mapFromDriverValue = (stored) => {
      let value: unknown;
      try {
        value = column.mapFromDriverValue(stored);
      } catch {
        return this.#wrapped(name, String(stored), 'undecodable');
      }
      const isAltered =
        isExact?.(stored, value) === false || (mayRespell && table.respells(name, value));
      return isAltered ? this.#wrapped(name, value, 'altered') : value;
    };
    return reader;
  }

  #wrapped(name: string, value: unknown, kind: Inexactness): Inexact {
    this.#inexact.add(name);
    return new Inexact(value, kind);
  }

  #guard(name: string, column: Column, stored: Column | SQL): SQL {
    const isSafe = sql.raw(`between ${Number.MIN_SAFE_INTEGER} and ${Number.MAX_SAFE_INTEGER}`);
    const marked = sql.raw(`char(1) || '${LARGE.slice(1)}' ||`);
    const guard = sql`case when typeof(${stored}) <> 'integer' or ${stored} ${isSafe} then ${stored} else ${marked} ${stored} end`;
    return guard.mapWith((value: unknown) => {
      const isLarge = typeof value === 'string' && value.startsWith(LARGE);
      const digits = isLarge ? /^-?\d+$/.exec(value.slice(LARGE.length))?.[0] : undefined;
      return digits ? this.#fromDigits(name, column, digits) : column.mapFromDriverValue(value);
    });
  }

  #fromDigits(name: string, column: Column, digits: string): unknown {
    const read = column.mapFromDriverValue(this.#largeInteger(column, digits));
    // A driver that returns numbers has rounded it, or is not given it: see `unreadable`.
    const isWritable = this.#integerType !== 'number' && typeof read !== 'number';
    const isExact = isWritable || Number.isSafeInteger(Number(digits));
    return isExact || read instanceof Inexact ? read : this.#wrapped(name, read, 'altered');
  }

  /** As the driver would return it. Only a column that must hold a number is rounded to one. */
  #largeInteger({ dataType }: Column, digits: string): unknown {
    if (this.#integerType === 'string') return digits;
    const holdsNumber = ['number', 'date', 'boolean'].includes(dataType);
    return this.#integerType === 'number' && holdsNumber ? Number(digits) : BigInt(digits);
  }
}
