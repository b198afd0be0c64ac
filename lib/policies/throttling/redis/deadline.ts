const TICKS = 5;
const MAX_TIMER_MS = 2 ** 31 - 1;

/** Extensions can add at most twice the timeout. */
const MAX_EXTRA_TICKS = 2 * TICKS;

/**
 * A timeout that counts only time in which this process could have received a reply. It runs in
 * ticks, so a stall of the event loop uses up one of them however long it lasts.
 */
export class Deadline {
  expired = false;
  readonly #tickMs: number;
  readonly #timer: NodeJS.Timeout;
  #ticksLeft = TICKS;
  #extraTicksLeft = MAX_EXTRA_TICKS;
  #lastTickAt = performance.now();
  #expiry: NodeJS.Immediate | undefined;

  /** `shouldExtend` is called at each tick. If it returns true, that tick does not count. */
  constructor(timeoutMs: number, onExpiry: () => void, shouldExtend: () => boolean) {
    this.#tickMs = Math.min(Math.ceil(timeoutMs / TICKS), MAX_TIMER_MS);
    this.#timer = setInterval(() => {
      this.#lastTickAt = performance.now();
      if (shouldExtend() && this.#extraTicksLeft-- > 0) return;
      if (--this.#ticksLeft > 0) return;
      clearInterval(this.#timer);
      // Timers run before sockets are read, and the reply may be waiting in one.
      this.#expiry = setImmediate(() => {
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
    clearImmediate(this.#expiry);
  }
}
