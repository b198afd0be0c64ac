// The `authFailureRate` setting. Whether a check will fail is not known until it has run, so each
// one first takes a lease, and a client may hold no more leases than it has failures left. Guesses
// sent in parallel therefore cannot outrun the count, and valid requests wait instead of failing.

import { setTimeout as sleep } from 'node:timers/promises';
import type { Awaitable } from '../../core/awaitable.js';
import { message } from '../../core/messages.js';
import {
  AuthenticationFailed,
  ServiceUnavailable,
  Throttled,
  asAPIException,
} from '../../http/exceptions.js';
import type { APIRequest } from '../../http/request.js';
import type { ParsedRate } from './rate.js';
import {
  type BaseThrottleStore,
  type ThrottleDecision,
  type ThrottleLimit,
  clientId,
  reportOutage,
} from './store.js';

/** When a lease expires, in case its process died or its check hangs. */
const LEASE_MS = 30_000;
/** The store only counts leases. It never rejects one, as it would then cache the rejection. */
const UNLIMITED = 1_000_000_000;
const MIN_RETRY_MS = 4;
const MAX_RETRY_MS = 250;

/** Any 401 tells the client that its guess was wrong, however the check came to throw it. */
function isAuthFailure(error: unknown): boolean {
  return error instanceof AuthenticationFailed || asAPIException(error)?.status === 401;
}

export class AuthFailureLimiter {
  readonly #queues = new Map<string, { running: number; waiting: (() => void)[] }>();

  constructor(
    private readonly rate: ParsedRate,
    private readonly store: BaseThrottleStore,
  ) {}

  /** Checks credentials, unless the client has no attempts left, and counts a failure. */
  async guard<T>(request: APIRequest, check: () => Awaitable<T>): Promise<T> {
    const client = clientId({ address: request.clientAddress });
    const release = await this.#acquireSlot(client);
    let lease: ThrottleDecision | undefined;
    try {
      lease = await this.#acquireLease(request, client);
      return await check();
    } catch (error) {
      // Before the lease is released, so that the attempt is never missing from both counts.
      if (isAuthFailure(error)) await this.store.consume([this.#failures(client, 1)]);
      throw error;
    } finally {
      void lease?.refund();
      release();
    }
  }

  async #acquireLease(request: APIRequest, client: string): Promise<ThrottleDecision> {
    const lease = { scope: 'auth-checks', client, windowMs: LEASE_MS, limit: UNLIMITED, cost: 1 };
    for (let backoffMs = MIN_RETRY_MS; ; backoffMs = Math.min(2 * backoffMs, MAX_RETRY_MS)) {
      const decision = await this.store.consume([lease, this.#failures(client, 0)]);
      reportOutage(this.store, request.ctx);
      if (decision.outcome === 'unavailable') throw new ServiceUnavailable();

      const [leases, failures] = decision.usage;
      if (!leases || !failures || UNLIMITED - leases.remaining <= failures.remaining) {
        return decision;
      }
      await decision.refund();
      if (failures.remaining === 0) {
        throw new Throttled(message('too_many_auth_failures'), {
          code: 'too_many_auth_failures',
          wait: failures.resetMs / 1000,
        });
      }
      await sleep(backoffMs * (0.5 + Math.random()));
    }
  }

  #failures(client: string, cost: number): ThrottleLimit {
    return { scope: 'auth-failures', client, ...this.rate, cost };
  }

  /** Queues a client's checks in this process, so that only a few at a time ask for a lease. */
  async #acquireSlot(client: string): Promise<() => void> {
    const queue = this.#queues.get(client) ?? { running: 0, waiting: [] };
    this.#queues.set(client, queue);
    if (queue.running < this.rate.limit) queue.running++;
    else await new Promise<void>((start) => queue.waiting.push(start));

    let isReleased = false;
    const release = (): void => {
      if (isReleased) return;
      isReleased = true;
      clearTimeout(expiry);
      const next = queue.waiting.shift();
      if (next) next();
      else if (--queue.running === 0) this.#queues.delete(client);
    };
    const expiry = setTimeout(release, LEASE_MS).unref();
    return release;
  }
}
