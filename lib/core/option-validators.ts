// Checks the options that users pass to classes, functions and settings, at start-up.

import { isRecord } from './objects.js';
import { nearestName } from './spelling.js';

/** A mistake in how the app is set up. The message says where it is and how to fix it. */
export class ImproperlyConfigured extends Error {
  override name = 'ImproperlyConfigured';
}

/** Checks one option, and returns it ready for use. `where` names it: `OrderView.permissions`. */
export type Validator<T> = (value: unknown, where: string) => T;
export type Validators = Readonly<Record<string, Validator<unknown>>>;
export type ValidOptions<V extends Validators> = {
  -readonly [Name in keyof V]: ReturnType<V[Name]>;
};

/** Refuses unknown options: a misspelt one would silently leave its default in force. */
export function checkOptions(owner: string, options: unknown, known: readonly string[]): void {
  if (!isRecord(options) || Symbol.iterator in options) {
    throw new ImproperlyConfigured(`${owner} takes an object of options: ${known.join(', ')}.`);
  }
  if (typeof options.then === 'function') {
    throw new ImproperlyConfigured(`${owner} was given a promise of its options. Add an await.`);
  }
  for (const name of Object.keys(options)) {
    if (known.includes(name)) continue;
    const meant = nearestName(name, known);
    const fix = meant ? `Write "${meant}".` : `The options are ${known.join(', ')}.`;
    throw new ImproperlyConfigured(`${owner} has no option "${name}". ${fix}`);
  }
}

/** Validates each option that `source` has. One that is undefined is left out. */
export function validateOptions<V extends Validators>(
  validators: V,
  source: object,
  where: (name: string) => string,
): Partial<ValidOptions<V>> {
  const valid: Record<string, unknown> = {};
  for (const [name, validate] of Object.entries(validators)) {
    const value: unknown = Reflect.get(source, name);
    if (value !== undefined) valid[name] = validate(value, where(name));
  }
  return valid as Partial<ValidOptions<V>>;
}

/** A validator that returns a value as it is, if it passes the test. */
export function mustBe<T>(what: string, test: (value: unknown) => boolean): Validator<T> {
  return (value, where) => {
    if (!test(value)) throw new ImproperlyConfigured(`${where} must be ${what}.`);
    return value as T;
  };
}

/** An object with no members but these, each of them optional. */
export function objectOf<V extends Validators>(validators: V): Validator<Partial<ValidOptions<V>>> {
  return (value, where) => {
    checkOptions(where, value, Object.keys(validators));
    return validateOptions(validators, value as object, (name) => `${where}.${name}`);
  };
}

export function orNull<T>(validate: Validator<T>): Validator<T | null> {
  return (value, where) => (value === null ? null : validate(value, where));
}

export function listOf<T>(validate: Validator<T>): Validator<readonly T[]> {
  const list = mustBe<unknown[]>('a list, even if it has one member', Array.isArray);
  return (value, where) => Array.from(list(value ?? [], where), (item) => validate(item, where));
}

export function callback<T>(): Validator<T> {
  return mustBe<T>('a function', (value) => typeof value === 'function');
}

export const text = mustBe<string>('text', (value) => typeof value === 'string');
export const flag = mustBe<boolean>('true or false', (value) => typeof value === 'boolean');

/** Refuses an option that should be a function and is not. */
export function checkFunction(owner: string, name: string, value: unknown): void {
  if (typeof value !== 'function') {
    throw new ImproperlyConfigured(`${owner} needs a function as its "${name}" option.`);
  }
}

/** Refuses an option that should be a whole number, `least` or more, and is not. */
export function checkInteger(owner: string, name: string, value: unknown, least = 1): void {
  if (!Number.isSafeInteger(value) || (value as number) < least) {
    throw new ImproperlyConfigured(
      `${owner} needs a whole number of at least ${least} as "${name}", not ${String(value)}.`,
    );
  }
}
