import type { Awaitable } from '../../core/awaitable.js';
import { isRecord } from '../../core/objects.js';
import { ImproperlyConfigured } from '../../core/option-validators.js';
import { AuthenticationFailed } from '../../http/exceptions.js';
import type { APIRequest } from '../../http/request.js';
import type { User } from '../../http/user.js';
import { Policy, checkPolicy } from '../policy.js';

/** The authenticated caller: `request.user` and `request.auth`. */
export interface Identity {
  user: User;
  /** Whatever else the credentials say, such as the token or its scopes. */
  auth?: unknown;
}

/** The result of a lookup: the user, or nothing if there is no such user. */
export type FoundUser = Awaitable<User | null | undefined>;

/** OpenAPI's Security Scheme Objects, by the names that the document will know them by. */
export type SecuritySchemes = Readonly<
  Record<string, { readonly type: string; readonly [member: string]: unknown }>
>;

/** Authenticates a request by one kind of credentials. */
export abstract class BaseAuthentication extends Policy<'authentication'> {
  readonly policyKind = 'authentication';

  /** Returns null to try the next authenticator. Throws AuthenticationFailed to end the chain. */
  abstract authenticate(request: APIRequest): Awaitable<Identity | null | undefined>;

  /** The WWW-Authenticate challenge. Without one, a view that lists this first sends 403, not 401. */
  authenticateHeader(_request: APIRequest): Awaitable<string | null> {
    return null;
  }

  /** Return false if `authenticate` will return null: `authFailureRate` then does not apply. */
  hasCredentials(_request: APIRequest): Awaitable<boolean> {
    return true;
  }

  /**
   * For OpenAPI: the credentials that a request of this method must carry, all of them together.
   *
   * @example
   * return { apiKey: { type: 'apiKey', in: 'header', name: 'X-Api-Key' } };
   */
  getSecuritySchemes(_request: APIRequest): SecuritySchemes {
    return {};
  }

  /** @internal */
  checkConfiguration(): void {
    checkPolicy(
      this,
      ['authenticate'],
      ['authenticateHeader', 'hasCredentials', 'getSecuritySchemes'],
    );
  }
}

/** Whether a value has an id. `true` and an empty list of rows are truthy, and are not users. */
export function isUser(value: unknown): value is User {
  return isRecord(value) && value.id !== undefined && value.id !== null;
}

export function notAUser(source: string): ImproperlyConfigured {
  return new ImproperlyConfigured(
    `${source} gave something that is not a user. Give an object with an "id", or null.`,
  );
}

export function checkUser(user: unknown, source: string): asserts user is User {
  if (!isUser(user)) throw notAUser(source);
}

/** The user that a lookup found. None, or an inactive one, fails with the same message. */
export function activeUser(found: Awaited<FoundUser>, source: string, message?: string): User {
  if (found) checkUser(found, source);
  // A database without booleans says "inactive" with 0.
  if (found && (found.isActive === undefined || found.isActive)) return found;
  throw new AuthenticationFailed(message);
}

/** Identities set by the testing helpers. Only code that holds the request object can add one. */
export const forcedIdentities = new WeakMap<object, Identity>();
