import {
  type ThrottleDecision,
  type ThrottleLimit,
  type ThrottleUsage,
  noRefund,
} from '../store.js';
import type { SlotLimits } from './slots.js';

const MAX_TTL_MS = 1000;
const MAX_ENTRIES = 50_000;

/** A log's usage for one limit and cost. Times are those of `performance.now()`. */
interface CacheEntry {
  readonly limit: number;
  readonly cost: number;
  readonly usage: ThrottleUsage;
  readonly receivedAt: number;
  readonly staleAt: number;
}

/**
 * Caches the usage of rejected requests, so that a flood is rejected without a Redis call. Time
 * alone cannot free room before the oldest hit leaves, so an entry is kept until then, and for
 * a second at most: that is how long another process's refund or reset can go unseen.
 */
export class RefusalCache {
  readonly #entries = new Map<string, CacheEntry>();
  /** Logs with refunds in flight. Replies that arrive meanwhile are already stale. */
  readonly #refunds = new Map<string, number>();
  #sweeper: NodeJS.Timeout | null = null;

  /** The rejection that Redis would return, or null on a cache miss. */
  lookup(keys: readonly string[], limits: readonly ThrottleLimit[]): ThrottleDecision | null {
    if (this.#entries.size === 0) return null;
    const now = performance.now();
    const usage: ThrottleUsage[] = [];
    for (let index = 0; index < keys.length; index++) {
      const entry = this.#entries.get(keys[index]!);
      const { limit, cost } = limits[index]!;
      if (!entry || now >= entry.staleAt) return null;
      if (entry.limit !== limit || entry.cost !== cost) return null;
      usage.push(aged(entry.usage, Math.floor(now - entry.receivedAt)));
    }
    if (usage.every(({ waitMs }) => waitMs === 0)) return null;
    return { outcome: 'refused', usage, refund: noRefund };
  }

  /** Records Redis's reply to a call sent at `sentAt`. */
  record(
    { keys, limits }: SlotLimits,
    usages: readonly ThrottleUsage[],
    refused: boolean,
    sentAt: number,
  ): void {
    if (!refused && this.#entries.size === 0) return;

    keys.forEach((key, index) => {
      const { limit, cost } = limits[index]!;
      const usage = usages[index]!;
      const isCached = this.#entries.has(key);
      // An allowed request keeps a log that it shares with a rejected one up to date, unless it
      // used the last of the quota: its reply does not say how long the next must wait.
      const shouldCache = refused
        ? isCached || this.#entries.size < MAX_ENTRIES
        : isCached && usage.remaining >= cost;
      if (shouldCache && !this.#refunds.has(key)) {
        const staleAt = sentAt + Math.min(usage.resetMs || Infinity, MAX_TTL_MS);
        this.#entries.set(key, { limit, cost, usage, receivedAt: performance.now(), staleAt });
      } else if (isCached) {
        this.#entries.delete(key);
      }
    });
    this.#scheduleSweep();
  }

  /** Invalidates logs that are being refunded. Returns a function that resumes caching them. */
  suspend(keys: readonly string[]): () => void {
    for (const key of keys) {
      this.#entries.delete(key);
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
    this.#entries.clear();
  }

  #scheduleSweep(): void {
    if (this.#sweeper || this.#entries.size === 0) return;
    this.#sweeper = setTimeout(() => {
      const now = performance.now();
      for (const [key, { staleAt }] of this.#entries) {
        if (now >= staleAt) this.#entries.delete(key);
      }
      this.#sweeper = null;
      this.#scheduleSweep();
    }, MAX_TTL_MS).unref();
  }
}

function aged({ remaining, resetMs, waitMs }: ThrottleUsage, ms: number): ThrottleUsage {
  return { remaining, resetMs: Math.max(resetMs - ms, 0), waitMs: Math.max(waitMs - ms, 0) };
}
