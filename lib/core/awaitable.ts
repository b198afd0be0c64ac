// Every hook may be async, and most are not. These helpers wait only for what really is a promise,
// so a pipeline of synchronous policies runs without leaving the call stack.

/** A value, or a promise of one. */
export type Awaitable<T> = T | Promise<T>;

/** True for any thenable: query builders and other libraries' promises must be awaited too. */
export function isPromise<T>(value: Awaitable<T>): value is Promise<T> {
  return typeof (value as Partial<Promise<T>> | null | undefined)?.then === 'function';
}

/** Passes a value to `next`: at once, or when it has arrived. */
export function andThen<T, U>(value: Awaitable<T>, next: (value: T) => Awaitable<U>): Awaitable<U> {
  return isPromise(value) ? Promise.resolve(value).then(next) : next(value);
}

/**
 * Returns the first item whose answer `isWanted`. It asks about one item at a time, so that a
 * failure leaves no other promise unwatched.
 */
export function findFirst<T extends object, Answer>(
  items: readonly T[],
  ask: (item: T) => Awaitable<Answer>,
  isWanted: (answer: Answer, item: T) => boolean | void,
): Awaitable<T | undefined> {
  for (let index = 0; index < items.length; index++) {
    const item = items[index]!;
    const answer = ask(item);
    if (isPromise(answer)) return findLater(items, index, answer, ask, isWanted);
    if (isWanted(answer, item)) return item;
  }
  return undefined;
}

/** The rest of `findFirst`. One async function costs far less than a chain of promises. */
async function findLater<T, Answer>(
  items: readonly T[],
  start: number,
  pending: Promise<Answer>,
  ask: (item: T) => Awaitable<Answer>,
  isWanted: (answer: Answer, item: T) => boolean | void,
): Promise<T | undefined> {
  for (let index = start; index < items.length; index++) {
    const item = items[index]!;
    const answer = index === start ? pending : ask(item);
    if (isWanted(isPromise(answer) ? await answer : answer, item)) return item;
  }
  return undefined;
}

/** Runs every item, one at a time, and hands each result to `take`. */
export function inOrder<T extends object, Result>(
  items: readonly T[],
  run: (item: T) => Awaitable<Result>,
  take?: (result: Result) => void,
): Awaitable<void> {
  return findFirst(items, run, (result) => void take?.(result)) as Awaitable<undefined>;
}

/** The result of each item, asked for one at a time. */
export function mapInOrder<T extends object, Result>(
  items: readonly T[],
  run: (item: T) => Awaitable<Result>,
): Awaitable<Result[]> {
  const results: Result[] = [];
  return andThen(
    inOrder(items, run, (result) => results.push(result)),
    () => results,
  );
}

/** A listener, or a rejection handler, for an outcome that is reported elsewhere. */
export function ignore(): undefined {}
