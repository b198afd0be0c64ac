/** Whether a value is an object with named members: not null, an array or a function. */
export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** The names of an object's members, own and inherited, short of those that everything has. */
export function memberNames(object: object): string[] {
  const names: string[] = [];
  let level: unknown = object;
  while (level && level !== Object.prototype && level !== Function.prototype) {
    names.push(...Object.getOwnPropertyNames(level));
    level = Object.getPrototypeOf(level);
  }
  return names;
}

/** The declared members of `T`, without the index signature that would let any name compile. */
export type Declared<T> = {
  [
    K in keyof T as string extends K
      ? never
      : number extends K
        ? never
        : symbol extends K
          ? never
          : K
  ]: T[K];
};
