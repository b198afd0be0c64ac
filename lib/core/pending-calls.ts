// Keeps track of the asynchronous calls that one request has made into the package, so that a
// forgotten `await` can neither skip a check, nor fake a success, nor end the process.

import { type Awaitable, ignore, isPromise } from './awaitable.js';
import { ImproperlyConfigured } from './option-validators.js';
import { isNativePromise } from './realms.js';

/**
 * How a call matters to its request. A `check` or a `write` that is still running holds the request
 * up, and fails it if it fails. A `read` only has to be awaited by somebody.
 */
export type CallKind = 'check' | 'write' | 'read';

interface Call {
  readonly name: string;
  readonly kind: CallKind;
  readonly outcome: Promise<unknown>;
  isRunning: boolean;
  /** Whether a failure would reach somebody. */
  isAwaited: boolean;
  /** Whether its caller ended while this check was running. Its failure is then the request's. */
  isOutrun: boolean;
  /** Whether the request itself has had to wait for this check. */
  isAbandoned: boolean;
}

export class PendingCalls {
  #calls: Call[] = [];
  /** Promises that rejected while nothing was chained to them. */
  #rejections: Rejection[] = [];
  #report: ((error: Error) => void) | undefined;

  /** Taken before a hook runs, it lets `track` tell which calls that hook made. */
  get mark(): number {
    return this.#calls.length;
  }

