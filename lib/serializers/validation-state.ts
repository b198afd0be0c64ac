// The state of one validation: the objects being validated, and the issues found so far.

import type { Awaitable } from '../core/awaitable.js';
import { message } from '../core/messages.js';
import type { AnyRow } from '../data/source.js';
import { type FieldErrors, NON_FIELD_ERRORS, ValidationError } from '../http/exceptions.js';
import { type Definition, wireName } from './definition.js';
import type { SerializerContext } from './options.js';

/** The keys that lead from the root of a body to one value. */
export type Path = readonly (string | number)[];

/** One object that is being validated. */
export interface Candidate {
  /** What was sent. Its fields soon get the names that they have in a row. */
  data: unknown;
  readonly path: Path;
  readonly instance: AnyRow | undefined;
  /** Whether no field is required, and no default is filled in. */
  readonly isPartial: boolean;
  /** Its batch's definition, less the fields that this request may not write to this row. */
  definition: Definition;
  /** The fields that are valid so far. */
  readonly values: AnyRow;
  /** The foreign keys that its row will have through its relations, or through its parent. */
  readonly columns: AnyRow;
  isValid: boolean;
}

/** The state that all the objects of one body share. */
export interface ValidationRun {
  readonly context: SerializerContext;
  readonly issues: Issues;
  readonly coerce: boolean;
  readonly jsonDepth: number;
  /** The keys of the stored rows that this batch replaces, which are therefore no duplicates. */
  readonly replaced?: ReadonlySet<string> | undefined;
  /** What to do once the whole body is valid. */
  readonly finalizers: (() => Awaitable<void>)[];
  /** How many items the body's lists of related rows have had so far. */
  readonly tally: { relatedItems: number };
}

export type ValidateBatch = (
  definition: Definition,
  batch: Candidate[],
  run: ValidationRun,
) => Promise<void>;

export function candidate(
  definition: Definition,
  data: unknown,
  path: Path,
  instance?: AnyRow,
  isPartial = false,
): Candidate {
  return { data, path, instance, isPartial, definition, values: {}, columns: {}, isValid: true };
}

/** Where a client finds one of an object's fields. */
export function pathTo({ path, definition }: Candidate, name: string): Path {
  return [...path, wireName(definition, name)];
}

/** The object's row as it would be, as far as that is known. */
export function rowOf({ instance, columns, values }: Candidate): AnyRow {
  return { ...instance, ...columns, ...values };
}

/** The error for one issue. */
export function errorAt(path: Path, problem: string, cause?: unknown): ValidationError {
  const tree: Tree = new Map();
  insert(tree, path, problem);
  return new ValidationError(toErrors(tree), { cause });
}

export function reject(
  item: Candidate,
  path: Path,
  message: string,
  { issues }: ValidationRun,
): void {
  issues.add(path, message);
  item.isValid = false;
}

type Tree = Map<string, Tree | string[]>;

/** Collects a body's issues, up to a limit, and throws them as one ValidationError. */
export class Issues {
  readonly #tree: Tree = new Map();
  #count = 0;

  constructor(readonly limit: number) {}

  /** How many have been added, those past the limit included. */
  get count(): number {
    return this.#count;
  }

  get isFull(): boolean {
    return this.#count > this.limit;
  }

  add(path: Path, message: string): void {
    if (++this.#count <= this.limit) insert(this.#tree, path, message);
  }

  /** Adds the errors that a rule threw for the value at `path`. */
  addAll(path: Path, errors: FieldErrors[string], isObject: boolean): void {
    if (typeof errors === 'string' || Array.isArray(errors)) {
      const where = isObject ? [...path, NON_FIELD_ERRORS] : path;
      for (const message of [errors].flat() as string[]) this.add(where, message);
    } else {
      for (const [name, inner] of Object.entries(errors)) {
        this.addAll([...path, name], inner, false);
      }
    }
  }

  throwIfAny(): void {
    if (this.#count === 0) return;
    if (this.isFull) {
      const rest = this.#count - this.limit;
      insert(this.#tree, [], message('errors_omitted', { listed: this.limit, rest }));
    }
    throw new ValidationError(toErrors(this.#tree));
  }
}

/** A value's own messages move to `non_field_errors` if its members have messages too. */
function insert(tree: Tree, path: Path, message: string): void {
  const [first = NON_FIELD_ERRORS, ...rest] = path;
  const key = String(first).slice(0, 200);
  const branch = tree.get(key) ?? [];
  if (rest.length === 0 && Array.isArray(branch)) return void tree.set(key, [...branch, message]);

  const own: [string, string[]][] =
    Array.isArray(branch) && branch.length > 0 ? [[NON_FIELD_ERRORS, branch]] : [];
  const subtree: Tree = Array.isArray(branch) ? new Map(own) : branch;
  tree.set(key, subtree);
  insert(subtree, rest, message);
}

function toErrors(tree: Tree): FieldErrors {
  return Object.fromEntries(
    [...tree].map(([key, branch]) => [key, Array.isArray(branch) ? branch : toErrors(branch)]),
  );
}
