import { nearestName } from './spelling.js';

/** A mistake in how the app is set up. The message says where it is and how to mend it. */
export class ImproperlyConfigured extends Error {
  override name = 'ImproperlyConfigured';
}

/** Whether a value is an object with named members: not null, an array or a function. */
export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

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
