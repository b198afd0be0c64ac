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

/** The object, or the first of its prototypes, that has a member of this name as its own. */
export function ownerOf(object: object | null, name: string): object | null {
  if (object === null || Object.hasOwn(object, name)) return object;
  return ownerOf(Object.getPrototypeOf(object) as object | null, name);
}

/** Whether an object has its own version of one of a class's methods. */
export function isOverridden<T extends object>(
  object: T,
  Base: { prototype: object },
  name: keyof T,
): boolean {
  return object[name] !== Reflect.get(Base.prototype, name);
}

/** Whether a subclass overrides one method, and inherits the other from further up. */
export function overridesWithout(object: object, name: string, other: string): boolean {
  const [owner, itsOwner] = [ownerOf(object, name), ownerOf(object, other)];
  return (
    owner !== null && itsOwner !== null && Object.prototype.isPrototypeOf.call(itsOwner, owner)
  );
}

/** As `lists.flat()`, which takes many times as long. */
export function flattened<T>(lists: readonly (readonly T[])[]): T[] {
  const all: T[] = [];
  for (const list of lists) for (const item of list) all.push(item);
  return all;
}

export function hasMethods(value: unknown, ...names: string[]): boolean {
  return names.every((name) => typeof Reflect.get(Object(value) as object, name) === 'function');
}

/** Whether a value is an object of no class, from this realm or another. */
export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (!isRecord(value)) return false;
  const prototype = Object.getPrototypeOf(value) as object | null;
  if (prototype === Object.prototype || prototype === null) return true;
  return Object.getPrototypeOf(prototype) === null && Object.hasOwn(prototype, 'isPrototypeOf');
}
