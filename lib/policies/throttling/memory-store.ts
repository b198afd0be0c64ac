import { checkFunction, checkInteger, checkOptions } from '../../core/option-validators.js';
import { MemoryLog } from './memory-log.js';
import {
  BaseThrottleStore,
  type ThrottleDecision,
  type ThrottleLimit,
  type ThrottleUsage,
  checkLimits,
  keyText,
  noRefund,
} from './store.js';

/** The options of `MemoryThrottleStore`. */
export interface MemoryThrottleStoreOptions {
  /** How many logs to keep, one for each client, scope and window. 100,000 by default. */
  maxKeys?: number;
  /** The time in milliseconds. By default a monotonic clock, which setting the date cannot move. */
  now?: () => number;
}

const SWEEP_INTERVAL_MS = 1000;

/** How many clients at their limit one eviction skips before it evicts one of them. */
const MAX_EVICTION_SKIPS = 8;

/**
 * Counts in this process, synchronously. Each process has its own counts, and a restart drops them.
 *
 * A full store evicts a log, which resets its client's quota. So it
 * evicts expired logs, then the least recently used, skipping clients at their limit if it can.
 */
export class MemoryThrottleStore extends BaseThrottleStore {
  readonly #maxKeys: number;
  readonly #now: () => number;
  readonly #logs = new Map<string, QueuedLog>();
  /** One queue for each length of window, so that the logs at its front are the first to expire. */
  readonly #queues = new Map<number, LogQueue>();
  #sweptAt = -Infinity;
  #sweeper: NodeJS.Timeout | null = null;

  constructor(options: MemoryThrottleStoreOptions = {}) {
    super();
    checkOptions('MemoryThrottleStore', options, ['maxKeys', 'now']);
    const { maxKeys = 100_000, now = (): number => performance.now() } = options;
    checkInteger('MemoryThrottleStore', 'maxKeys', maxKeys);
    checkFunction('MemoryThrottleStore', 'now', now);
    this.#maxKeys = maxKeys;
    this.#now = () => Math.floor(now());
  }

  /** How many logs the store holds. */
  get size(): number {
    return this.#logs.size;
  }

  consume(limits: readonly ThrottleLimit[]): ThrottleDecision {
    const now = this.#now();
    const logs = this.#open(limits, now);
    const decision = assess(limits, logs, now);
    if (decision.outcome === 'allowed') return this.#charge(limits, logs, now);

    logs.forEach((log, index) => {
      if (this.#logs.has(log.key)) this.#touch(log, decision.usage[index]!.waitMs > 0);
    });
    return decision;
  }

  peek(limits: readonly ThrottleLimit[]): ThrottleDecision {
    const now = this.#now();
    return assess(limits, this.#open(limits, now), now);
  }

  protected clear(client?: string): void {
    const start = client === undefined ? '' : keyPrefix(client);
    for (const log of this.#logs.values()) {
      if (log.key.startsWith(start)) this.#drop(log);
    }
  }

  /** The up-to-date log of each limit. A new one is kept only once it is charged. */
  #open(limits: readonly ThrottleLimit[], now: number): QueuedLog[] {
    checkLimits(limits);
    if (now - this.#sweptAt >= SWEEP_INTERVAL_MS) this.#sweep(now);
    return limits.map(({ client, scope, windowMs }) => {
      const key = `${keyPrefix(client)}${keyText(scope)} ${windowMs}`;
      const log = this.#logs.get(key) ?? new QueuedLog(key, windowMs);
      log.expire(now);
      return log;
    });
  }

  #charge(limits: readonly ThrottleLimit[], logs: QueuedLog[], now: number): ThrottleDecision {
    let hits: { log: MemoryLog; cost: number; time: number }[] = [];
    const usage = limits.map(({ limit, cost }, index) => {
      const log = logs[index]!;
      if (cost > 0) {
        hits.push({ log, cost, time: log.add(cost, now) });
        this.#logs.set(log.key, log);
        this.#touch(log, log.used + cost > limit);
      }
      return usageOf(log, limit, 0, now);
    });

    if (this.#logs.size > this.#maxKeys) this.#evict(now);
    this.#scheduleSweep();

    const refund = (): void => {
      for (const { log, cost, time } of hits) log.remove(cost, time);
      hits = [];
    };
    return { outcome: 'allowed', usage, refund };
  }

  #touch(log: QueuedLog, atLimit: boolean): void {
    let queue = this.#queues.get(log.windowMs);
    if (!queue) this.#queues.set(log.windowMs, (queue = new LogQueue()));
    queue.moveToBack(log);
    log.atLimit = atLimit;
  }

  #drop(log: QueuedLog): void {
    const queue = this.#queues.get(log.windowMs)!;
    queue.remove(log);
    if (queue.size === 0) this.#queues.delete(log.windowMs);
    this.#logs.delete(log.key);
  }

