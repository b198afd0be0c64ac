// The compiled form of conditions, which the built-in sources evaluate.

import type { Scalar } from './codecs/codec.js';
import type { DataSource, Join, Where } from './source.js';
import type { Ordinal, TextLookup } from './where.js';

/** `{ all: [] }` always holds, and `{ any: [] }` never does. Null fails every value comparison. */
export type Predicate =
  | { readonly all: readonly Predicate[]; readonly each?: EachTerm }
  | { readonly any: readonly Predicate[] }
  | Comparison
  | Exists
  | { readonly sql: object };

/** With `of`, it compares an aggregate, and `field` is only its name. */
export type Comparison = { readonly field: string; readonly of?: Aggregate } & (
  | { readonly lookup: 'in'; readonly value: readonly Scalar[] }
  | { readonly lookup: 'isnull'; readonly value: boolean }
  | { readonly lookup: TextLookup; readonly value: string }
  | { readonly lookup: 'exact' | 'ne' | Ordinal; readonly value: Scalar }
);

/** Stands for each term of a search in turn, as the value of a text lookup. */
export const TERM = Symbol('term');

/** The same as the `all` that it is in, said once for all the terms: a condition on `TERM`. */
export interface EachTerm {
  readonly terms: readonly string[];
  readonly condition: Predicate;
}

/** The rows that a join leads to, and that meet a condition. */
export interface Step {
  readonly join: Join;
  readonly condition: Predicate;
  /** Whether it leads to a link table, which the next step leaves. */
  readonly isToLink?: boolean;
}

/** Holds if there is such a row or, where `exists` is false, if there is none. */
export interface Exists extends Step {
  readonly exists: boolean;
}

/** One value for all the rows that the steps lead to. */
export interface Aggregate {
  readonly steps: readonly Step[];
  readonly kind: 'min' | 'max' | 'count' | 'exists';
  /** For `min` and `max`: a field of the last step's rows. */
  readonly field?: string;
}

export const NEVER: Predicate = { any: [] };
export const ALWAYS: Predicate = { all: [] };

export function allOf(predicates: readonly Predicate[]): Predicate {
  return predicates.length === 1 ? predicates[0]! : { all: predicates };
}

export function isAlways(predicate: Predicate): boolean {
  return 'all' in predicate && predicate.all.every(isAlways);
}

export type Leaf = Exclude<Predicate, { all: unknown } | { any: unknown }>;

/** What `all` and `any` combine, at any depth, short of the conditions on related rows. */
export function leavesOf(predicate: Predicate): Leaf[] {
  if ('all' in predicate) return predicate.all.flatMap(leavesOf);
  return 'any' in predicate ? predicate.any.flatMap(leavesOf) : [predicate];
}

/** The leaves that must each hold. */
export function conjuncts(predicate: Predicate): Leaf[] {
  if ('all' in predicate) return predicate.all.flatMap(conjuncts);
  return 'any' in predicate ? [] : [predicate];
}

/** The key under which conditions hold a predicate that is compiled already. */
export const COMPILED = Symbol('compiled');

/** Only for a built-in source: any other would see no conditions in it. */
export function asWhere(predicate: Predicate): Where {
  return { [COMPILED]: predicate };
}

/** The key under which a query asks a built-in source for more than rows. */
export const EXTRAS = Symbol('extras');

/** The key of what a row then has besides: its link's `fields`, and then the `aggregates`. */
export const EXTRA_VALUES = '$extras';

export interface Extras {
  /** The only fields that are needed. */
  readonly fields?: readonly string[] | undefined;
  readonly aggregates?: readonly Aggregate[] | undefined;
  /** Returns a row once for each distinct value of `fields` in the link rows that lead to it. */
  readonly link?:
    | {
        readonly source: DataSource;
        readonly join: Join;
        readonly condition: Predicate;
        readonly fields: readonly string[];
      }
    | undefined;
  /** Only the first rows for each value of these fields, which are the link's if there is one. */
  readonly each?: { readonly by: readonly string[]; readonly limit: number } | undefined;
}
