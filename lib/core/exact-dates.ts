// Dates that remember the stored value which they were read from.

/** What a Date stands for and cannot hold: microseconds, or a stored value such as `infinity`. */
const exactValues = new WeakMap<Date, { readonly time: number; readonly text: string }>();

export function withExactText(date: Date, text: string): Date {
  exactValues.set(date, { time: date.getTime(), text });
  return date;
}

/** Undefined if the Date holds its whole value itself, or has been changed since. */
export function exactText(date: Date): string | undefined {
  const exact = exactValues.get(date);
  return exact && Object.is(exact.time, date.getTime()) ? exact.text : undefined;
}

/** A Date as ISO text in UTC, with the microseconds it was read with. Null if it is invalid. */
export function dateText(date: Date): string | null {
  return exactText(date) ?? date.toJSON();
}
