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
import {
  beforeErrorHeaders,
  cookieLines,
  dataOf,
  libraryOf,
  removeCookies,
  replaceData,
} from './session-library.js';
import { stateOf } from './session-state.js';

/** The options of `SessionAuthentication`. */
export interface SessionAuthenticationOptions {
  /** Returns the user with the id that `login` stored, or null. */
  getUser(this: void, id: UserId, request: APIRequest): FoundUser;
}

/** Finds the user that `login` put in the session. Unsafe methods need the CSRF token. */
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
    return sessionSchemes(request);
  }
}

/** The session's cookie and, for an unsafe method, its CSRF token. */
export function sessionSchemes(request: APIRequest): SecuritySchemes {
  const { key = 'koa.sess' } = (request.ctx.sessionOptions ?? {}) as { key?: string };
  const session = { type: 'apiKey', in: 'cookie', name: key, description: 'Set at login.' };
  if (isSafeMethod(request.method)) return { session };
  const description = "The session's CSRF token.";
  return { session, csrfToken: { type: 'apiKey', in: 'header', name: CSRF_HEADER, description } };
}

/**
 * Signs a user in, under a new session id and a new CSRF token. Rejects a request from an untrusted
 * origin, which would sign the victim in to the attacker's account. If it fails, or the request
 * later ends with an error status, the session is rolled back.
 */
export function login(request: APIRequest, user: User): Promise<void> {
  return request.pendingCalls.track('login', 'write', signIn(request, user));
}

/** Signs the user out: clears the session, and regenerates its id. It is never rolled back. */
export function logout(request: APIRequest): Promise<void> {
  return request.pendingCalls.track('logout', 'write', signOut(request));
}

async function signIn(request: APIRequest, user: User): Promise<void> {
  checkUser(user, 'The caller of login()');
  activeUser(user, 'The caller of login()', message('inactive_user'));
  checkOrigin(request);

  const library = libraryOf(request);
  const { res } = request.ctx;
  const { user: previousUser, isAuthenticated } = request;
  const previousData = dataOf(request);
  const previousCookies = cookieLines(res);
  const newCookies = (): string[] =>
    cookieLines(res).filter((line) => !previousCookies.includes(line));
  const restore = (): void => {
    replaceData(request, library, previousData);
    library.forceSave();
    request.setUser(previousUser, isAuthenticated);
  };

  // An anonymous session's data is kept at login. Another user's is cleared.
  const { userId = user.id } = stateOf(request);
  const kept = userId === user.id ? previousData : {};
  // The secret is made now, or else parallel requests for a token would each make their own.
  const state = { userId: user.id, stamp: stampOf(user), csrfSecret: newCsrfSecret() };
  try {
    // The id is renewed first, so that no failure can store the user under the old one.
    await library.regenerate();
    replaceData(request, library, { ...kept, restFramework: state });
    await library.save();
  } catch (error) {
    removeCookies(res, newCookies());
    restore();
    throw error;
  }
  request.user = user;

  // The signed-in session may be stored already, and saving over it can fail. Without its cookie,
  // nobody can use it. The library sets a cookie again once it has saved the restored data.
  const cookies = newCookies();
  const undo = (): void => {
    removeCookies(res, cookies.splice(0));
    // A logout since then must stand.
    if (stateOf(request).csrfSecret === state.csrfSecret) restore();
  };
  request.onFailure(undo);
  // The request can still fail after the view has returned, as in the library's own final save.
  beforeErrorHeaders(res, undo);
}

async function signOut(request: APIRequest): Promise<void> {
  const library = libraryOf(request);
  // Cleared first: if the old record cannot be destroyed, the library saves an empty one over it.
  replaceData(request, library, {});
  request.setUser(request.frameworkSettings.unauthenticatedUser(), false);
  await library.regenerate();
}

/** Hashed, because a session kept in a cookie can be read, and the stamp may be a password hash. */
function stampOf({ sessionStamp }: User): string | undefined {
  if (sessionStamp === undefined) return undefined;
  return createHash('sha256').update(String(sessionStamp)).digest('base64url');
}
