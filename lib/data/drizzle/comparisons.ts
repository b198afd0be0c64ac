// Builds the SQL that compares and sorts one table's fields. Every value is a bound parameter.

import { type Column, type SQL, sql } from 'drizzle-orm';
import type { Scalar } from '../codecs/codec.js';
import { overflow } from '../codecs/numbers.js';
import { type Field, toScalar } from '../fields.js';
import { isTextLookup } from '../paths.js';
import { type Comparison, TERM } from '../predicates.js';
import { StoredValue } from '../source.js';
import { OPERATORS, globPattern, ignoresCase, likePattern } from '../sql/lookups.js';
import { type SourceTable, TEXT_TIME } from '../sql/source-table.js';
import type { Fragment, StatementKey } from './statements.js';
import { SPELLINGS } from './stored-values.js';

const NUMERIC = ['integer', 'number', 'bigint', 'decimal'];

/** How one field is compared. */
interface Operands {
  /** Wraps the column in an expression, if it needs one. */
  readonly left?: (column: Column | SQL) => SQL;
  /** Wraps a parameter in an expression, if it needs one. */
  readonly right?: (parameter: unknown) => SQL;
  /** Converts a value for the driver, if it needs that. */
  readonly encode?: (value: Scalar) => unknown;
  /** For equality: the several driver values that a value may be stored as. */
  readonly spellings?: (value: Scalar) => unknown[];
}

export class Comparisons {
  readonly #isPostgres: boolean;

  constructor(
    private readonly table: SourceTable,
    private readonly columns: ReadonlyMap<string, Column>,
  ) {
    this.#isPostgres = table.info.dialect === 'postgresql';
  }

  /** Compares the field's column, or else a `value` that stands in for it. */
  ofField(comparison: Comparison, key: StatementKey, value?: SQL): Fragment {
    const { field, lookup } = comparison;
    const column = value ?? this.columns.get(field)!;
    const operands = this.#operands(field, isEquality(lookup));
    const isPlain = !operands.left || lookup === 'isnull' || isTextLookup(lookup);
    key.shape += JSON.stringify(field);
    return this.#compare(comparison, operands, key, () =>
      isPlain ? column : operands.left(column),
    );
  }

  /** Compares an expression that has one of a field's sort keys or, with no field, a count. */
  ofAggregate(
    comparison: Comparison,
    field: string | undefined,
    key: StatementKey,
    expression: Fragment,
  ): Fragment {
    const operands = field === undefined ? {} : this.#operands(field, false);
    return this.#compare(comparison, operands, key, expression);
  }

  #compare(
    comparison: Comparison,
    operands: Operands,
    key: StatementKey,
    left: () => Column | SQL,
  ): Fragment {
    const { lookup, value } = comparison;
    const isTerm = (value as unknown) === TERM;
    const parameters = isTerm
      ? [termPattern(lookup)]
      : this.#values(comparison, operands).map((each) => key.add(each));
    key.shape += `${lookup}${isTerm ? 'term' : lookup === 'isnull' ? value : parameters.length}`;
    return () => {
      if (lookup === 'isnull') return value ? sql`${left()} is null` : sql`${left()} is not null`;
      if (isTextLookup(lookup)) {
        const [pattern] = parameters;
        if (this.#isPostgres) {
          return sql`${left()}::text ${sql.raw(ignoresCase(lookup) ? 'ilike' : 'like')} ${pattern}`;
        }
        return ignoresCase(lookup)
          ? sql`${left()} like ${pattern} escape '\\'`
          : sql`${left()} glob ${pattern}`;
      }
      const right =
        operands.right && !isStored(value) ? parameters.map(operands.right) : parameters;
      if (lookup === 'in' || right.length > 1) {
        return lookup === 'ne' ? sql`${left()} not in ${right}` : sql`${left()} in ${right}`;
      }
      return sql`${left()} ${sql.raw(OPERATORS[lookup])} ${right[0]}`;
    };
  }

  /** A comparison's values, encoded for the driver. */
  #values({ lookup, value }: Comparison, { encode, spellings }: Operands): readonly unknown[] {
    if (lookup === 'isnull') return [];
    if (isTextLookup(lookup)) {
      const pattern = this.#isPostgres || ignoresCase(lookup) ? likePattern : globPattern;
      return [pattern(lookup, value as string)];
    }
    if (isStored(value)) return [SPELLINGS[this.table.info.dialect].bind(value.text)];
    const values = lookup === 'in' ? value : [value];
    if (spellings) return values.flatMap(spellings);
    return encode ? values.map(encode) : values;
  }

  /** What a field is sorted by. */
  sortKey(field: string): Column | SQL {
    const column = this.columns.get(field)!;
    return this.#operands(field, false).left?.(column) ?? column;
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

  #operands(name: string, forEquality: boolean): Operands {
    const [column, field] = [this.columns.get(name)!, this.table.field(name)!];
    const { storage } = this.table.info.columns.get(name)!;
    // A cached statement is run with driver values, so the undocumented encoder is called here.
    const plain = { encode: (value: Scalar) => column.mapToDriverValue(value) };
    const isText = storage === 'text';
    if (field.$codec === 'textUuid' && forEquality) {
      const cases = (text: string): string[] => [text, text.toLowerCase(), text.toUpperCase()];
      return { spellings: (id) => [...new Set(cases(String(id)))].map(plain.encode) };
    }
    if (isText && field.type === 'boolean') return { encode: String };
    if (storage === 'timestamp' && field.type === 'date') {
      return { encode: (day) => `${day}T00:00:00Z` };
    }
    if (this.#isPostgres && isText && field.type === 'datetime') {
      const encode = (time: Scalar): string => `${String(time).slice(0, -1).padEnd(26, '0')}Z`;
      return { left: utcText, encode };
    }
    if (this.#isPostgres) return plain;
    if (storage === 'epoch') {
      return { encode: (value) => ticks(column, field, value as string) };
    }

    // In SQLite's text and blobs, neither numbers nor times sort by value.
    if (isText && field.type === 'datetime') {
      return {
        left: julianDay,
        right: (value) => sql`julianday(${value})`,
        encode: (value) => String(value).replace(/^(9999-12-31T23:59:59\.999)\d+/, '$1'),
      };
    }
    // A bigint has only one text form, so an equality test can use the column's index.
    if (!isText || !NUMERIC.includes(field.type) || (forEquality && field.type === 'bigint')) {
      return plain;
    }
    return { left: (value) => sql`cast(cast(${value} as text) as numeric)` };
  }
}

