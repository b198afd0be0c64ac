import type { Awaitable } from '../../core/awaitable.js';
import { lastingName } from '../../core/class-names.js';
import { ImproperlyConfigured, checkInteger, checkOptions } from '../../core/option-validators.js';
import type { APIRequest } from '../../http/request.js';
import type { ViewInfo } from '../../http/view-info.js';
import { Policy, checkPolicy } from '../policy.js';
import { type Rate, checkRate } from './rate.js';
import type { ThrottleClient } from './store.js';

/** A throttle with its own logic. To count requests, extend `SimpleRateThrottle` instead. */
export abstract class BaseThrottle extends Policy<'throttle'> {
  readonly policyKind = 'throttle';

  /** Whether to allow the request. A rejection is a 429, and counts against no rate limit. */
  abstract allowRequest(request: APIRequest, view: ViewInfo): Awaitable<boolean>;

  /** After a rejection: the seconds until the client may try again, or null if unknown. */
  wait(_request: APIRequest, _view: ViewInfo): Awaitable<number | null> {
    return null;
  }

  /** @internal */
  checkConfiguration(): void {
    checkPolicy(this, ['allowRequest'], ['wait']);
  }
}

/** How much of the quota a request uses: a whole number, or a function that returns one. */
type Cost = number | ((request: APIRequest, view: ViewInfo) => Awaitable<number>);

/** What `SimpleRateThrottle` and its subclasses take. */
export interface RateThrottleOptions {
  /** Names the count. Throttles of one scope and period share it, across all views. */
  scope?: string;
  /** By default, the scope's entry in the `throttleRates` setting. */
  rate?: Rate;
  /** How much of the quota a request uses. 1 by default. */
  cost?: Cost;
}

const OPTIONS = ['scope', 'rate', 'cost'];

/**
 * Limits each client to a rate, over an exact sliding window. The store does the counting.
 *
 * @example
 * class ApiKeyThrottle extends SimpleRateThrottle {
 *   override scope = 'api-key';
 *   getKey(request: APIRequest) {
 *     return request.get('X-Api-Key') || null;
 *   }
 * }
 */
export abstract class SimpleRateThrottle extends BaseThrottle {
  /** Names the count. A subclass may set it, like `rate` and `cost`, as a field. */
  scope: string | undefined;
  /** If undefined, the scope's entry in the `throttleRates` setting applies. */
  rate: Rate | undefined;
  /** How much of the quota a request uses. */
  cost: Cost;

  constructor(options: RateThrottleOptions = {}) {
    super();
    checkOptions(new.target.name, options, OPTIONS);
    this.scope = options.scope;
    this.rate = options.rate;
    this.cost = options.cost ?? 1;
  }

  /** The client that this request counts against, or null to exempt it. */
  abstract getKey(request: APIRequest, view: ViewInfo): Awaitable<ThrottleClient | null>;

  /** Always true, and not to be overridden: the store decides all of a request's rates at once. */
  allowRequest(_request: APIRequest, _view: ViewInfo): Awaitable<boolean> {
    return true;
  }

  /** @internal The scope on a view with this `throttleScope`; null if there is no limit there. */
  scopeFor(_throttleScope: string | null): string | null {
    return this.scope ?? lastingName(this.constructor) ?? this.constructor.name;
  }

  /** @internal */
  override checkConfiguration(): void {
    const owner = this.constructor.name;
    checkPolicy(this, ['getKey'], OPTIONS);
    if (this.allowRequest !== SimpleRateThrottle.prototype.allowRequest) {
      throw new ImproperlyConfigured(
        `${owner} overrides allowRequest, which a SimpleRateThrottle does not decide by. ` +
          'Return null from getKey to exempt a request, or extend BaseThrottle.',
      );
    }
    // The fields that this class sets would hide a subclass's method or getter of the same name.
    const hidden = OPTIONS.find((name) => name in Object.getPrototypeOf(this));
    if (hidden) {
      throw new ImproperlyConfigured(
        `${owner} has "${hidden}" as a method or getter, which would be ignored. ` +
          `Write it as a field: ${hidden} = ...`,
      );
    }
    // An anonymous class has the empty name, and that will do for a header.
    const scope = this.scope ?? (this.scopeFor(null) || undefined);
    if (scope !== undefined) checkScope(scope, owner);
    if (this.rate !== undefined) checkRate(this.rate, owner);
    if (typeof this.cost !== 'function') checkInteger(owner, 'cost', this.cost, 0);
  }
}

/** Scopes are sent in the RateLimit headers, which hold nothing but printable ASCII. */
export function checkScope(scope: unknown, owner: string): asserts scope is string {
  if (typeof scope !== 'string' || !/^[ -~]{1,100}$/.test(scope)) {
    throw new ImproperlyConfigured(`${owner} needs up to 100 ASCII characters as its scope.`);
  }
}

/** Limits anonymous requests, by address, in the scope `anon`. Users are exempt. */
export class AnonRateThrottle extends SimpleRateThrottle {
  getKey(request: APIRequest, _view: ViewInfo): Awaitable<ThrottleClient | null> {
    return request.isAuthenticated ? null : userOrAddress(request);
  }

  /** @internal */
  override scopeFor(): string {
    return this.scope ?? 'anon';
  }
}

/** Limits each user, and each address of anonymous requests, in the scope `user`. */
export class UserRateThrottle extends SimpleRateThrottle {
  getKey(request: APIRequest, _view: ViewInfo): Awaitable<ThrottleClient | null> {
    return userOrAddress(request);
  }

  /** @internal */
  override scopeFor(): string {
    return this.scope ?? 'user';
  }
}

/** Limits each user or address in the view's `throttleScope`. A view without one has no limit. */
export class ScopedRateThrottle extends SimpleRateThrottle {
  getKey(request: APIRequest, _view: ViewInfo): Awaitable<ThrottleClient | null> {
    return userOrAddress(request);
  }

  /** @internal */
  override scopeFor(throttleScope: string | null): string | null {
    return throttleScope ?? this.scope ?? null;
  }
}

function userOrAddress(request: APIRequest): ThrottleClient {
  return request.isAuthenticated ? { user: request.user!.id } : { address: request.clientAddress };
}
