// Reads the lists and objects that clients spell in the names of a form or a query string:
// `tags[]`, `tags[0]`, `lines[0][qty]`, `address.city`, and `meta{}` for JSON text.

import { message } from '../core/messages.js';
import { isRecord } from '../core/objects.js';
import { looksLikeJSON } from '../http/body/form-values.js';
import { findSyntaxError } from '../http/body/json-syntax.js';
import { ParseError, PayloadTooLarge } from '../http/exceptions.js';
import { type Limits, depthAllowed, valuesAllowed } from '../http/limits.js';
import { type Path, errorAt } from './validation-state.js';

/** What is wanted at one place in the data. A `Shape` is one. */
export interface Outline {
  readonly types: ReadonlySet<string>;
  readonly names: readonly string[] | null;
  readonly others: 'kept' | 'dropped' | 'refused';
  readonly item: Outline;
  member(name: string): Outline;
}

/** Where a list or an object came from: names, whose values are still text, or JSON. */
export const origins = new WeakMap<object, 'names' | 'json'>();

/** Matches every name that can be more than a name. */
const STRUCTURED = /[[.{]/;
const INDEX = /^(?:0|[1-9]\d*)$/;
/** An item of a list that is the whole form, as axios and as DRF's clients write it. */
const TOP_LEVEL_ITEM = /^(?:\d+(?:\[|\.\D)|\[\d*\])/;

/** What has been sent for one place: values of its own, items for `[]`, or members. */
interface Branch {
  own?: unknown;
  isJSON?: boolean;
  appended?: unknown[];
  members?: Map<string, Branch>;
}

export function hasStructuredNames(values: object): boolean {
  for (const name in values) if (STRUCTURED.test(name)) return true;
  return false;
}

/** Orders indexes of any size. */
export function compareIndexes(a: string, b: string): number {
  return a.length - b.length || (a < b ? -1 : Number(a > b));
}

/**
 * A form's values, with the names that lead into a wanted field gathered under that field. A name
 * that is itself a field's, or that leads into none, stays as it is. The fields may also be under
 * the key `envelope`. The result is a list if the names begin with indexes.
 */
export function nestValues(
  values: Readonly<Record<string, unknown>>,
  wanted: Outline,
  limits: Limits,
  envelope: string | null = null,
): unknown {
  const fields = wanted.names ?? [];
  const tree = new Tree(limits);
  const others: [string, unknown][] = [];
  for (const [name, value] of Object.entries(values)) {
    if (value === undefined) continue;
    const field = fieldOf(name, wanted);
    if (field !== undefined) tree.add([field], name.slice(field.length), value);
    else if (looksLikeJSON(name)) throw new ParseError(message('json_as_form'));
    else if (TOP_LEVEL_ITEM.test(name)) tree.add([], name, value);
    else if (envelope !== null && !fields.includes(envelope) && leadsInto(envelope, name, true)) {
      tree.add([], name.slice(envelope.length), value);
    } else others.push([name, value]);
  }
  const nested = tree.read(wanted);
  return isRecord(nested) ? { ...Object.fromEntries(others), ...nested } : nested;
}

/** The longest field that a name is, or leads into. */
function fieldOf(name: string, wanted: Outline): string | undefined {
  let found: string | undefined;
  for (const field of wanted.names ?? []) {
    if (field === name) return field;
    if (!name.startsWith(field) || field.length <= (found?.length ?? 0)) continue;
    const { types } = wanted.member(field);
    // Dots are common in plain names, such as those that an image button sends.
    if (leadsInto(field, name, types.has('object') || types.has('array'))) found = field;
  }
  return found;
}

/** Whether a name stands for a part of a field, or for its JSON. */
export function leadsInto(field: string, name: string, takesDots = false): boolean {
  if (!name.startsWith(field)) return false;
  const next = name[field.length];
  return next === '[' || (takesDots && next === '.') || name.slice(field.length) === '{}';
}

class Tree {
  readonly #root: Branch = {};
  readonly #depth: number;
  readonly #most: number;
  #count = 0;

  constructor(limits: Limits) {
    this.#depth = depthAllowed(limits);
    this.#most = valuesAllowed(limits);
  }

  /** `rest` is what follows `start` in the name. */
  add(start: readonly string[], rest: string, value: unknown): void {
    const isJSON = rest === '{}';
    const steps = isJSON ? [...start] : this.#steps(start, rest);
    const isAppended = steps.length > start.length && steps.at(-1) === '';
    if (isAppended) steps.pop();
    // Nothing tells where one object of `lines[][qty]` ends and the next begins.
    if (steps.includes('', start.length)) throw errorAt(start, message('form_index_missing'));
    if (steps.includes('__proto__')) throw new ParseError(message('forbidden_name'));

    let branch = this.#root;
    for (const step of steps) {
      const members = (branch.members ??= new Map<string, Branch>());
      if (!members.has(step)) members.set(step, this.#newBranch());
      branch = members.get(step)!;
    }
    if (isAppended) branch.appended = (branch.appended ?? []).concat(value);
    else if (branch.own === undefined) Object.assign(branch, { own: value, isJSON });
    else throw errorAt(steps, message('form_conflict'));
  }

  read(wanted: Outline): unknown {
    const { own, appended, members } = this.#root;
    return (own ?? appended ?? members) ? this.#read(this.#root, wanted, []) : {};
  }

  #newBranch(): Branch {
    if (++this.#count <= this.#most) return {};
    throw new PayloadTooLarge(message('too_many_values', { limit: this.#most }));
  }

  /** Each step is in brackets, which may hold pairs of their own, or runs to a dot or a bracket. */
  #steps(start: readonly string[], rest: string): string[] {
    const steps = [...start];
    for (let at = 0; at < rest.length;) {
      let end = at + 1;
      if (rest[at] === '[') {
        for (let open = 1; open > 0; end++) {
          if (end === rest.length) throw errorAt(start, message('form_bracket_unclosed'));
          open += Number(rest[end] === '[') - Number(rest[end] === ']');
        }
        steps.push(rest.slice(at + 1, end - 1));
      } else {
        while (end < rest.length && rest[end] !== '[' && rest[end] !== '.') end++;
        steps.push(rest.slice(rest[at] === '.' ? at + 1 : at, end));
      }
      if (steps.length > this.#depth) {
        throw errorAt(start, message('too_deep', { limit: this.#depth }));
      }
      at = end;
    }
    return steps;
  }

  #read({ own, isJSON, appended, members }: Branch, wanted: Outline, path: Path): unknown {
    if (own !== undefined) {
      if (appended ?? members) throw errorAt(path, message('form_conflict'));
      return isJSON ? this.#parse(own, path) : own;
    }
    const keys = [...(members?.keys() ?? [])];
    const areIndexes = keys.every((key) => INDEX.test(key));
    if (appended && !areIndexes) throw errorAt(path, message('form_conflict'));
    const inner = (key: string, outline: Outline): unknown =>
      this.#read(members!.get(key)!, outline, [...path, key]);

    if (!appended && (!areIndexes || areNames(keys, wanted))) {
      // One object where a list is wanted is its only item.
      const object =
        wanted.types.has('array') && !wanted.types.has('object') ? wanted.item : wanted;
      const entries = keys.map((key) => [key, inner(key, object.member(key))] as const);
      return marked(Object.fromEntries(entries), 'names');
    }
    // The form may be a list of what is wanted. Gaps close, so an index allocates nothing.
    const item = path.length === 0 ? wanted : wanted.item;
    const items: unknown[] = [];
    const unplaced = appended ?? [];
    let next = 0;
    for (const key of keys.sort(compareIndexes)) {
      // jQuery numbers only those items of a list that are lists or objects.
      while (next < unplaced.length && items.length < Number(key)) items.push(unplaced[next++]);
      items.push(inner(key, item));
    }
    return marked(items.concat(unplaced.slice(next)), 'names');
  }

  #parse(text: unknown, path: Path): unknown {
    if (typeof text !== 'string') throw errorAt(path, message('one_value_only'));
    const problem = findSyntaxError(text, this.#depth);
    if (problem) throw errorAt(path, problem);
    const value: unknown = JSON.parse(text);
    // `admin{}=true` would set a plain field under a name that no check of `request.data` expects.
    if (typeof value === 'object' && value !== null) return marked(value, 'json');
    throw errorAt(path, message('not_an_object'));
  }
}

/** Whether numbers are the names of an object's members, as in `scores[2030]`. */
function areNames(keys: readonly string[], { types, names, others }: Outline): boolean {
  if (types.size > 0 && !types.has('object')) return false;
  if (types.size === 0 || types.has('array')) return keys.some((key) => Number(key) >= keys.length);
  return others === 'kept' || keys.some((key) => names?.includes(key));
}

function marked<T extends object>(value: T, origin: 'names' | 'json'): T {
  origins.set(value, origin);
  return value;
}
