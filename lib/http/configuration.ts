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

/** Names from Django REST framework that ours do not follow from by rule. */
const RENAMED = new Map([
  ['authentication', 'authenticators'],
  ['filterbackends', 'filters'],
  ['queryset', 'source'],
  ['getcachekey', 'getKey'],
]);

/** The known name that `name` is Django REST framework's spelling of, if there is one. */
export function translatedName(name: string, known: readonly string[]): string | undefined {
  if (name.startsWith('_')) return undefined;
  const bare = name.replace(/^DEFAULT_|_/g, '').toLowerCase();
  const stem = bare.replace(/(?<=.)class(es)?$/, '');
  const plural = bare.endsWith('classes') ? `${stem}s` : stem;
  const candidates = [bare, stem, plural, RENAMED.get(stem)?.toLowerCase()];
  return known.find((ours) => ours !== name && candidates.includes(ours.toLowerCase()));
}

/** The known name that `name` most likely stands for: another spelling, or a slip of the keys. */
export function nearestName(name: string, known: readonly string[]): string | undefined {
  return translatedName(name, known) ?? known.find((ours) => isWithinEdits(name, ours, 2));
}

function isWithinEdits(a: string, b: string, edits: number): boolean {
  if (a === '' || b === '') return a.length + b.length <= edits;
  if (a[0] === b[0]) return isWithinEdits(a.slice(1), b.slice(1), edits);
  return (
    edits > 0 &&
    (isWithinEdits(a.slice(1), b, edits - 1) ||
      isWithinEdits(a, b.slice(1), edits - 1) ||
      isWithinEdits(a.slice(1), b.slice(1), edits - 1))
  );
}
