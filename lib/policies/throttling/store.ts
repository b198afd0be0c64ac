import type { Awaitable } from '../../core/awaitable.js';
import { addressGroup } from '../../http/client-address.js';

/** Whom a throttle counts: a user, an address, or any text of your own, such as an API key. */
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

/** How one limit stands once a decision has been made. */
export interface ThrottleUsage {
  /** What is left of the limit; never below 0. */
  readonly remaining: number;
  /** Until the oldest counted hit leaves the window; 0 if there is none. */
  readonly resetMs: number;
  /** Until the cost would fit: 0 if it did, `Infinity` if it is above the limit itself. */
  readonly waitMs: number;
}

/** A store's answer about all of one request's limits. */
export interface ThrottleDecision {
  /** `unavailable` means that the store cannot decide and wants the request refused with 503. */
  readonly outcome: 'allowed' | 'refused' | 'unavailable';
  /** One entry for each limit, in their order; none if the store could not count. */
  readonly usage: readonly ThrottleUsage[];
  /** Takes back whatever this decision charged. Never fails. */
  refund(): Awaitable<void>;
}

/** Keeps the logs of hits, and decides. No two limits in one call name the same log. */
export abstract class BaseThrottleStore {
  /** What went wrong, for as long as the store's backend is out of reach; otherwise null. */
  outage: Error | null = null;

  /** Charges every limit if they all have room, and otherwise none. */
  abstract consume(limits: readonly ThrottleLimit[]): Awaitable<ThrottleDecision>;

  /** Says what `consume` would decide, and how the limits stand, but charges nothing. */
  abstract peek(limits: readonly ThrottleLimit[]): Awaitable<ThrottleDecision>;

  /** Drops the logs of one `ThrottleLimit.client` in every scope or, given none, all logs. */
  protected abstract clear(client?: string): Awaitable<void>;

  /** Forgets what one client has spent or, given none, what everybody has. */
  async reset(client?: ThrottleClient): Promise<void> {
    await this.clear(client === undefined ? undefined : clientId(client));
  }
}

/** Names a client so that no key, user id or address can pass for one of another kind. */
export function clientId(client: ThrottleClient): string {
  if (typeof client === 'string') return `k:${client}`;
  if ('user' in client) return `u:${client.user}`;
  return `a:${addressGroup(client.address)}`;
}
