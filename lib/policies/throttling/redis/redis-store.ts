import type { Awaitable } from '../../../core/awaitable.js';
import {
  ImproperlyConfigured,
  checkInteger,
  checkOptions,
} from '../../../core/option-validators.js';
import { MemoryThrottleStore } from '../memory-store.js';
import {
  BaseThrottleStore,
  type ThrottleClient,
  type ThrottleDecision,
  type ThrottleLimit,
  checkLimits,
  noRefund,
  queueError,
} from '../store.js';
import { adapterFor } from './adapters/index.js';
import type { ClientAdapter, RedisClient } from './client.js';
import { KeySpace, deleteKeys } from './keys.js';
import { NodeQueue } from './node-queue.js';
import { RefusalCache } from './refusals.js';
import { type SlotLimits, combine, splitBySlot } from './slots.js';
import { type DecisionKind, type Hit, type TaskResult, decisionTask, refundTask } from './tasks.js';

/** The options of `RedisThrottleStore`. */
export interface RedisThrottleStoreOptions {
  /** Starts every key; `'throttle'` by default. Stores with the same prefix share their counts. */
  prefix?: string;
  /** How many milliseconds Redis may leave a decision unanswered. 250 by default. */
  timeout?: number;
  /**
   * The fallback while Redis is unreachable: the same limits counted in this process (`'local'`,
   * the default), nothing (`'allow'`), or a 503 for every throttled request (`'deny'`).
   */
  onFailure?: 'local' | 'allow' | 'deny';
}

const MAX_REPORTED_KEYS = 1000;

const UNCOUNTED: ThrottleDecision = { outcome: 'allowed', usage: [], refund: noRefund };
const UNAVAILABLE: ThrottleDecision = { ...UNCOUNTED, outcome: 'unavailable' };

/**
 * Counts in Redis, so that all instances of an app share exact limits. It takes a client of ioredis
 * or iovalkey (standalone, Sentinel or Cluster), or of node-redis (standalone). The client stays
 * yours: use it for other work, and close it.
 *
 * @example
 * restFramework({ throttleStore: new RedisThrottleStore(new Redis(), { prefix: 'shop' }) });
 */
export class RedisThrottleStore extends BaseThrottleStore {
  readonly #client: ClientAdapter;
  readonly #keys: KeySpace;
  readonly #timeout: number;
  readonly #onFailure: 'local' | 'allow' | 'deny';
  /** One for each server, by address, so that a Cluster node's failure leaves the others in use. */
  readonly #queues = new Map<string, NodeQueue>();
  readonly #refusals = new RefusalCache();
  readonly #reportedKeys = new Set<string>();
  readonly #local = new MemoryThrottleStore();

  constructor(client: RedisClient, options: RedisThrottleStoreOptions = {}) {
    super();
    this.#client = adapterFor(client);
    checkStoreOptions(options);
    this.#keys = new KeySpace(this.#client, options.prefix ?? 'throttle');
    this.#timeout = options.timeout ?? 250;
    this.#onFailure = options.onFailure ?? 'local';
    if (!this.#keys.preservesHashTag) {
      throw new ImproperlyConfigured(
        'RedisThrottleStore cannot work on a Cluster with "{}" in its prefix or in the ' +
          "client's keyPrefix. Remove the braces, or put a name between them.",
      );
    }
  }

  consume(limits: readonly ThrottleLimit[]): Awaitable<ThrottleDecision> {
    const keys = this.#keysOf(limits);
    return this.#refusals.lookup(keys, limits) ?? this.#decide('charge', keys, limits);
  }

  peek(limits: readonly ThrottleLimit[]): Awaitable<ThrottleDecision> {
    return this.#decide('peek', this.#keysOf(limits), limits);
  }