  #evict(now: number): void {
    this.#sweep(now);
    while (this.#logs.size > this.#maxKeys) {
      // Evicts from the longest queue, so a flood under one window does not displace the others.
      const queue = [...this.#queues.values()].reduce((a, b) => (b.size > a.size ? b : a));
      for (let skipped = 0; skipped < MAX_EVICTION_SKIPS && queue.front!.atLimit; skipped++) {
        queue.moveToBack(queue.front!);
      }
      this.#drop(queue.front!);
    }
  }

  #sweep(now: number): void {
    this.#sweptAt = now;
    for (const queue of this.#queues.values()) {
      for (let log = queue.front; log; log = queue.front) {
        log.expire(now);
        if (log.used > 0) break;
        this.#drop(log);
      }
    }
  }

  /** Lets an idle store shrink too. The one timer runs only while there are logs. */
  #scheduleSweep(): void {
    if (this.#sweeper || this.#logs.size === 0) return;
    this.#sweeper = setTimeout(() => {
      this.#sweeper = null;
      this.#sweep(this.#now());
      this.#scheduleSweep();
    }, SWEEP_INTERVAL_MS).unref();
  }
}

function keyPrefix(client: string): string {
  return `${keyText(client)} `;
}

function assess(
  limits: readonly ThrottleLimit[],
  logs: readonly MemoryLog[],
  now: number,
): ThrottleDecision {
  const usage = limits.map(({ limit, cost }, index) => usageOf(logs[index]!, limit, cost, now));
  const outcome = usage.some(({ waitMs }) => waitMs > 0) ? 'refused' : 'allowed';
  return { outcome, usage, refund: noRefund };
}

function usageOf(log: MemoryLog, limit: number, cost: number, now: number): ThrottleUsage {
  const available = limit - log.used;
  let waitMs = 0;
  if (cost > limit) waitMs = Infinity;
  else if (cost > 0 && cost > available) waitMs = log.timeToFree(cost - available, now);
  return {
    remaining: Math.max(available, 0),
    resetMs: log.used > 0 ? log.timeToFree(1, now) : 0,
    waitMs,
  };
}

class QueuedLog extends MemoryLog {
  /** Whether the client's last request left no room for another like it. */
  atLimit = false;
  previous: QueuedLog | null = null;
  next: QueuedLog | null = null;

  constructor(
    readonly key: string,
    windowMs: number,
  ) {
    super(windowMs);
  }
}

/** Logs, least recently used first. A Map is slow to return its first key after deletions. */
class LogQueue {
  size = 0;
  front: QueuedLog | null = null;
  #back: QueuedLog | null = null;

  moveToBack(log: QueuedLog): void {
    if (log === this.#back) return;
    if (log.next) this.remove(log);
    log.previous = this.#back;
    if (this.#back) this.#back.next = log;
    else this.front = log;
    this.#back = log;
    this.size++;
  }

  remove(log: QueuedLog): void {
    if (log.previous) log.previous.next = log.next;
    else this.front = log.next;
    if (log.next) log.next.previous = log.previous;
    else this.#back = log.previous;
    log.previous = log.next = null;
    this.size--;
  }
}
