// The contract of a throttle store, and the helpers that stores and their callers share.

import { createHash } from 'node:crypto';
import type { Context } from 'koa';
import type { Awaitable } from '../../core/awaitable.js';
import { addressGroup } from '../../http/client-address.js';

/** The client that a throttle counts: a user, an address, or any string, such as an API key. */
export type ThrottleClient =
  string | { readonly user: string | number | bigint } | { readonly address: string };

/** One sliding window that a request must fit in. Scope, client and window together name its log. */
export interface ThrottleLimit {
  readonly scope: string;
  /** Any text, of any length. */
  readonly client: string;
  /** A hit at time `t` counts until just before `t + windowMs`. */
  readonly windowMs: number;
  /** How much the hits in one window may cost together. It may differ from one call to the next. */
  readonly limit: number;
  /** A whole number. A cost of 0 always fits and is never logged. */
  readonly cost: number;
}

/** The usage of one limit after a decision. */
export interface ThrottleUsage {
  /** What is left of the limit; never below 0. */
  readonly remaining: number;
  /** Until the oldest counted hit leaves the window; 0 if there is none. */
  readonly resetMs: number;
  /** Until the cost would fit: 0 if it did, `Infinity` if it is above the limit itself. */
  readonly waitMs: number;
}

/** A store's decision on all of one request's limits. */
export interface ThrottleDecision {
  /** `unavailable` means that the store cannot decide and the request is rejected with 503. */
  readonly outcome: 'allowed' | 'refused' | 'unavailable';
  /** One entry for each limit, in their order; none if the store could not count. */
  readonly usage: readonly ThrottleUsage[];
  /** Refunds whatever this decision charged. Never fails. */
  refund(): Awaitable<void>;
}

/** Keeps the logs of hits, and decides. No two limits in one call name the same log. */
export abstract class BaseThrottleStore {
  /** The error, for as long as the store's backend is unreachable; otherwise null. */
  outage: Error | null = null;

  /** Charges every limit if they all have room, and otherwise none. */
  abstract consume(limits: readonly ThrottleLimit[]): Awaitable<ThrottleDecision>;

  /** Returns what `consume` would decide, with the current usage, but charges nothing. */
  abstract peek(limits: readonly ThrottleLimit[]): Awaitable<ThrottleDecision>;

  /** Drops the logs of one `ThrottleLimit.client` in every scope or, given none, all logs. */
  protected abstract clear(client?: string): Awaitable<void>;

  /** Resets the usage of one client or, given none, of all clients. */
  async reset(client?: ThrottleClient): Promise<void> {
    await this.clear(client === undefined ? undefined : clientId(client));
  }
}

/** Prefixes a client with its kind, so that keys, user ids and addresses cannot collide. */
export function clientId(client: ThrottleClient): string {
  if (typeof client === 'string') return `k:${client}`;
  if ('user' in client) return `u:${client.user}`;
  return `a:${addressGroup(client.address)}`;
}

const PLAIN_TEXT = /^[\w.:@/+-]{1,64}$/;

/**
 * Encodes any text as a short, unique key segment with no braces or wildcards. Plain text
 * stays readable; the rest becomes `#` and a digest. This is part of the Redis key format.
 */
export function keyText(text: string): string {
  if (PLAIN_TEXT.test(text)) return text;
  // UTF-8 would turn every lone surrogate into the same replacement character.
  return `#${createHash('sha256').update(text, 'utf16le').digest('base64url').slice(0, 27)}`;
}

/** Rejects numbers that would corrupt a log, before anything is charged. */
export function checkLimits(limits: readonly ThrottleLimit[]): void {
  for (const { scope, windowMs, limit, cost } of limits) {
    if (isCount(windowMs) && windowMs > 0 && isCount(limit) && isCount(cost)) continue;
    throw new RangeError(
      `The throttle scope "${scope}" has windowMs ${windowMs}, limit ${limit} and cost ${cost}. ` +
        'All must be whole numbers, none negative, and the window at least 1.',
    );
  }
}

function isCount(value: number): boolean {
  return Number.isSafeInteger(value) && value >= 0;
}

/** The `refund` of a decision that charged nothing. */
export function noRefund(): void {}

/** For each store, the outage last reported to each app. */
const reportedOutages = new WeakMap<BaseThrottleStore, WeakMap<object, Error | null>>();

const queuedErrors = new WeakMap<BaseThrottleStore, Error[]>();

/** Keeps an error that is no outage for `reportOutage` to emit, as a store knows no app. */
export function queueError(store: BaseThrottleStore, error: Error): void {
  queuedErrors.set(store, [...(queuedErrors.get(store) ?? []), error]);
}

/** Emits one `error` event when the store fails, and `throttleStore:recovered` when it recovers. */
export function reportOutage(store: BaseThrottleStore, ctx: Context): void {
  for (const error of queuedErrors.get(store)?.splice(0) ?? []) ctx.app.emit('error', error, ctx);

  const { outage } = store;
  let apps = reportedOutages.get(store);
  if (outage === (apps?.get(ctx.app) ?? null)) return;

  if (!apps) reportedOutages.set(store, (apps = new WeakMap()));
  apps.set(ctx.app, outage);
  if (outage) ctx.app.emit('error', outage, ctx);
  else ctx.app.emit('throttleStore:recovered', store);
}
