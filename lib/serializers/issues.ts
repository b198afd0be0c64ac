import { message } from '../core/messages.js';
import { type FieldErrors, NON_FIELD_ERRORS, ValidationError } from '../http/exceptions.js';

/** The way from the top of a body to one value in it. */
export type Path = readonly (string | number)[];

type Tree = Map<string, Tree | string[]>;

/** Gathers what is wrong with a body, up to a limit, and shapes it into one ValidationError. */
export class Issues {
  readonly #tree: Tree = new Map();
  #count = 0;

  constructor(readonly most: number) {}

  /** How many have been added, those past the limit included. */
  get count(): number {
    return this.#count;
  }

  get isFull(): boolean {
    return this.#count > this.most;
  }

  add(path: Path, message: string): void {
    if (++this.#count <= this.most) insert(this.#tree, path, message);
  }

  /** Adds what a rule threw, about the value at `path`. */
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
      const rest = this.#count - this.most;
      insert(this.#tree, [], message('errors_omitted', { listed: this.most, rest }));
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
