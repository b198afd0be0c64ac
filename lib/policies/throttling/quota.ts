import { quotedString } from '../../http/media-type.js';
import type { ResponseHeaders } from '../../http/response.js';

/** How a client stands against one limit. */
export interface Quota {
  readonly scope: string;
  readonly limit: number;
  /** The length of the window, in seconds. */
  readonly window: number;
  readonly remaining: number;
  /** Seconds, rounded up, until the oldest counted request leaves the window; 0 if there is none. */
  readonly reset: number;
}

/** Gives the headers that tell a client of its quotas. */
export type RateLimitHeaders = (quotas: readonly Quota[]) => ResponseHeaders;

/** `RateLimit` and `RateLimit-Policy`, as draft-ietf-httpapi-ratelimit-headers-10 has them. */
export function draftHeaders(quotas: readonly Quota[]): ResponseHeaders {
  let standing = '';
  let policy = '';
  const names: string[] = [];
  for (const quota of quotas) {
    // One scope may have several limits, and a client tells policies apart by name.
    const isShared = quotas.some((other) => other !== quota && other.scope === quota.scope);
    const stem = isShared ? `${quota.scope}-${quota.window}s` : quota.scope;
    let unique = stem;
    for (let count = 2; names.includes(unique); count++) unique = `${stem}-${count}`;
    names.push(unique);

    const name = quotedString(unique);
    const item = standing === '' ? name : `, ${name}`;
    standing += `${item};r=${quota.remaining};t=${quota.reset}`;
    policy += `${item};q=${quota.limit};w=${quota.window}`;
  }
  return { RateLimit: standing, 'RateLimit-Policy': policy };
}
