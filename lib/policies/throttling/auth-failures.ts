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
import { reportOutage } from './outage.js';
import type { ParsedRate } from './rate.js';
import {
  type BaseThrottleStore,
  type ThrottleDecision,
  type ThrottleLimit,
  clientId,
} from './store.js';

/** When a lease lapses by itself, because its process died or its check hangs. */
const LEASE_MS = 30_000;
/** The store only counts leases. It never refuses one, as it would then remember the refusal. */
const ANY_NUMBER = 1_000_000_000;
const FIRST_RETRY_MS = 4;
const LAST_RETRY_MS = 250;

/** Any 401 tells the client that its guess was wrong, however the check came to throw it. */
function isRefusal(error: unknown): boolean {
  return error instanceof AuthenticationFailed || asAPIException(error)?.status === 401;
}

export class AuthFailureLimiter {
  readonly #queues = new Map<string, { running: number; waiting: (() => void)[] }>();

  constructor(
    private readonly rate: ParsedRate,
    private readonly store: BaseThrottleStore,
  ) {}

  /** Runs a check of credentials, unless the client is out of tries, and counts it if it fails. */
  async guard<T>(request: APIRequest, check: () => Awaitable<T>): Promise<T> {
    const client = clientId({ address: request.clientAddress });
    const leave = await this.#takeTurn(client);
    let lease: ThrottleDecision | undefined;
    try {
      lease = await this.#takeLease(request, client);
      return await check();
    } catch (error) {
      // Before the lease is given back, so that the try is never missing from both counts.
      if (isRefusal(error)) await this.store.consume([this.#failures(client, 1)]);
      throw error;
    } finally {
      void lease?.refund();
      leave();
    }
  }

  async #takeLease(request: APIRequest, client: string): Promise<ThrottleDecision> {
    const lease = { scope: 'auth-checks', client, windowMs: LEASE_MS, limit: ANY_NUMBER, cost: 1 };
    for (let pause = FIRST_RETRY_MS; ; pause = Math.min(2 * pause, LAST_RETRY_MS)) {
      const decision = await this.store.consume([lease, this.#failures(client, 0)]);
      reportOutage(this.store, request.ctx);
      if (decision.outcome === 'unavailable') throw new ServiceUnavailable();

      const [leases, failures] = decision.usage;
      if (!leases || !failures || ANY_NUMBER - leases.remaining <= failures.remaining) {
        return decision;
      }
      await decision.refund();
      if (failures.remaining === 0) {
        throw new Throttled(message('too_many_auth_failures'), {
          code: 'too_many_auth_failures',
          wait: failures.resetMs / 1000,
        });
      }
      await sleep(pause * (0.5 + Math.random()));
    }
  }

  #failures(client: string, cost: number): ThrottleLimit {
    return { scope: 'auth-failures', client, ...this.rate, cost };
  }

  /** Queues a client's checks in this process, so that only a few at a time ask for a lease. */
  async #takeTurn(client: string): Promise<() => void> {
    const queue = this.#queues.get(client) ?? { running: 0, waiting: [] };
    this.#queues.set(client, queue);
    if (queue.running < this.rate.limit) queue.running++;
    else await new Promise<void>((start) => queue.waiting.push(start));

    let hasLeft = false;
    const leave = (): void => {
      if (hasLeft) return;
      hasLeft = true;
      clearTimeout(lapse);
      const next = queue.waiting.shift();
      if (next) next();
      else if (--queue.running === 0) this.#queues.delete(client);
    };
    const lapse = setTimeout(leave, LEASE_MS).unref();
    return leave;
  }
}
