import { createHash } from 'node:crypto';
import { type Awaitable, andThen } from '../../core/awaitable.js';
import { message } from '../../core/messages.js';
import { checkFunction, checkOptions } from '../../core/option-validators.js';
import { type APIRequest, isSafeMethod } from '../../http/request.js';
import type { User, UserId } from '../../http/user.js';
import {
  BaseAuthentication,
  type FoundUser,
  type Identity,
  type SecuritySchemes,
  activeUser,
  checkUser,
} from './base.js';
import { CSRF_HEADER, checkCsrf, checkOrigin, newCsrfSecret } from './csrf.js';
import { type Session, openSession, stateOf } from './session-state.js';

/** The options of `SessionAuthentication`. */
export interface SessionAuthenticationOptions {
  /** Returns the user with the id that `login` stored, or null. */
  getUser(this: void, id: UserId, request: APIRequest): FoundUser;
}

/** Finds the user that `login` put in koa-session's session. Unsafe methods need the CSRF token. */
export class SessionAuthentication extends BaseAuthentication {
  /** @internal */
  readonly getUser: SessionAuthenticationOptions['getUser'];

  constructor(options: SessionAuthenticationOptions) {
    super();
    checkOptions(new.target.name, options, ['getUser']);
    checkFunction(new.target.name, 'getUser', options.getUser);
    this.getUser = options.getUser;
  }

  override hasCredentials(request: APIRequest): Awaitable<boolean> {
    const isOverridden = this.authenticate !== SessionAuthentication.prototype.authenticate;
    return isOverridden || stateOf(request).userId !== undefined;
  }

  authenticate(request: APIRequest): Awaitable<Identity | null | undefined> {
    request.ctx.vary('Cookie');
    const { userId, stamp } = stateOf(request);
    if (userId === undefined) return null;
    return andThen(this.getUser(userId, request), (found) => {
      // A session that has outlived its user, or their password, is anonymous.
      if (!found || stampOf(found) !== stamp) return null;
      const user = activeUser(found, "SessionAuthentication's getUser", message('inactive_user'));
      if (!isSafeMethod(request.method)) checkCsrf(request);
      return { user };
    });
  }

  override getSecuritySchemes(request: APIRequest): SecuritySchemes {
    const { key = 'koa.sess' } = (request.ctx.sessionOptions ?? {}) as { key?: string };
    const session = { type: 'apiKey', in: 'cookie', name: key, description: 'Set at login.' };
    if (isSafeMethod(request.method)) return { session };
    const description = "The session's CSRF token.";
    return { session, csrfToken: { type: 'apiKey', in: 'header', name: CSRF_HEADER, description } };
  }
}

/**
 * Signs a user in, under a new session id and a new CSRF token. Rejects a request from an untrusted
 * origin, which would sign the victim in to the attacker's account.
 */
export async function login(request: APIRequest, user: User): Promise<void> {
  checkUser(user, 'The caller of login()');
  activeUser(user, 'The caller of login()', message('inactive_user'));
  checkOrigin(request);

  const session = openSession(request);
  const { userId } = stateOf(request);
  // An anonymous session's data is kept at login. Another user's is cleared.
  if (userId !== undefined && userId !== user.id) clearSession(session);
  // The secret is made now, or else parallel requests for a token would each make their own.
  session.restFramework = { userId: user.id, stamp: stampOf(user), csrfSecret: newCsrfSecret() };
  await session.regenerate();
  request.user = user;
}

/** Signs the user out: clears the session, and regenerates its id. */
export async function logout(request: APIRequest): Promise<void> {
  const session = openSession(request);
  clearSession(session);
  await session.regenerate();
  request.setUser(request.frameworkSettings.unauthenticatedUser(), false);
}

function clearSession(session: Session): void {
  for (const key of Object.keys(session.toJSON())) Reflect.deleteProperty(session, key);
}

/** Hashed, because a session kept in a cookie can be read, and the stamp may be a password hash. */
function stampOf({ sessionStamp }: User): string | undefined {
  if (sessionStamp === undefined) return undefined;
  return createHash('sha256').update(String(sessionStamp)).digest('base64url');
}
