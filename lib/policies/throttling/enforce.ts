// Puts a request to its throttles and the store, and tells the client and the app what came of it.

import { type Awaitable, andThen, inOrder } from '../../core/awaitable.js';
import { message } from '../../core/messages.js';
import { ServiceUnavailable, Throttled } from '../../http/exceptions.js';
import type { APIRequest } from '../../http/request.js';
import { setHeaders } from '../../http/send.js';
import type { ViewInfo } from '../../http/view-info.js';
import { type NamedLimit, type ThrottleRates, limitsOf } from './limits.js';
import { reportOutage } from './outage.js';
import type { Quota, RateLimitHeaders } from './quota.js';
import type { BaseThrottleStore, ThrottleDecision } from './store.js';
import type { BaseThrottle } from './throttles.js';

export interface ThrottleSettings {
  readonly throttleRates: ThrottleRates;
  readonly throttleStore: BaseThrottleStore;
  readonly rateLimitHeaders: RateLimitHeaders | false;
}

/** Fails with Throttled unless every throttle admits the request. A refused one is charged to none. */
export function enforceThrottles(
  throttles: readonly BaseThrottle[],
  settings: ThrottleSettings,
  request: APIRequest,
  view: ViewInfo,
): Awaitable<void> {
  const { throttleStore: store, throttleRates } = settings;
  return andThen(ownRefusals(throttles, request, view), (waits) =>
    andThen(limitsOf(throttles, throttleRates, request, view), (limits) => {
      if (limits.length === 0) return waits.length > 0 ? rejection(refusal(waits)) : undefined;

      return andThen(waits.length > 0 ? store.peek(limits) : store.consume(limits), (decision) => {
        reportOutage(store, request.ctx);
        if (settings.rateLimitHeaders && decision.usage.length > 0) {
          setHeaders(request.ctx, settings.rateLimitHeaders(quotasOf(limits, decision)));
        }
        if (decision.outcome === 'refused') waits.push(longestWait(decision));
        if (waits.length > 0) return rejection(refusal(waits));
        if (decision.outcome !== 'allowed') throw new ServiceUnavailable();
      });
    }),
  );
}

/** How the request's client stands against each limit. Nothing is charged. */
export async function readQuotas(
  throttles: readonly BaseThrottle[],
  { throttleStore, throttleRates }: ThrottleSettings,
  request: APIRequest,
  view: ViewInfo,
): Promise<Quota[]> {
  const limits = await limitsOf(throttles, throttleRates, request, view);
  if (limits.length === 0) return [];
  const decision = await throttleStore.peek(limits);
  reportOutage(throttleStore, request.ctx);
  if (decision.outcome === 'unavailable') throw new ServiceUnavailable();
  return quotasOf(limits, decision);
}

/** The wait of each throttle that decides by itself and refuses; null where it does not know. */
function ownRefusals(
  throttles: readonly BaseThrottle[],
  request: APIRequest,
  view: ViewInfo,
): Awaitable<(number | null)[]> {
  const waits: (number | null)[] = [];
  const asked = inOrder(throttles, (throttle) =>
    andThen(throttle.allowRequest(request, view), (allowed) => {
      if (!allowed) return andThen(throttle.wait(request, view), (wait) => waits.push(wait));
    }),
  );
  return andThen(asked, () => waits);
}

function longestWait({ usage }: ThrottleDecision): number {
  return Math.max(1, ...usage.map(({ waitMs }) => waitMs)) / 1000;
}

function refusal(waits: readonly (number | null)[]): Throttled {
  if (waits.includes(Infinity)) {
    return new Throttled(message('cost_exceeds_limit'));
  }
  // Retry-After must hold for every throttle, so it is left out if one cannot say.
  const known = waits.filter((wait) => typeof wait === 'number');
  return new Throttled(undefined, {
    wait: known.length < waits.length ? null : Math.max(...known),
  });
}

/**
 * In a flood nearly every request ends here, and a `throw` through the pipeline's frames would be a
 * good part of its cost. This rejects a moment later, when Node need not track it as unhandled.
 */
function rejection(error: Throttled): Promise<never> {
  return new Promise((_, reject) => void Promise.resolve(error).then(reject));
}

function quotasOf(limits: readonly NamedLimit[], { usage }: ThrottleDecision): Quota[] {
  return usage.map(({ remaining, resetMs }, index) => {
    const { name, limit, windowMs } = limits[index]!;
    const reset = Math.ceil(resetMs / 1000);
    return { scope: name, limit, window: windowMs / 1000, remaining, reset };
  });
}
