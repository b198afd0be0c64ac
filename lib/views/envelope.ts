// The `envelope` option: its parts, how they are checked, and how one level's lie over another's.

import { isPlainObject } from '../core/objects.js';
import {
  ImproperlyConfigured,
  type Validator,
  mustBe,
  objectOf,
  orNull,
} from '../core/option-validators.js';

type TemplateValue = string | number | boolean | null | Template | readonly TemplateValue[];

/** A JSON object in which a string that starts with `$` is a placeholder. The rest is constant. */
export interface Template {
  readonly [key: string]: TemplateValue;
}

/**
 * What JSON bodies are wrapped in. Each part is inherited by itself, and null switches it off.
 *
 * @example
 * static override envelope = { name: 'book', list: { books: '$results', total: '$count' } };
 */
export interface Envelope {
  /** The key that holds one record, in requests and responses: `{ "book": { … } }`. */
  name?: string | null;
  /** The key that holds a request's data, where that is not `name`. */
  request?: string | null;
  /** A list or a page, from `$results` (or `$results.field`), `$count`, `$next` and `$previous`. */
  list?: Template | null;
  /** Every success, from `$status` and `$data`, which is what `name` or `list` has made. */
  response?: Template | null;
  /** Every error, from `$status`, `$code`, `$message`, `$messages` and `$errors`. */
  error?: Template | null;
}

/** The start of a placeholder for one field of each result. */
export const RESULT_FIELD = '$results.';

export function isPlaceholder(value: unknown): value is string {
  return typeof value === 'string' && value.startsWith('$');
}

/** The placeholders of a template. Throws at a value that JSON cannot hold. */
export function placeholdersIn(value: unknown, where = 'A template'): string[] {
  if (Array.isArray(value) || isPlainObject(value)) {
    return Object.entries(value).flatMap(([key, each]) => placeholdersIn(each, `${where}.${key}`));
  }
  if (isPlaceholder(value)) return [value];
  const isConstant = ['string', 'boolean'].includes(typeof value) || Number.isFinite(value);
  if (isConstant || value === null) return [];
  throw new ImproperlyConfigured(`${where} must be a placeholder, or a value that JSON can hold.`);
}

/** A template must hold one of `needed`, or it would drop what it wraps. */
function template(needed: string[], optional: string[]): Validator<Template | null> {
  const known = [...needed, ...optional];
  const object = mustBe<Template>(`an object such as { data: '${needed[0]}' }`, isPlainObject);
  return orNull((value, where) => {
    const used = placeholdersIn(object(value, where), where).map((name) =>
      name.replace(/^(\$results)\.[^.]+$/, '$1'),
    );
    const unknown = used.find((name) => !known.includes(name));
    if (unknown) {
      throw new ImproperlyConfigured(
        `${where} has no placeholder "${unknown}". The placeholders are ${known.join(', ')}.`,
      );
    }
    if (needed.some((name) => used.includes(name))) return value as Template;
    throw new ImproperlyConfigured(
      `${where} would drop what it wraps. Give one of its keys the value '${needed[0]}'.`,
    );
  });
}

const key = orNull(
  mustBe<string>("a key such as 'book'", (value) => typeof value === 'string' && value !== ''),
);

const parts = objectOf({
  name: key,
  request: key,
  list: template(['$results'], ['$count', '$next', '$previous']),
  response: template(['$data'], ['$status']),
  error: template(['$message', '$messages', '$errors', '$code'], ['$status']),
});

/** Laid over another envelope, it leaves nothing of it. */
const NO_PARTS = { name: null, request: undefined, list: null, response: null, error: null };

export function envelope(value: unknown, where: string): Envelope {
  return value === null ? NO_PARTS : parts(value, where);
}

/** One level's parts over those of the level outside it. Null if neither has any. */
export function mergeEnvelopes(outer: Envelope | null, own?: Envelope | null): Envelope | null {
  const merged = { ...outer, ...own };
  return Object.values(merged).some((part) => part !== undefined) ? merged : null;
}

/** The key that a JSON request holds its data under, if any. */
export function requestKey(envelope: Envelope | null): string | null {
  return envelope?.request === undefined ? (envelope?.name ?? null) : envelope.request;
}
