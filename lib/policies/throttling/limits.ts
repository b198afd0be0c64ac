// Resolves the rate limits that apply to a request, from its view's throttles.

import { type Awaitable, andThen, inOrder } from '../../core/awaitable.js';
import { ImproperlyConfigured, checkInteger } from '../../core/option-validators.js';
import { hasNoText } from '../../core/realms.js';
import type { APIRequest } from '../../http/request.js';
import type { ViewInfo } from '../../http/view-info.js';
import { type Rate, parseRate } from './rate.js';
import { type ThrottleLimit, clientId } from './store.js';
import { type BaseThrottle, ScopedRateThrottle, SimpleRateThrottle } from './throttles.js';

/** Rates by scope. */
export type ThrottleRates = Readonly<Record<string, Rate>>;

/** A limit, with the scope's name as clients know it. */
export interface NamedLimit extends ThrottleLimit {
  readonly name: string;
}

/** The throttle's own rate, or else its scope's. Throws, naming `owner`, if there is neither. */
function rateOf(
  throttle: SimpleRateThrottle,
  scope: string,
  rates: ThrottleRates,
  owner: string,
): Rate {
  if (throttle.rate !== undefined) return throttle.rate;
  if (Object.hasOwn(rates, scope)) return rates[scope]!;
  throw new ImproperlyConfigured(
    `${owner} throttles in the scope "${scope}", and no rate is set for it. ` +
      `Give restFramework() one: throttleRates: { "${scope}": "100/min" }.`,
  );
}

export function limitsOf(
  throttles: readonly BaseThrottle[],
  rates: ThrottleRates,
  request: APIRequest,
  view: ViewInfo,
): Awaitable<NamedLimit[]> {
  const limits: NamedLimit[] = [];
  const collected = inOrder(
    throttles,
    (each) => (each instanceof SimpleRateThrottle ? limitOf(each, rates, request, view) : null),
    (limit) => limit && addLimit(limits, limit),
  );
  return andThen(collected, () => limits);
}

function limitOf(
  throttle: SimpleRateThrottle,
  rates: ThrottleRates,
  request: APIRequest,
  view: ViewInfo,
): Awaitable<NamedLimit | null> {
  const name = throttle.scopeFor(view.throttleScope);
  if (name === null) return null;
  const rate = rateOf(throttle, name, rates, view.viewName);

  return andThen(throttle.getKey(request, view), (key) => {
    if (key === null) return null;
    const client = clientOf(key);
    if (client === null) {
      throw new ImproperlyConfigured(
        `${throttle.constructor.name}.getKey must give text, { user: id }, { address } or null.`,
      );
    }
    return andThen(typeof rate === 'function' ? rate(request) : rate, (text) => {
      if (text === null) return null;
      const { limit, windowMs } = parseRate(text, name);
      // Throttles that were each given a rate, and no scope, did not ask to share a count.
      const isUnnamed = throttle.scope === undefined && !(throttle instanceof ScopedRateThrottle);
      const scope = isUnnamed && typeof throttle.rate === 'string' ? `${name}@${limit}` : name;
      return andThen(costOf(throttle, request, view), (cost) => {
        return { name, scope, client, windowMs, limit, cost };
      });
    });
  });
}

/** Null for a key that would count everybody as one client: `undefined`, or a whole user. */
function clientOf(key: unknown): string | null {
  if (typeof key !== 'object') return typeof key === 'string' ? clientId(key) : null;
  const { user, address } = key as { user?: string | number | null; address?: unknown };
  if (user === undefined || user === null) {
    return typeof address === 'string' ? clientId({ address }) : null;
  }
  return hasNoText(user) ? null : clientId({ user });
}

function costOf(
  throttle: SimpleRateThrottle,
  request: APIRequest,
  view: ViewInfo,
): Awaitable<number> {
  if (typeof throttle.cost !== 'function') return throttle.cost;
  return andThen(throttle.cost(request, view), (cost) => {
    checkInteger(throttle.constructor.name, 'cost', cost, 0);
    return cost;
  });
}

/** Two throttles that name one log charge it once, on the stricter terms. */
function addLimit(limits: NamedLimit[], added: NamedLimit): void {
  const index = limits.findIndex(
    ({ scope, client, windowMs }) =>
      scope === added.scope && client === added.client && windowMs === added.windowMs,
  );
  const duplicate = index < 0 ? undefined : limits[index];
  if (!duplicate) limits.push(added);
  else {
    const [limit, cost] = [
      Math.min(duplicate.limit, added.limit),
      Math.max(duplicate.cost, added.cost),
    ];
    limits[index] = { ...duplicate, limit, cost };
  }
}

/** Throws if any of the throttles would count in a scope that has no rate. */
export function checkRates(
  throttles: readonly BaseThrottle[],
  throttleScope: string | null,
  rates: ThrottleRates,
  owner: string,
): void {
  for (const throttle of throttles) {
    if (!(throttle instanceof SimpleRateThrottle)) continue;
    const scope = throttle.scopeFor(throttleScope);
    if (scope !== null) rateOf(throttle, scope, rates, owner);
  }
}
