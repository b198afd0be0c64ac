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

/** Asks about one item at a time, and gives the first truthy answer. */
export function firstAnswer<T, U>(
  items: readonly T[],
  ask: (item: T) => Awaitable<U | false | null | undefined>,
  start = 0,
): Awaitable<U | undefined> {
  for (let index = start; index < items.length; index++) {
    const answer = ask(items[index]!);
    if (isPromise(answer)) {
      return Promise.resolve(answer).then((found) => found || firstAnswer(items, ask, index + 1));
    }
    if (answer) return answer;
  }
  return undefined;
}

/** Runs one item at a time, whatever each gives, so that a failure leaves no promise unwatched. */
export function inOrder<T>(
  items: readonly T[],
  run: (item: T) => unknown,
  start = 0,
): Awaitable<void> {
  for (let index = start; index < items.length; index++) {
    const done = run(items[index]!);
    if (isPromise(done)) return Promise.resolve(done).then(() => inOrder(items, run, index + 1));
  }
}
