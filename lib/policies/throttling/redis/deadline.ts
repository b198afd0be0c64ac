const TICKS = 5;
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** Excuses can add at most twice the timeout. */
const MOST_EXCUSED_TICKS = 2 * TICKS;

/**
 * A timeout that counts only time in which this process could have heard an answer. It runs in
 * ticks, so a stall of the event loop uses up one of them however long it lasts.
 */
export class Deadline {
  expired = false;
  readonly #tickMs: number;
  readonly #timer: NodeJS.Timeout;
  #ticksLeft = TICKS;
  #excusesLeft = MOST_EXCUSED_TICKS;
  #lastTickAt = performance.now();
  #verdict: NodeJS.Immediate | undefined;

  /** `isExcused` is asked at each tick whether the wait since the last one had a good reason. */
  constructor(timeoutMs: number, onExpiry: () => void, isExcused: () => boolean) {
    this.#tickMs = Math.min(Math.ceil(timeoutMs / TICKS), LONGEST_TIMER_MS);
    this.#timer = setInterval(() => {
      this.#lastTickAt = performance.now();
      if (isExcused() && this.#excusesLeft-- > 0) return;
      if (--this.#ticksLeft > 0) return;
      clearInterval(this.#timer);
      // Timers run before sockets are read, and the answer may be waiting in one.
      this.#verdict = setImmediate(() => {
        this.expired = true;
        onExpiry();
      });
    }, this.#tickMs);
  }

  /** The soonest that it can expire, on the clock of `performance.now()`. */
  get earliestExpiry(): number {
    const nextTickAt = Math.max(this.#lastTickAt + this.#tickMs, performance.now());
    return nextTickAt + (this.#ticksLeft - 1) * this.#tickMs;
  }

  cancel(): void {
    clearInterval(this.#timer);
    clearImmediate(this.#verdict);
  }
}
