// Finds a check whose promise was dropped. Such code works for as long as every policy is
// synchronous, and would admit everybody from the day that one is not.

import { type Awaitable, isPromise } from '../core/awaitable.js';
import { ImproperlyConfigured } from '../core/option-validators.js';
import { APIResponse } from '../http/response.js';

/** The checks of one request. */
export class CheckWatcher {
  unawaited = 0;

  /** Returns a check's outcome, in a form that notes whether anybody waits for it. */
  watch(outcome: Awaitable<void>): Awaitable<void> {
    return isPromise(outcome) ? new WatchedCheck(this, outcome) : undefined;
  }

  /** Throws unless every check so far has been waited for. */
  verify(view: object): void {
    if (this.unawaited === 0) return;
    throw new ImproperlyConfigured(
      `${view.constructor.name} did not wait for a check. Write "await" before ` +
        'this.checkObjectPermissions(), and before each step that it calls on super.',
    );
  }
}

/** Not a native promise, whose `then` an `await` does not call. */
class WatchedCheck implements Promise<void> {
  #watcher: CheckWatcher | null;
  readonly #outcome: Promise<void>;

  constructor(watcher: CheckWatcher, outcome: Promise<void>) {
    this.#watcher = watcher;
    this.#outcome = outcome;
    watcher.unawaited++;
    // Unhandled, a dropped refusal would end the process.
    outcome.catch(ignore);
  }

  /** The real promise, for somebody who is about to wait for it. */
  claim(): Promise<void> {
    if (this.#watcher) this.#watcher.unawaited--;
    this.#watcher = null;
    return this.#outcome;
  }

  then<A = void, B = never>(
    onAdmitted?: ((value: void) => A | PromiseLike<A>) | null,
    onRefused?: ((reason: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    return this.claim().then(onAdmitted, onRefused);
  }

  catch<B = never>(
    onRefused?: ((reason: unknown) => B | PromiseLike<B>) | null,
  ): Promise<void | B> {
    return this.claim().catch(onRefused);
  }

  finally(onSettled?: (() => void) | null): Promise<void> {
    return this.claim().finally(onSettled);
  }

  get [Symbol.toStringTag](): string {
    return 'Promise';
  }
}

/** What a step returned, for the pipeline to wait for. A native promise is the quicker to await. */
export function awaited(result: Awaitable<void>): Awaitable<void> {
  return result instanceof WatchedCheck ? result.claim() : result;
}

/** A step refuses by throwing. An override that returns its refusal has refused nothing. */
export function checkStepResult(result: unknown): void {
  if (result !== false && !(result instanceof Error || result instanceof APIResponse)) return;
  throw new ImproperlyConfigured(
    "A step of a view's pipeline returned a refusal. To refuse a request, throw an APIException.",
  );
}

function ignore(): void {}
