import { quotedString } from '../../http/media-type.js';
import type { ResponseHeaders } from '../../http/response.js';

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

/** `RateLimit` and `RateLimit-Policy`, as draft-ietf-httpapi-ratelimit-headers-10 defines them. */
export function draftHeaders(quotas: readonly Quota[]): ResponseHeaders {
  let state = '';
  let policy = '';
  namesOf(quotas).forEach((name, index) => {
    const { remaining, reset, limit, window } = quotas[index]!;
    const item = index === 0 ? name : `, ${name}`;
    state += `${item};r=${remaining};t=${reset}`;
    policy += `${item};q=${limit};w=${window}`;
  });
  return { RateLimit: state, 'RateLimit-Policy': policy };
}

/** One scope may have several limits, and a client tells policies apart by name. */
function namesOf(quotas: readonly Quota[]): string[] {
  const names: string[] = [];
  for (const quota of quotas) {
    const isShared = quotas.some((other) => other !== quota && other.scope === quota.scope);
    const stem = isShared ? `${quota.scope}-${quota.window}s` : quota.scope;
    let unique = stem;
    for (let count = 2; names.includes(unique); count++) unique = `${stem}-${count}`;
    names.push(unique);
  }
  return names.map(quotedName);
}

const quotedNames = new Map<string, string>();

/** Names come from the app's configuration, so there are few, and each is quoted once. */
function quotedName(name: string): string {
  let quoted = quotedNames.get(name);
  if (quoted === undefined) quotedNames.set(name, (quoted = quotedString(name)));
  return quoted;
}
