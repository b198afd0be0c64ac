import type { Awaitable } from '../../core/awaitable.js';
import { ImproperlyConfigured } from '../../core/option-validators.js';
import type { APIRequest } from '../../http/request.js';

/** `100/min` or `5/10min`; null for no limit; or a function that returns either per request. */
export type Rate = string | null | ((request: APIRequest) => Awaitable<string | null>);

export interface ParsedRate {
  readonly limit: number;
  readonly windowMs: number;
}

const UNITS: [names: RegExp, ms: number][] = [
  [/^(s|secs?|seconds?)$/, 1000],
  [/^(m|mins?|minutes?)$/, 60_000],
  [/^(h|hrs?|hours?)$/, 3_600_000],
  [/^(d|days?)$/, 86_400_000],
  [/^(w|weeks?)$/, 604_800_000],
];
const MAX_WINDOW_MS = 366 * 86_400_000;
const MAX_CACHED_RATES = 1000;
const parsed = new Map<unknown, ParsedRate>();

/** Parses a rate, or throws an error that names `owner`. */
export function parseRate(rate: unknown, owner: string): ParsedRate {
  const cached = parsed.get(rate);
  if (cached) return cached;

  const text = typeof rate === 'string' ? rate.trim().toLowerCase() : '';
  const [, count, units = '1', unit = ''] =
    /^(\d{1,12}) ?\/ ?(?:(\d+) ?)?([a-z]+)$/.exec(text) ?? [];
  const windowMs = Number(units) * (UNITS.find(([names]) => names.test(unit))?.[1] ?? 0);
  if (!(windowMs > 0 && windowMs <= MAX_WINDOW_MS)) {
    throw new ImproperlyConfigured(
      `${owner} has the rate ${JSON.stringify(rate)}, which cannot be read. Write a count and a ` +
        'period of up to a year in seconds, minutes, hours, days or weeks: "100/min", "5/10min".',
    );
  }
  const result = { limit: Number(count), windowMs };
  if (parsed.size === MAX_CACHED_RATES) parsed.clear();
  parsed.set(rate, result);
  return result;
}

/** Validates a static rate at startup. A function's result is validated on each request. */
export function checkRate(rate: unknown, owner: string): void {
  if (rate !== null && typeof rate !== 'function') parseRate(rate, owner);
}