  /** Resets the usage of one client, or of all. Rejects if Redis is unreachable. */
  override async reset(client?: ThrottleClient): Promise<void> {
    await super.reset(client).finally(() => this.#local.reset(client));
  }

  protected async clear(client?: string): Promise<void> {
    await Promise.all([...this.#queues.values()].map((queue) => queue.drain()));
    try {
      await deleteKeys(this.#client, this.#keys, this.#timeout, client);
    } finally {
      this.#refusals.clear();
    }
  }

  #keysOf(limits: readonly ThrottleLimit[]): string[] {
    checkLimits(limits);
    return limits.map((limit) => this.#keys.log(limit));
  }

  #decide(
    kind: DecisionKind,
    keys: readonly string[],
    limits: readonly ThrottleLimit[],
  ): Awaitable<ThrottleDecision> {
    if (limits.length === 0) return UNCOUNTED;
    const slots = keys.map((key) => this.#keys.slot(key));
    if (slots.every((slot) => slot === slots[0])) {
      return this.#query(kind, { slot: slots[0]!, keys, limits });
    }

    const parts = splitBySlot(slots, keys, limits);
    const cached = parts.map((part) => this.#refusals.lookup(part.keys, part.limits));
    // If one slot is known to reject, charging the others would only have to be undone.
    const refused = kind === 'charge' && cached.some(Boolean);
    const effectiveKind = refused ? 'peek' : kind;
    const decisions = parts.map(
      async (part, index) =>
        (refused && cached[index]) || this.#query(effectiveKind, part, refused),
    );
    return Promise.all(decisions).then((all) => combine(parts, all, effectiveKind === 'charge'));
  }

  #query(
    kind: DecisionKind,
    part: SlotLimits,
    refusedElsewhere = false,
  ): Promise<ThrottleDecision> {
    const { slot, keys, limits } = part;
    const sentAt = performance.now();
    return new Promise((resolve) => {
      const task = decisionTask(kind, keys, limits, (result) => {
        if (result?.corruptKey) this.#reportCorruptKey(result.corruptKey, part);
        if (!result || result.corruptKey) return resolve(this.#decideWithoutRedis(kind, limits));
        const decision = this.#decisionFrom(result, slot);
        const refused = refusedElsewhere || decision.outcome === 'refused';
        this.#refusals.record(part, result.usage, refused, sentAt);
        resolve(decision);
      });
      this.#queueFor(slot).add(slot, task);
    });
  }

  #decisionFrom({ usage, hits }: TaskResult, slot: number): ThrottleDecision {
    const outcome = usage.some(({ waitMs }) => waitMs > 0) ? 'refused' : 'allowed';
    if (hits.length === 0) return { outcome, usage, refund: noRefund };
    let refunded: Promise<void> | undefined;
    return { outcome, usage, refund: () => (refunded ??= this.#refund(hits, slot)) };
  }

  #decideWithoutRedis(kind: DecisionKind, limits: readonly ThrottleLimit[]): ThrottleDecision {
    if (this.#onFailure === 'allow') return UNCOUNTED;
    if (this.#onFailure === 'deny') return UNAVAILABLE;
    return kind === 'charge' ? this.#local.consume(limits) : this.#local.peek(limits);
  }

  /** Reports each key once. The error will be logged, so it does not name the client. */
  #reportCorruptKey(key: string, { keys, limits }: SlotLimits): void {
    if (this.#reportedKeys.has(key) || this.#reportedKeys.size >= MAX_REPORTED_KEYS) return;
    this.#reportedKeys.add(key);
    const { scope } = limits[keys.indexOf(key)]!;
    const error = new Error(
      `A client's Redis key in the throttle scope "${scope}" holds something other than a ` +
        'throttle log. "onFailure" decides for that client until the key is deleted.',
    );
    queueError(this, error);
  }

  #refund(hits: readonly Hit[], slot: number): Promise<void> {
    const resumeCaching = this.#refusals.suspend(hits.map(({ key }) => key));
    return new Promise((resolve) => {
      const task = refundTask(hits, () => {
        resumeCaching();
        resolve();
      });
      this.#queueFor(slot).add(slot, task);
    });
  }

  #queueFor(slot: number): NodeQueue {
    const address = this.#client.cluster?.nodeOf(slot) ?? '';
    let queue = this.#queues.get(address);
    if (!queue) {
      queue = new NodeQueue(this.#client, this.#keys, this.#timeout, () => this.#updateOutage());
      this.#queues.set(address, queue);
    }
    return queue;
  }

  /** One outage lasts from the first node's failure to the last one's recovery. */
  #updateOutage(): void {
    const cause = [...this.#queues.values()].find(({ failure }) => failure)?.failure;
    if (!cause) this.outage = null;
    else this.outage ??= new Error(`Throttling cannot use Redis: ${cause.message}`, { cause });
  }
}

function checkStoreOptions(options: RedisThrottleStoreOptions): void {
  const owner = 'RedisThrottleStore';
  checkOptions(owner, options, ['prefix', 'timeout', 'onFailure']);
  const { prefix, timeout, onFailure } = options;
  if (prefix !== undefined && (typeof prefix !== 'string' || prefix === '')) {
    throw new ImproperlyConfigured(
      `${owner} needs some text as "prefix", such as your app's name.`,
    );
  }
  if (timeout !== undefined) checkInteger(owner, 'timeout', timeout);
  if (onFailure !== undefined && !['local', 'allow', 'deny'].includes(onFailure)) {
    throw new ImproperlyConfigured(
      `${owner} needs "local", "allow" or "deny" as "onFailure", not ${String(onFailure)}.`,
    );
  }
}
