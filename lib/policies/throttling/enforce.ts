// Checks a request against its throttles and the store, and sets the rate limit headers.

import { type Awaitable, andThen, inOrder } from '../../core/awaitable.js';
import { message } from '../../core/messages.js';
import { ServiceUnavailable, Throttled } from '../../http/exceptions.js';
import { quotedString } from '../../http/media-type.js';
import type { APIRequest } from '../../http/request.js';
import type { ResponseHeaders } from '../../http/response.js';
import { setHeaders } from '../../http/send.js';
import type { ViewInfo } from '../../http/view-info.js';
import { type NamedLimit, type ThrottleRates, limitsOf } from './limits.js';
import { type BaseThrottleStore, type ThrottleDecision, reportOutage } from './store.js';
import type { BaseThrottle } from './throttles.js';

export interface ThrottleSettings {
  readonly throttleRates: ThrottleRates;
  readonly throttleStore: BaseThrottleStore;
  readonly rateLimitHeaders: RateLimitDraft | RateLimitHeaders | false;
}

/** Fails with Throttled unless every throttle allows the request. A rejected one is not charged. */
export function enforceThrottles(
  throttles: readonly BaseThrottle[],
  settings: ThrottleSettings,
  request: APIRequest,
  view: ViewInfo,
): Awaitable<void> {
  const { throttleStore: store, throttleRates } = settings;
  return andThen(customThrottleWaits(throttles, request, view), (waits) =>
    andThen(limitsOf(throttles, throttleRates, request, view), (limits) => {
      if (limits.length === 0) {
        return waits.length > 0 ? deferredRejection(throttledError(waits)) : undefined;
      }

      return andThen(waits.length > 0 ? store.peek(limits) : store.consume(limits), (decision) => {
        reportOutage(store, request.ctx);
        const format = settings.rateLimitHeaders;
        if (format && decision.usage.length > 0) {
          const quotas = quotasOf(limits, decision);
          const headers =
            typeof format === 'string' ? draftHeaders(quotas, format) : format(quotas);
          setHeaders(request.ctx, headers);
        }
        if (decision.outcome === 'refused') waits.push(longestWait(decision));
        if (waits.length > 0) return deferredRejection(throttledError(waits));
        if (decision.outcome !== 'allowed') throw new ServiceUnavailable();
      });
    }),
  );
}

/** The client's quota under each rate limit. Nothing is charged. */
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

/** The wait of each throttle whose `allowRequest` rejects; null where it is unknown. */
function customThrottleWaits(
  throttles: readonly BaseThrottle[],
  request: APIRequest,
  view: ViewInfo,
): Awaitable<(number | null)[]> {
  const waits: (number | null)[] = [];
  const checked = inOrder(throttles, (throttle) =>
    andThen(throttle.allowRequest(request, view), (allowed) => {
      if (!allowed) return andThen(throttle.wait(request, view), (wait) => waits.push(wait));
    }),
  );
  return andThen(checked, () => waits);
}

function longestWait({ usage }: ThrottleDecision): number {
  return Math.max(1, ...usage.map(({ waitMs }) => waitMs)) / 1000;
}

function throttledError(waits: readonly (number | null)[]): Throttled {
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
function deferredRejection(error: Throttled): Promise<never> {
  return new Promise((_, reject) => void Promise.resolve(error).then(reject));
}

function quotasOf(limits: readonly NamedLimit[], { usage }: ThrottleDecision): Quota[] {
  return usage.map(({ remaining, resetMs }, index) => {
    const { name, limit, windowMs } = limits[index]!;
    const reset = Math.ceil(resetMs / 1000);
    return { scope: name, limit, window: windowMs / 1000, remaining, reset };
  });
}

/** A client's usage of one rate limit. */
export interface Quota {
  readonly scope: string;
  /** What the requests in one window may cost together. */
  readonly limit: number;
  /** The length of the window, in seconds. */
  readonly window: number;
  /** What is left of the limit. */
  readonly remaining: number;
  /** Seconds, rounded up, until the oldest counted request leaves the window; 0 if there is none. */
  readonly reset: number;
}

/** Returns the rate limit headers for a client's quotas. */
export type RateLimitHeaders = (quotas: readonly Quota[]) => ResponseHeaders;

/** A version of draft-ietf-httpapi-ratelimit-headers. */
export type RateLimitDraft = 'draft-10' | 'draft-12';

interface DraftSyntax {
  /** The parameters of `RateLimit` that hold these members of a quota. */
  readonly remaining: string;
  readonly reset: string;
  /** Whether names that differ only in case are one policy. */
  readonly ignoresCase: boolean;
}

export const DRAFTS: Readonly<Record<RateLimitDraft, DraftSyntax>> = {
  'draft-10': { remaining: 'r', reset: 't', ignoresCase: false },
  'draft-12': { remaining: 'a', reset: 'w', ignoresCase: true },
};

function draftHeaders(quotas: readonly Quota[], draft: RateLimitDraft): ResponseHeaders {
  const syntax = DRAFTS[draft];
  let state = '';
  let policy = '';
  namesOf(quotas, syntax).forEach((name, index) => {
    const { remaining, reset, limit, window } = quotas[index]!;
    const item = index === 0 ? name : `, ${name}`;
    state += `${item};${syntax.remaining}=${remaining};${syntax.reset}=${reset}`;
    policy += `${item};q=${limit};w=${window}`;
  });
  return { RateLimit: state, 'RateLimit-Policy': policy };
}

/** One scope may have several limits, and a client tells policies apart by name. */
function namesOf(quotas: readonly Quota[], { ignoresCase }: DraftSyntax): string[] {
  const isSame = ignoresCase ? isSameInAnyCase : Object.is;
  const isRepeat = ({ scope }: Quota, at: number): boolean =>
    quotas.findIndex((other) => isSame(other.scope, scope)) < at;
  if (!quotas.some(isRepeat)) return quotas.map(({ scope }) => quotedName(scope));

  const names: string[] = [];
  for (const quota of quotas) {
    const isShared = quotas.some((other) => other !== quota && isSame(other.scope, quota.scope));
    const stem = isShared ? `${quota.scope}-${quota.window}s` : quota.scope;
    let unique = stem;
    for (let count = 2; names.some((name) => isSame(name, unique)); count++) {
      unique = `${stem}-${count}`;
    }
    names.push(unique);
  }
  return names.map(quotedName);
}

const isSameInAnyCase = (a: string, b: string): boolean => a.toLowerCase() === b.toLowerCase();

const quotedNames = new Map<string, string>();

/** Names come from the app's configuration, so there are few, and each is quoted once. */
function quotedName(name: string): string {
  let quoted = quotedNames.get(name);
  if (quoted === undefined) quotedNames.set(name, (quoted = quotedString(name)));
  return quoted;
}
