/** Computes once for each object, for as long as that object lives. A throw is not remembered. */
export function memoize<Key extends object, T>(compute: (key: Key) => T): (key: Key) => T {
  const cache = new WeakMap<Key, { value: T }>();
  return (key) => {
    let entry = cache.get(key);
    if (!entry) cache.set(key, (entry = { value: compute(key) }));
    return entry.value;
  };
}

/** The same for a list that can only grow: it computes again when the length has changed. */
export function memoizeByLength<List extends readonly unknown[], T>(
  compute: (list: List) => T,
): (list: List) => T {
  const cache = new WeakMap<List, { length: number; value: T }>();
  return (list) => {
    let entry = cache.get(list);
    if (entry?.length !== list.length) {
      cache.set(list, (entry = { length: list.length, value: compute(list) }));
    }
    return entry.value;
  };
}
