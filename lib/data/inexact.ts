// Remembers the fields in which a row does not hold exactly what its source has stored.

/** An `altered` value was rounded or coerced as it was read. An `undecodable` one is raw text. */
export type Inexactness = 'altered' | 'undecodable';

const marks = new WeakMap<object, Map<string, Inexactness>>();

export function markInexact(row: object, field: string, kind: Inexactness): void {
  marks.set(row, (marks.get(row) ?? new Map<string, Inexactness>()).set(field, kind));
}

/** The fields that would change if the row's own values were written back. A copy has none. */
export function inexactFields(row: object): ReadonlyMap<string, Inexactness> | undefined {
  return marks.get(row);
}
