import { databaseBusy } from './driver-errors.js';

/** A first-come, first-served lock whose waits are bounded. */
export class Mutex {
  #isHeld = false;
  readonly #waiters = new Set<() => void>();

  get isHeld(): boolean {
    return this.#isHeld;
  }

  /** Rejects with a 503 after `timeout` milliseconds. */
  acquire(timeout: number): Promise<void> {
    if (!this.#isHeld) {
      this.#isHeld = true;
      return Promise.resolve();
    }
    return new Promise((resolve, reject) => {
      const grant = (): void => {
        clearTimeout(timer);
        resolve();
      };
      const timer = setTimeout(() => {
        this.#waiters.delete(grant);
        reject(databaseBusy(new Error('Timed out waiting for another transaction to end.')));
      }, timeout);
      this.#waiters.add(grant);
    });
  }

  release(): void {
    const [next] = this.#waiters;
    this.#isHeld = next !== undefined;
    if (!next) return;
    this.#waiters.delete(next);
    next();
  }

  async hold<T>(timeout: number, work: () => Promise<T>): Promise<T> {
    await this.acquire(timeout);
    try {
      return await work();
    } finally {
      this.release();
    }
  }
}

/** Returns a function that runs tasks one at a time, in order. For async tasks that end by themselves. */
export function serialQueue(): <T>(task: () => Promise<T>) => Promise<T> {
  let last: Promise<unknown> | undefined;
  return (task) => {
    const result = last ? last.then(task) : task();
    const end = (): void => {
      if (last === ending) last = undefined;
    };
    const ending = (last = result.then(end, end));
    return result;
  };
}