/**
 * For PostgreSQL: a time in a text column, respelt in UTC with six decimals. Other text is left as it
 * is. A cast would throw on 30 February, and would assume the session's zone.
 */
function utcText(column: Column | SQL): SQL {
  const day = sql`(substr(${column}, 1, 8) || '01')::date + (substr(${column}, 9, 2)::int - 1)`;
  const time = sql`coalesce(substring(${column} from '[T ]([0-9:.]+)'), '0')::interval`;
  const zone = sql`substring(replace(substr(${column}, 11), ':', '') from '[-+][0-9]{4}')`;
  const offset = sql`coalesce(overlay(${zone} placing ':' from 4 for 0), '0')::interval`;
  const utc = sql`to_char(${day} + ${time} - ${offset}, 'YYYY-MM-DD"T"HH24:MI:SS.US"Z"')`;
  return sql`(case when ${column} ~ '${sql.raw(TEXT_TIME.source)}' then ${utc} else ${column} end)`;
}

/** The table of a search's terms, each escaped for LIKE. */
export function termsTable(terms: readonly string[], key: StatementKey): Fragment {
  const rows = terms.map((term) => key.add(likePattern('iexact', term)));
  key.shape += `terms${rows.length}`;
  return () =>
    sql`(values ${sql.join(
      rows.map((row) => sql`(${row})`),
      sql`, `,
    )}) "$terms"`;
}

function termPattern(lookup: string): SQL {
  const [before, after] = [lookup === 'icontains', lookup !== 'iexact'];
  return sql.raw(`(${before ? "'%' || " : ''}"$terms".column1${after ? " || '%'" : ''})`);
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

/**
 * For SQLite. Text that is no time sorts after every time, rather than as a null that is none. The
 * last microseconds of the year 9999 would round up to none, so they are cut off.
 */
function julianDay(column: Column | SQL): SQL {
  // SQLite needs a colon in an offset.
  const withColon = sql`substr(${column}, 1, length(${column}) - 2) || ':' || substr(${column}, -2)`;
  return sql`coalesce(julianday(${column}), julianday(${withColon}), julianday(substr(${column}, 1, 23)), ${column})`;
}
