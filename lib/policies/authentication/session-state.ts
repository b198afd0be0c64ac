// What is kept in `ctx.session`. The names below are a stored format: they must not change.

import { ImproperlyConfigured } from '../../core/option-validators.js';
import type { APIRequest } from '../../http/request.js';
import type { UserId } from '../../http/user.js';

interface SessionState {
  userId?: UserId;
  /** A hash of the user's `sessionStamp` at login. */
  stamp?: string;
  csrfSecret?: string;
}

/** The parts of a session that we use. Which of the methods it has depends on its library. */
export interface Session {
  restFramework?: SessionState;
  maxAge?: unknown;
  toJSON?(): object;
  regenerate?(): Promise<void>;
  manuallyCommit?(): Promise<void>;
}

/** The request's session, or null if the app has ended it by `ctx.session = null`. */
function sessionOf(request: APIRequest): Session | null {
  const session = request.ctx.session as Session | null | undefined;
  if (session !== undefined) return session;
  throw new ImproperlyConfigured(
    'Session authentication needs ctx.session. Mount koa-session before the views: ' +
      'app.use(session({ sameSite: "lax" }, app)).',
  );
}

/** The request's session, started afresh if the app has ended it. */
export function openSession(request: APIRequest): Session {
  if (!sessionOf(request)) request.ctx.session = {};
  return sessionOf(request)!;
}

export function stateOf(request: APIRequest): SessionState {
  return sessionOf(request)?.restFramework ?? {};
}
