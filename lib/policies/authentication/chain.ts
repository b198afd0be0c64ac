import { type Awaitable, andThen, findFirst, isPromise } from '../../core/awaitable.js';
import { claim } from '../../core/pending-calls.js';
import { AuthenticationFailed } from '../../http/exceptions.js';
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
import { isBearer } from './header.js';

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
    (authenticator) =>
      authenticator !== authenticators[0] && isBearer(authenticator)
        ? runLaterBearer(authenticator, authenticators[0]!, authFailures, request)
        : runAuthenticator(authenticator, authFailures, request),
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

/** A refusal has the first authenticator's challenge, which cannot say that a token is bad. */
function runLaterBearer(
  bearer: BaseAuthentication,
  first: BaseAuthentication,
  limiter: AuthFailureLimiter | null,
  request: APIRequest,
): Awaitable<Identity | null | undefined> {
  const refuse = async (error: unknown): Promise<never> => {
    if (!(error instanceof AuthenticationFailed) || error.status !== 401 || isBearer(first)) {
      throw error;
    }
    if (Object.keys(error.headers).some((name) => /^www-authenticate$/i.test(name))) throw error;
    const usual = await first.authenticateHeader(request);
    const challenges = [usual, await bearer.authenticateHeader(request)].filter(Boolean);
    if (challenges.length > 0) error.headers['WWW-Authenticate'] = challenges.join(', ');
    if (!usual) error.status = 403;
    throw error;
  };
  try {
    const identity = runAuthenticator(bearer, limiter, request);
    return isPromise(identity) ? identity.then(undefined, refuse) : identity;
  } catch (error) {
    return refuse(error);
  }
}

function identify(request: APIRequest, identity: Identity, by: BaseAuthentication | null): true {
  request.user = identity.user;
  request.auth = identity.auth ?? null;
  request.successfulAuthenticator = by;
  return true;
}
