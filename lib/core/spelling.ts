// Guesses which of our names a wrong one was meant to be, so that an error can name the fix.

/** Names from Django REST framework that ours do not follow from by rule. */
const RENAMED = new Map([
  ['authentication', 'authenticators'],
  ['filterbackends', 'filters'],
  ['queryset', 'source'],
  ['getcachekey', 'getKey'],
]);

/** What is often written for a standard action, or for the path of an extra one. */
const SYNONYMS = new Map([
  ['get', 'retrieve'],
  ['post', 'create'],
  ['put', 'update'],
  ['patch', 'partialUpdate'],
  ['delete', 'destroy'],
  ['urlpath', 'path'],
]);

/** A name in lower case, without underscores. */
export function normalized(name: string): string {
  return name.replaceAll('_', '').toLowerCase();
}

/** The known name that `name` is Django REST framework's spelling of, if there is one. */
export function translatedName(name: string, known: readonly string[]): string | undefined {
  if (name.startsWith('_')) return undefined;
  const bare = normalized(name.replace(/^DEFAULT_/, ''));
  const stem = bare.replace(/(?<=.)class(es)?$/, '');
  const plural = bare.endsWith('classes') ? `${stem}s` : stem;
  const candidates = [bare, stem, plural, RENAMED.get(stem)?.toLowerCase()];
  return known.find((ours) => ours !== name && candidates.includes(ours.toLowerCase()));
}

/** The known name that `name` most likely stands for: a synonym, another spelling or a typo. */
export function nearestName(name: string, known: readonly string[]): string | undefined {
  return (
    known.find((ours) => ours === SYNONYMS.get(normalized(name))) ??
    translatedName(name, known) ??
    known.find((ours) => isWithinEdits(name, ours, 1)) ??
    known.find((ours) => isWithinEdits(name, ours, 2))
  );
}

/** Whether `name` differs from ours by letter case, two swapped letters or, if ours is long, a typo. */
export function isTypoOf(name: string, ours: string): boolean {
  const [a, b] = [normalized(name), normalized(ours)];
  const edits = b.length < 7 ? 0 : b.length < 12 ? 1 : 2;
  const isSwap = [...a].some(
    (letter, at) => a.slice(0, at) + a.charAt(at + 1) + letter + a.slice(at + 2) === b,
  );
  return isSwap || isWithinEdits(a, b, edits);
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
