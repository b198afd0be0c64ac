// Builds the SQL that compares and sorts one table's fields. Every value is a bound parameter.

import type { Scalar } from '../codecs/codec.js';
import { overflow } from '../codecs/numbers.js';
import { toScalar } from '../fields.js';
import { isTextLookup } from '../paths.js';
import { type Comparison, TERM } from '../predicates.js';
import { StoredValue } from '../source.js';
import type { Operands, SqlColumn, SqlDialect } from './dialects/dialect.js';
import { type Fragment, type Sql, type StatementKey, alias, list, raw, sql } from './fragments.js';
import { OPERATORS, likePattern } from './lookups.js';
import type { SourceTable } from './source-table.js';

export class Comparisons {
  constructor(
    private readonly table: SourceTable,
    private readonly columns: ReadonlyMap<string, SqlColumn>,
    private readonly dialect: SqlDialect,
  ) {}

  /** Compares the field's column, or else a `value` that stands in for it. */
  ofField(comparison: Comparison, key: StatementKey, value?: Sql): Fragment {
    const { field, lookup } = comparison;
    const column = value ?? this.columns.get(field)!.name;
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
    left: Fragment,
  ): Fragment {
    const { lookup, value } = comparison;
    const isTerm = (value as unknown) === TERM;
    const parameters = isTerm
      ? [termPattern(lookup)]
      : this.#values(comparison, operands).map((each) => key.add(each));
    key.shape += `${lookup}${isTerm ? 'term' : lookup === 'isnull' ? value : parameters.length}`;
    return () => {
      if (lookup === 'isnull') return value ? sql`${left()} is null` : sql`${left()} is not null`;
      if (isTextLookup(lookup)) return this.dialect.matches(lookup, left(), parameters[0]!);
      const right =
        operands.right && !isStored(value) ? parameters.map(operands.right) : parameters;
      if (lookup === 'in' || right.length > 1) {
        return sql`${left()} ${raw(lookup === 'ne' ? 'not in' : 'in')} (${list(right)})`;
      }
      return sql`${left()} ${raw(OPERATORS[lookup])} ${right[0]}`;
    };
  }

  /** A comparison's values, encoded for the driver. */
  #values({ lookup, value }: Comparison, { encode, spellings }: Operands): readonly unknown[] {
    if (lookup === 'isnull') return [];
    if (isTextLookup(lookup)) return [this.dialect.pattern(lookup, value as string)];
    if (isStored(value)) return [this.dialect.spelling.bind(value.text)];
    const values = lookup === 'in' ? value : [value];
    if (spellings) return values.flatMap(spellings);
    return encode ? values.map((each) => encode(each)) : values;
  }

  /** What a field is sorted by. */
  sortKey(field: string): Sql {
    const { name } = this.columns.get(field)!;
    return this.#operands(field, false).left?.(name) ?? name;
  }

  /** The operand for a selected sort key, unless the row's value stands for exactly the same. */
  storedValue(name: string, value: unknown, sortKey: string): StoredValue | undefined {
    const field = this.table.field(name)!;
    const { runtimeType, storage } = this.table.info.columns.get(name)!;
    const scalar = runtimeType === 'custom' ? undefined : toScalar(field, value);
    if (scalar !== undefined && overflow(field, scalar) === 0) {
      // The database spells a timestamp in another way, but it is read in full.
      if (storage === 'timestamp' && !field.$isDeclared) return undefined;
      const { encode = (each) => each } = this.#operands(name, false);
      if (this.dialect.spelling.of(encode(scalar)) === sortKey) return undefined;
    }
    return new StoredValue(sortKey);
  }

  #operands(name: string, forEquality: boolean): Operands {
    const [column, field] = [this.columns.get(name)!, this.table.field(name)!];
    const { storage } = this.table.info.columns.get(name)!;
    const { encode } = column;
    if (field.$codec === 'textUuid' && forEquality) {
      const cases = (text: string): string[] => [text, text.toLowerCase(), text.toUpperCase()];
      return { spellings: (id: Scalar) => [...new Set(cases(String(id)))].map(encode) };
    }
    if (storage === 'text' && field.type === 'boolean') return { encode: String };
    if (storage === 'timestamp' && field.type === 'date') {
      return { encode: (day) => (this.table.info.dialect === 'mysql' ? day : `${day}T00:00:00Z`) };
    }
    return this.dialect.operands({ column, field, storage, forEquality }) ?? { encode };
  }
}

/** The table of a search's terms, each escaped for LIKE. */
export function termsTable(terms: readonly string[], key: StatementKey): Fragment {
  const rows = terms.map((term) => key.add(likePattern('iexact', term)));
  key.shape += `terms${rows.length}`;
  return () => sql`(values ${list(rows.map((row) => sql`(${row})`))}) ${alias('terms')}`;
}

function termPattern(lookup: string): Sql {
  const before = lookup === 'icontains' ? sql`'%' || ` : undefined;
  const after = lookup === 'iexact' ? undefined : sql` || '%'`;
  return sql`(${before}${alias('terms')}.column1${after})`;
}

function isStored(value: unknown): value is StoredValue {
  return value instanceof StoredValue;
}

function isEquality(lookup: string): boolean {
  return lookup === 'exact' || lookup === 'ne' || lookup === 'in';
}
