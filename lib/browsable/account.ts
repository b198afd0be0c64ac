// Who is signed in, and the ways to sign in and out.

import { LoginView, LogoutView, credentialFields } from '../accounts/views.js';
import type { APIRequest } from '../http/request.js';
import type { User } from '../http/user.js';
import { getCsrfToken } from '../policies/authentication/csrf.js';
import { stateOf } from '../policies/authentication/session-state.js';
import { SessionAuthentication } from '../policies/authentication/session.js';
import type { APIView } from '../views/api-view.js';
import { CONFIG } from '../views/as-view.js';
import { requestKey } from '../views/envelope.js';
import { field } from './fields.js';
import { type Content, attributes, markup } from './markup.js';
import { type Destination, namedRoute, nearestView } from './site.js';

export interface AccountOptions {
  /** The name of the route to sign in at, or null for none. By default the nearest `LoginView`. */
  loginRoute?: string | null;
  /** The same for signing out, and `LogoutView`. */
  logoutRoute?: string | null;
  /** A user's display name. By default their `username`, `name`, `email` or `id`. */
  userLabel?: (user: User) => string;
}

/** Whether authentication has run, even if it found no user. An error may come sooner. */
export function hasRunAuthentication({ ctx, user, isAuthenticated }: APIRequest): boolean {
  // `request.user` is null from the start, but reaches `ctx.state` only once it has been decided.
  return isAuthenticated || ctx.state.user === user;
}

/** A CSRF token, if the session has a secret already. Making one would start a session. */
export function existingCsrfToken(request: APIRequest): string | undefined {
  const hasSecret = request.ctx.session !== undefined && stateOf(request).csrfSecret !== undefined;
  return hasSecret ? getCsrfToken(request) : undefined;
}

export function accountMenu(view: APIView, options: AccountOptions): Content {
  const { request } = view;
  if (!request.isAuthenticated) {
    const login = accountRoute(view, options.loginRoute, LoginView);
    return login && signIn(login);
  }
  const label = (options.userLabel ?? defaultLabel)(request.user!);
  // Ending the session would not sign out a browser that sends its credentials with each request.
  const canSignOut = existingCsrfToken(request) !== undefined && !request.get('Authorization');
  const logout = canSignOut && accountRoute(view, options.logoutRoute, LogoutView);
  return markup`
    <p class="user"><span class="quiet">Signed in as</span> <strong>${label}</strong></p>
    ${logout && signOut(logout.href)}`;
}

function accountRoute(
  view: APIView,
  name: string | null | undefined,
  View: new () => APIView,
): Destination | null {
  if (name === null) return null;
  if (name !== undefined) return namedRoute(view, name);
  const authenticators = view.$policies('authenticators');
  const readsSessions = authenticators.some((each) => each instanceof SessionAuthentication);
  return readsSessions ? nearestView(view, View) : null;
}

function defaultLabel(user: User): string {
  const names = ['username', 'name', 'email'].map((key): unknown => Reflect.get(user, key));
  return (
    names.find((name): name is string => typeof name === 'string' && name !== '') ?? String(user.id)
  );
}

function signIn({ href, view }: Destination): Content {
  const names = credentialFields(view?.constructor ?? LoginView);
  const key = requestKey(view?.[CONFIG].envelope ?? null) ?? undefined;
  const credential = (role: keyof typeof names, autocomplete: string): Content => {
    const name = names[role];
    const title = name.charAt(0).toUpperCase() + name.slice(1);
    return field({ id: `sign-in-${role}`, name, schema: { type: 'string', title }, autocomplete });
  };
  return markup`
    <button type="button" class="primary" data-opens="sign-in">Sign in</button>
    <dialog id="sign-in" aria-labelledby="sign-in-title"
      data-method="POST" data-url="${href}" data-failure="Could not sign in"${attributes({ 'data-envelope': key })}>
      <form method="dialog" novalidate>
        <h2 id="sign-in-title">Sign in</h2>
        <div class="alert" role="alert"></div>
        ${credential('username', 'username')}
        ${credential('password', 'current-password')}
        <div class="buttons">
          <button type="button" data-closes>Cancel</button>
          <button class="primary">Sign in</button>
        </div>
      </form>
    </dialog>`;
}

function signOut(url: string): Content {
  return markup`
    <div class="sign-out" data-method="POST" data-url="${url}" data-failure="Could not sign out">
      <form method="dialog">
        <button>Sign out</button>
        <div class="alert" role="alert"></div>
      </form>
    </div>`;
}