  /** Returns a call's result in a form that notes whether it is awaited. */
  track<Result>(name: string, kind: CallKind, result: Result, mark = this.mark): Result {
    const outcome = claim(result);
    const inner = mark < this.#calls.length ? this.#calls.slice(mark) : undefined;
    // Other thenables, such as query builders, run only when awaited and have methods of their own.
    if (!isNativePromise(outcome)) {
      if (inner && !isPromise(result)) outrun(inner);
      return result;
    }
    const call = {
      name,
      kind,
      outcome,
      isRunning: true,
      isAwaited: false,
      isOutrun: false,
      isAbandoned: false,
    };
    if (inner) outcome.then(() => outrun(inner), ignore);
    if (!this.#report) this.#calls.push(call);
    return new TrackedPromise(this, call, outcome) as Result;
  }

  /** Forgets a call that has just returned, and that the package itself waits for. */
  release(call: Call): void {
    if (this.#calls.at(-1) === call) this.#calls.pop();
  }

  /** Forgets the reads so far, which a response that is a stream may await as it is sent. */
  releaseReads(): void {
    this.#calls = this.#calls.filter(({ kind }) => kind !== 'read');
  }

  /** Waits for the checks and writes that are running. Throws if one fails, or a call was dropped. */
  join(): Awaitable<void> {
    if (this.#rejections.length > 0 || !this.#calls.every(isOver)) return this.#joinLater();
    if (this.#calls.length > 0) this.#calls = [];
  }

  async #joinLater(): Promise<void> {
    const calls = this.#calls.splice(0).filter((call) => !isOver(call));
    for (const call of calls) call.isAbandoned = call.kind === 'check';
    // The first refusal ends the wait, as the calls that await an abandoned check never end.
    const ends = calls.map(({ kind, outcome }) =>
      kind === 'check' ? outcome : outcome.catch(ignore),
    );
    const refusal = await Promise.all(ends).then(ignore, (error: unknown) => ({ error }));

    const lost = this.#rejections.splice(0).find(({ promise }) => !promise.isChained);
    const dropped = lost?.call ?? calls.find(({ isAwaited }) => !isAwaited);
    if (dropped) throw notAwaited(dropped, (lost ?? refusal)?.error);
    if (refusal) throw refusal.error;
    for (const { kind, outcome } of calls) if (kind === 'write') await outcome;
    return this.join();
  }

  /** Waits until no write is running, whatever its outcome. */
  writesEnded(): Awaitable<unknown> {
    const running = this.#calls.filter(({ kind, isRunning }) => isRunning && kind === 'write');
    if (running.length > 0) return Promise.allSettled(running.map(({ outcome }) => outcome));
  }

  /** Ends the request. A failure that nobody awaits goes to `report` from here on. */
  close(report: (error: Error) => void): void {
    this.#report = report;
    while (this.#rejections.length > 0) this.noteRejection(this.#rejections.shift()!);
  }

  noteRejection(rejection: Rejection): void {
    const report = this.#report;
    if (!report) return void this.#rejections.push(rejection);
    // An `await` chains itself to a thenable only in a later microtask.
    setImmediate(() => {
      if (!rejection.promise.isChained) report(notAwaited(rejection.call, rejection.error));
    });
  }
}

interface Rejection {
  readonly call: Call;
  readonly promise: { readonly isChained: boolean };
  readonly error: unknown;
}

function outrun(calls: readonly Call[]): void {
  for (const call of calls) call.isOutrun ||= call.isRunning && call.kind === 'check';
}

function isOver({ kind, isRunning, isAwaited, isOutrun }: Call): boolean {
  return isAwaited && !isOutrun && (!isRunning || kind === 'read');
}

function notAwaited({ name }: Call, cause?: unknown): ImproperlyConfigured {
  const advice = 'Add an await before the call, or return its result.';
  return new ImproperlyConfigured(`Nothing waited for ${name}(). ${advice}`, { cause });
}

/** A call's promise, or one chained to it. Not a native one, whose `then` an `await` would skip. */
class TrackedPromise<T> implements Promise<T> {
  static {
    Object.setPrototypeOf(this.prototype, Promise.prototype);
  }

  declare readonly [Symbol.toStringTag]: string;
  /** All that a spread copies, so that a scope which is built of one fails and names the cause. */
  readonly missingAwait = undefined;
  #isChained = false;
  readonly #calls: PendingCalls;
  readonly #call: Call;
  readonly #promise: Promise<T>;

  constructor(calls: PendingCalls, call: Call, promise: Promise<T>) {
    this.#calls = calls;
    this.#call = call;
    this.#promise = promise;
    promise.then(
      () => (call.isRunning = false),
      (error: unknown) => {
        call.isRunning = false;
        if (!this.#isChained) calls.noteRejection({ call, promise: this, error });
      },
    );
  }

  get isChained(): boolean {
    return this.#isChained;
  }

  claim(): Promise<T> {
    this.#isChained = this.#call.isAwaited = true;
    if (this.#promise === this.#call.outcome) this.#calls.release(this.#call);
    return this.#promise;
  }

  then<A = T, B = never>(
    onValue?: ((value: T) => A | PromiseLike<A>) | null,
    onError?: ((reason: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    if (!onError) return this.#chain(this.#promise.then<A, B>(onValue));
    this.#call.isAwaited = true;
    // Whatever awaits an abandoned check was itself dropped, and would reject unhandled.
    const pass = (error: unknown): B | PromiseLike<B> =>
      this.#call.isAbandoned ? new Promise<never>(ignore) : onError(error);
    return this.#chain(this.#promise.then(onValue, pass));
  }

  catch<B = never>(onError?: ((reason: unknown) => B | PromiseLike<B>) | null): Promise<T | B> {
    // To catch a refusal is a decision only if the request then waits for the result.
    if (onError && this.#call.kind !== 'check') this.#call.isAwaited = true;
    return this.#chain(this.#promise.catch(onError));
  }

  finally(onSettled?: (() => void) | null): Promise<T> {
    return this.#chain(this.#promise.finally(onSettled));
  }

  /** A promise has no fields, so in a response it would pass for an empty object. */
  toJSON(): never {
    throw notAwaited(this.#call);
  }

  #chain<U>(next: Promise<U>): Promise<U> {
    this.#isChained = true;
    return new TrackedPromise(this.#calls, this.#call, next);
  }
}

/** A result for the package itself to wait for. A native promise is quicker to await. */
export function claim<T>(result: Awaitable<T>): Awaitable<T> {
  return result instanceof TrackedPromise ? (result as TrackedPromise<T>).claim() : result;
}
