// Tells whether rows that are not stored yet would be within a scope. It answers by itself only
// where no database could disagree, and asks the source about the rest.

import { type Field, identityOf, toScalar } from './fields.js';
import { findByKeys } from './lookup.js';
import { comparer, valueIn } from './matching.js';
import { fieldOf } from './paths.js';
import {
  type Comparison,
  type Exists,
  type Leaf,
  type Predicate,
  asWhere,
  isAlways,
  leavesOf,
} from './predicates.js';
import { planSelection } from './query.js';
import { type AnyRow, type DataSource, type Where, keyOf } from './source.js';

/** Undefined until the source has been asked. */
type Verdict = boolean | undefined;

/** By leaf, and then by the values that it reads. */
type Questions = Map<Comparison | Exists, Map<string, AnyRow>>;

/** The types that every database compares as JavaScript does. */
const PLAIN_TYPES = ['integer', 'bigint', 'boolean'];

export class ScopeCheck {
  /** The row's own fields that the scope reads. */
  readonly fields: readonly string[];
  /** Whether it has conditions that only a stored row can meet: SQL, or on rows that refer to it. */
  readonly needsStoredRow: boolean;
  readonly hasSql: boolean;
  /** Whether it admits every row. */
  readonly isEmpty: boolean;
  readonly #source: DataSource;
  readonly #predicate: Predicate;
  readonly #answers = new Map<Leaf, Map<string, boolean>>();

  constructor(source: DataSource, where: Where) {
    this.#source = source;
    this.#predicate = planSelection(source, { where });
    const leaves = leavesOf(this.#predicate);
    this.fields = [...new Set(leaves.flatMap(fieldsOf))];
    this.needsStoredRow = leaves.some((leaf) => fieldsOf(leaf).length === 0);
    this.hasSql = leaves.some((leaf) => 'sql' in leaf);
    this.isEmpty = isAlways(this.#predicate);
  }

  /**
   * False if any of the rows is certainly outside the scope. A condition that needs the stored row
   * counts as met. So does one on a field that a row lacks, if the rows are `partial`.
   */
  async mayAdmit(rows: readonly AnyRow[], partial: boolean): Promise<boolean> {
    const questions: Questions = new Map();
    const verdicts = (): Verdict[] =>
      rows.map((row) => this.#judge(this.#predicate, row, partial, questions));
    const first = verdicts();
    if (first.includes(false) || !first.includes(undefined)) return !first.includes(false);
    for (const [leaf, asked] of questions) await this.#ask(leaf, asked);
    return verdicts().every(Boolean);
  }

  #judge(predicate: Predicate, row: AnyRow, partial: boolean, questions: Questions): Verdict {
    if ('all' in predicate || 'any' in predicate) {
      const decisive = 'any' in predicate;
      let verdict: Verdict = !decisive;
      for (const part of decisive ? predicate.any : predicate.all) {
        const each = this.#judge(part, row, partial, questions);
        if (each === decisive) return decisive;
        if (each === undefined) verdict = undefined;
      }
      return verdict;
    }
    const fields = fieldsOf(predicate);
    const values = fields.map((name) => valueIn(row, name));
    if (fields.length === 0 || (partial && values.includes(undefined))) return true;

    const leaf = predicate as Comparison | Exists;
    if ('join' in leaf) {
      if (values.some((value) => (value ?? null) === null)) return !leaf.exists;
    } else {
      const field = fieldOf(this.#source, leaf.field);
      const verdict = comparer(field, leaf)(values[0]);
      if (!this.#source.$wouldMatch || isCertain(field, leaf, values[0])) return verdict;
    }
    const key = keyOf(this.#source, fields, row);
    const answer = this.#answers.get(leaf)?.get(key);
    if (answer === undefined) {
      questions.set(leaf, (questions.get(leaf) ?? new Map<string, AnyRow>()).set(key, row));
    }
    return answer;
  }

  async #ask(leaf: Comparison | Exists, asked: Map<string, AnyRow>): Promise<void> {
    const answers = this.#answers.get(leaf) ?? new Map<string, boolean>();
    this.#answers.set(leaf, answers);
    if (!('join' in leaf)) {
      for (const [key, row] of asked) {
        answers.set(key, await this.#source.$wouldMatch!(leaf, row[leaf.field]));
      }
      return;
    }
    const { join, condition, exists } = leaf;
    const keys = [...asked.values()].map((row) => join.from.map((name) => row[name]));
    const found = await findByKeys(join.source, join.to, keys, { where: asWhere(condition) });
    [...asked.keys()].forEach((key, at) => answers.set(key, found[at]!.length > 0 === exists));
  }
}

/** The fields of the row itself that decide a leaf. None if more than the row does. */
function fieldsOf(leaf: Leaf): readonly string[] {
  if ('join' in leaf) return leaf.join.isForward ? leaf.join.from : [];
  return 'field' in leaf && !leaf.of ? [leaf.field] : [];
}

/** Text may be compared in any collation, and a database rounds numbers and times in its own way. */
function isCertain(field: Field, { lookup, value }: Comparison, actual: unknown): boolean {
  if (lookup === 'isnull' || (actual ?? null) === null) return true;
  const isEquality = lookup === 'exact' || lookup === 'ne' || lookup === 'in';
  if (PLAIN_TYPES.includes(field.type) && (isEquality || /^[gl]te?$/.test(lookup))) {
    if (!field.$isDeclared) return true;
  }
  // The source refuses such a value, or else another program has stored it.
  if (field.type !== 'other' && toScalar(field, actual) === undefined) return true;
  if (!isEquality) return false;
  const identity = identityOf(field, actual);
  const isSame = [value].flat().some((each) => identityOf(field, each) === identity);
  return isSame || field.type === 'uuid' || field.choices !== undefined;
}
