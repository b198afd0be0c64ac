import { nothingToRefund } from '../store-support.js';
import type { ThrottleDecision, ThrottleLimit, ThrottleUsage } from '../store.js';
import type { SlotLimits } from './slots.js';

const LONGEST_MEMORY_MS = 1000;
const MOST_LOGS = 50_000;

/** How a log stood for one limit and cost. Times are those of `performance.now()`. */
interface Standing {
  readonly limit: number;
  readonly cost: number;
  readonly usage: ThrottleUsage;
  readonly heardAt: number;
  readonly staleAt: number;
}

/**
 * Remembers the logs of refused requests, so that a flood is refused without asking Redis. Time
 * alone cannot free room before the oldest hit leaves, so a standing is kept until then, and for
 * a second at most: that is how long another process's refund or reset can go unseen.
 */
export class RefusalCache {
  readonly #standings = new Map<string, Standing>();
  /** Logs with refunds on their way. Answers that arrive meanwhile are already out of date. */
  readonly #refunds = new Map<string, number>();
  #sweeper: NodeJS.Timeout | null = null;

  /** The refusal that Redis would give, or null if Redis must be asked. */
  recall(keys: readonly string[], limits: readonly ThrottleLimit[]): ThrottleDecision | null {
    if (this.#standings.size === 0) return null;
    const now = performance.now();
    const usage: ThrottleUsage[] = [];
    for (let index = 0; index < keys.length; index++) {
      const standing = this.#standings.get(keys[index]!);
      const { limit, cost } = limits[index]!;
      if (!standing || now >= standing.staleAt) return null;
      if (standing.limit !== limit || standing.cost !== cost) return null;
      usage.push(aged(standing.usage, Math.floor(now - standing.heardAt)));
    }
    if (usage.every(({ waitMs }) => waitMs === 0)) return null;
    return { outcome: 'refused', usage, refund: nothingToRefund };
  }

  /** Takes note of Redis's answer to a question asked at `askedAt`. */
  learn(
    { keys, limits }: SlotLimits,
    usages: readonly ThrottleUsage[],
    refused: boolean,
    askedAt: number,
  ): void {
    if (!refused && this.#standings.size === 0) return;

    keys.forEach((key, index) => {
      const { limit, cost } = limits[index]!;
      const usage = usages[index]!;
      const known = this.#standings.has(key);
      // An admitted request keeps a log that it shares with a refused one up to date, unless it
      // took the last of the room: its answer does not say how long the next must wait.
      const worthKeeping = refused
        ? known || this.#standings.size < MOST_LOGS
        : known && usage.remaining >= cost;
      if (worthKeeping && !this.#refunds.has(key)) {
        const staleAt = askedAt + Math.min(usage.resetMs || Infinity, LONGEST_MEMORY_MS);
        this.#standings.set(key, { limit, cost, usage, heardAt: performance.now(), staleAt });
      } else if (known) {
        this.#standings.delete(key);
      }
    });
    this.#sweepLater();
  }

  /** Forgets logs that are being refunded. Gives a function that lets it learn of them again. */
  suspend(keys: readonly string[]): () => void {
    for (const key of keys) {
      this.#standings.delete(key);
      this.#refunds.set(key, (this.#refunds.get(key) ?? 0) + 1);
    }
    return () => {
      for (const key of keys) {
        const left = this.#refunds.get(key)! - 1;
        if (left === 0) this.#refunds.delete(key);
        else this.#refunds.set(key, left);
      }
    };
  }

  clear(): void {
    this.#standings.clear();
  }

  #sweepLater(): void {
    if (this.#sweeper || this.#standings.size === 0) return;
    this.#sweeper = setTimeout(() => {
      const now = performance.now();
      for (const [key, { staleAt }] of this.#standings) {
        if (now >= staleAt) this.#standings.delete(key);
      }
      this.#sweeper = null;
      this.#sweepLater();
    }, LONGEST_MEMORY_MS).unref();
  }
}

function aged({ remaining, resetMs, waitMs }: ThrottleUsage, ms: number): ThrottleUsage {
  return { remaining, resetMs: Math.max(resetMs - ms, 0), waitMs: Math.max(waitMs - ms, 0) };
}
