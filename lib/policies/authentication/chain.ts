import { type Awaitable, andThen, findFirst } from '../../core/awaitable.js';
import { claim } from '../../core/pending-calls.js';
import type { APIRequest } from '../../http/request.js';
import type { User } from '../../http/user.js';
import type { AuthFailureLimiter } from '../throttling/auth-failures.js';
import {
  type BaseAuthentication,
  type Identity,
  forcedIdentities,
  isUser,
  notAUser,
} from './base.js';

export interface AuthenticationSettings {
  readonly authFailures: AuthFailureLimiter | null;
  readonly unauthenticatedUser: () => User | null;
}

/** Runs the authenticators in order, until one succeeds or fails, and sets the request's user. */
export function authenticate(
  authenticators: readonly BaseAuthentication[],
  { authFailures, unauthenticatedUser }: AuthenticationSettings,
  request: APIRequest,
): Awaitable<void> {
  const forced = forcedIdentities.get(request.ctx.req);
  if (forced) return void identify(request, forced, authenticators[0] ?? null);

  const successful = findFirst(
    authenticators,
    (authenticator) => runAuthenticator(authenticator, authFailures, request),
    (identity, authenticator) => {
      if (!identity) return false;
      if (!isUser(identity.user)) {
        throw notAUser(`${authenticator.constructor.name}.authenticate, as its { user },`);
      }
      return identify(request, identity, authenticator);
    },
  );
  return andThen(successful, (authenticator) => {
    if (!authenticator) request.setUser(unauthenticatedUser(), false);
  });
}

function runAuthenticator(
  authenticator: BaseAuthentication,
  limiter: AuthFailureLimiter | null,
  request: APIRequest,
): Awaitable<Identity | null | undefined> {
  if (!limiter) return claim(authenticator.authenticate(request));
  const check = (): ReturnType<typeof runAuthenticator> =>
    claim(authenticator.authenticate(request));
  return andThen(authenticator.hasCredentials(request), (hasAny) =>
    hasAny ? limiter.guard(request, check) : check(),
  );
}

function identify(request: APIRequest, identity: Identity, by: BaseAuthentication | null): true {
  request.user = identity.user;
  request.auth = identity.auth ?? null;
  request.successfulAuthenticator = by;
  return true;
}
