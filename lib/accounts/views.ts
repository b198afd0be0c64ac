// The views that take a username and a password, and the one that ends a session.

import type { Awaitable } from '../core/awaitable.js';
import { message } from '../core/messages.js';
import { isRecord } from '../core/objects.js';
import { ImproperlyConfigured, callback } from '../core/option-validators.js';
import { isStorable } from '../core/text.js';
import type { RequestBody } from '../http/body/request-body.js';
import { type FieldErrors, NON_FIELD_ERRORS, ValidationError } from '../http/exceptions.js';
import { credentialLimits } from '../http/limits.js';
import type { APIRequest } from '../http/request.js';
import { APIResponse } from '../http/response.js';
import type { User } from '../http/user.js';
import {
  CSRF_HEADER,
  checkCsrf,
  checkOrigin,
  getCsrfToken,
} from '../policies/authentication/csrf.js';
import type { VerifyPassword } from '../policies/authentication/header.js';
import { stateOf } from '../policies/authentication/session-state.js';
import { login, logout } from '../policies/authentication/session.js';
import { AllowAny } from '../policies/permissions/base.js';
import { APIView } from '../views/api-view.js';
import type { ViewKind } from '../views/declaration.js';
import { VIEW_VALIDATORS } from '../views/option-validators.js';
import type { ViewOptions } from '../views/options.js';

const CREDENTIALS = objectSchemaOf({
  username: { type: 'string', minLength: 1 },
  password: { type: 'string', minLength: 1, format: 'password' },
});

function objectSchemaOf(properties: Record<string, object>): Record<string, unknown> {
  return { type: 'object', properties, required: Object.keys(properties) };
}

/** Open to all, and ignoring any credentials that are sent, but throttled as every other view is. */
class CredentialView extends APIView {
  /** @internal Not `static limits`, which would replace a stricter setting. */
  override $parseBody(request: APIRequest, body: RequestBody): Promise<unknown> {
    body.useLimits(credentialLimits(body.limits, this.constructor));
    return super.$parseBody(request, body);
  }

  static override authenticators: ViewOptions['authenticators'] = [];
  static override permissions: ViewOptions['permissions'] = [AllowAny];
}

/** The kind of a view that must be given these functions. */
function needing(...names: string[]): ViewKind {
  const callbacks = Object.fromEntries(names.map((name) => [name, callback()]));
  const check = (View: { name: string }, options: object): void => {
    const name = names.find((each) => !(each in options));
    if (!name) return;
    throw new ImproperlyConfigured(
      `${View.name} needs a "${name}" function. Write ${View.name}.asView({ ${name} }).`,
    );
  };
  return { ...APIView.$kind, validators: { ...VIEW_VALIDATORS, ...callbacks }, check };
}

/**
 * Trades `{ username, password }` for `{ token }`.
 *
 * @example
 * router.all('/auth/token/', ObtainTokenView.asView({ verify, issueToken }));
 */
export class ObtainTokenView extends CredentialView {
  static override description: ViewOptions['description'] =
    'Gives a token for a username and a password.';
  static override schema: ViewOptions['schema'] = {
    input: CREDENTIALS,
    output: objectSchemaOf({ token: { type: 'string' } }),
  };
  /** Returns the user whose name and password these are, or null. */
  declare static verify: VerifyPassword;
  /** Returns the key that `TokenAuthentication` will know this user by. */
  declare static issueToken: (user: User, request: APIRequest) => Awaitable<string>;
  /** @internal */
  static override $kind: ViewKind = needing('verify', 'issueToken');

  async post(request: APIRequest): Promise<APIResponse> {
    const View = this.constructor as typeof ObtainTokenView;
    const user = await userOf(this, request, View);
    const token: unknown = await View.issueToken(user, request);
    // Anything else, such as the row that holds the key, is not for the client's eyes.
    if (typeof token !== 'string' || token === '') {
      throw new ImproperlyConfigured(`${View.name}'s issueToken must give the key, as a string.`);
    }
    const body: { token?: string } = { token };
    // An override may keep this response and give it an error status.
    request.onFailure(() => delete body.token);
    return secret(body);
  }
}

/** POST `{ username, password }` starts a session. Both it and GET answer `{ csrfToken }`. */
export class LoginView extends CredentialView {
  static override description: ViewOptions['description'] =
    'Starts a session for a username and a password, and gives its CSRF token.';
  static override schema: ViewOptions['schema'] = {
    output: objectSchemaOf({ csrfToken: { type: 'string' } }),
    get: { description: "Gives the session's CSRF token." },
    post: { input: CREDENTIALS, errors: [403] },
  };
  /** Returns the user whose name and password these are, or null. */
  declare static verify: VerifyPassword;
  /** @internal */
  static override $kind: ViewKind = needing('verify');

  get(request: APIRequest): Awaitable<APIResponse> {
    return secret({ csrfToken: getCsrfToken(request) });
  }

  async post(request: APIRequest): Promise<APIResponse> {
    // Before the password, so that another site's page cannot use up the visitor's tries.
    checkOrigin(request);
    await login(request, await userOf(this, request, this.constructor as typeof LoginView));
    return secret({ csrfToken: getCsrfToken(request) });
  }
}

/** POST, with the CSRF token, ends the session. With no session to end, it is a 204 all the same. */
export class LogoutView extends CredentialView {
  static override description: ViewOptions['description'] = 'Ends the session.';
  static override schema: ViewOptions['schema'] = {
    input: null,
    output: null,
    headers: {
      properties: {
        [CSRF_HEADER]: { type: 'string', description: 'Needed if there is a session to end.' },
      },
    },
    errors: [403],
  };

  async post(request: APIRequest): Promise<void> {
    if (stateOf(request).userId === undefined) return;
    checkCsrf(request);
    await logout(request);
  }
}

async function userOf(
  view: APIView,
  request: APIRequest,
  View: { verify: VerifyPassword },
): Promise<User> {
  const { username, password } = credentialsIn(request.data);
  const user = await view.verifyCredentials(request, () =>
    View.verify(username, password, request),
  );
  if (user) return user;
  throw new ValidationError({ [NON_FIELD_ERRORS]: message('wrong_password') });
}

function credentialsIn(data: unknown): { username: string; password: string } {
  if (!isRecord(data)) {
    throw new ValidationError({
      [NON_FIELD_ERRORS]: message('credentials_not_an_object'),
    });
  }
  const errors: FieldErrors = {};
  for (const field of ['username', 'password']) {
    const value = data[field] ?? '';
    if (value === '') errors[field] = message('required');
    else if (typeof value !== 'string' || !isStorable(value)) {
      errors[field] = message('not_a_string');
    }
  }
  if (Object.keys(errors).length > 0) throw new ValidationError(errors);
  return data as { username: string; password: string };
}

function secret(data: object): APIResponse {
  return new APIResponse(data, { headers: { 'Cache-Control': 'no-store' } });
}
