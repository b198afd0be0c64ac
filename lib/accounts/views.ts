// The views that take a username and a password, and the one that ends a session.

import type { Awaitable } from '../core/awaitable.js';
import { message } from '../core/messages.js';
import { hasMethods, isRecord } from '../core/objects.js';
import { ImproperlyConfigured, callback, mustBe, orNull } from '../core/option-validators.js';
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
import { sendsForm, structured } from '../serializers/form-data.js';
import { hasStructuredNames } from '../serializers/form-names.js';
import type { AnySerializer } from '../serializers/options.js';
import { Shape } from '../serializers/shape.js';
import { APIView } from '../views/api-view.js';
import type { ViewKind } from '../views/declaration.js';
import type { Described, Operation } from '../views/operation.js';
import { VIEW_VALIDATORS } from '../views/option-validators.js';
import type { ViewOptions } from '../views/options.js';

const fieldName = mustBe<string>(
  "the name of a field, such as 'email'",
  (value) => typeof value === 'string' && value !== '',
);

const PASSWORD_VALIDATORS = {
  usernameField: fieldName,
  passwordField: fieldName,
  userSerializer: orNull(
    mustBe('a serializer', (value) => hasMethods(value, 'represent', 'toJSONSchema')),
  ),
};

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

/** A view that takes a username and a password. */
class PasswordView extends CredentialView {
  /** Returns the user whose name and password these are, or null. */
  declare static verify: VerifyPassword;
  /** The field that names the user, such as `email`. It is `username` by default. */
  declare static usernameField: string | undefined;
  /** `password` by default. */
  declare static passwordField: string | undefined;
  /** Shows the user, whose fields then come beside the token. By default no user is shown. */
  declare static userSerializer: AnySerializer | null | undefined;
}

/** What a view calls the two fields of its input. */
export interface CredentialFields {
  readonly username: string;
  readonly password: string;
}

export function credentialFields(View: object): CredentialFields {
  const { usernameField = 'username', passwordField = 'password' } = View as typeof PasswordView;
  return { username: usernameField, password: passwordField };
}

/** The kind of a view that must be given these functions. */
function needing(...names: string[]): ViewKind {
  const callbacks = Object.fromEntries(names.map((name) => [name, callback()]));
  const check = (View: { name: string }, options: object): void => {
    const { username, password } = credentialFields(View);
    if (username === password) {
      throw new ImproperlyConfigured(
        `${View.name} calls both of its fields "${username}". Change usernameField or passwordField.`,
      );
    }
    const name = names.find((each) => !(each in options));
    if (!name) return;
    throw new ImproperlyConfigured(
      `${View.name} needs a "${name}" function. Write ${View.name}.asView({ ${name} }).`,
    );
  };
  return {
    ...APIView.$kind,
    validators: { ...VIEW_VALIDATORS, ...PASSWORD_VALIDATORS, ...callbacks },
    check,
  };
}

/**
 * Trades `{ username, password }` for `{ token }`.
 *
 * @example
 * router.all('/auth/token/', ObtainTokenView.asView({ verify, issueToken }));
 */
export class ObtainTokenView extends PasswordView {
  static override description: ViewOptions['description'] =
    'Gives a token for a username and a password.';
  /** Returns the key that `TokenAuthentication` will know this user by. */
  declare static issueToken: (user: User, request: APIRequest) => Awaitable<string>;
  /** @internal */
  static override $kind: ViewKind = needing('verify', 'issueToken');

  async post(request: APIRequest): Promise<APIResponse> {
    const View = this.constructor as typeof ObtainTokenView;
    const user = await userOf(this, request, View);
    // First, so that no token is issued for a response that then fails.
    const shown = await showUser(user, request, View);
    const token: unknown = await View.issueToken(user, request);
    // Anything else, such as the row that holds the key, is not for the client's eyes.
    if (typeof token !== 'string' || token === '') {
      throw new ImproperlyConfigured(`${View.name}'s issueToken must give the key, as a string.`);
    }
    const body: { token?: string } = { ...shown, token };
    // An override may keep this response and give it an error status.
    request.onFailure(() => delete body.token);
    return secret(body);
  }

  /** @internal */
  override $impliedOperation(): Operation {
    return passwordOperation(this.constructor as typeof PasswordView, 'token');
  }
}

/** POST `{ username, password }` starts a session. Both it and GET answer `{ csrfToken }`. */
export class LoginView extends PasswordView {
  static override description: ViewOptions['description'] =
    'Starts a session for a username and a password, and gives its CSRF token.';
  static override schema: ViewOptions['schema'] = {
    get: { description: "Gives the session's CSRF token." },
    post: { errors: [403] },
  };
  /** @internal */
  static override $kind: ViewKind = needing('verify');

  get(request: APIRequest): Awaitable<APIResponse> {
    return secret({ csrfToken: getCsrfToken(request) });
  }

  async post(request: APIRequest): Promise<APIResponse> {
    // Before the password, so that another site's page cannot use up the visitor's tries.
    checkOrigin(request);
    const View = this.constructor as typeof LoginView;
    const user = await userOf(this, request, View);
    await login(request, user);
    return secret({ ...(await showUser(user, request, View)), csrfToken: getCsrfToken(request) });
  }

  /** @internal */
  override $impliedOperation(): Operation {
    if (this.request.method !== 'POST') return { output: outputOf('csrfToken') };
    return passwordOperation(this.constructor as typeof PasswordView, 'csrfToken');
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
  View: typeof PasswordView,
): Promise<User> {
  const fields = credentialFields(View);
  const [username, password] = credentialsIn(dataOf(request, fields), fields);
  const user = await view.verifyCredentials(request, () =>
    View.verify(username, password, request),
  );
  if (user) return user;
  throw new ValidationError({ [NON_FIELD_ERRORS]: message('wrong_credentials', fields) });
}

function dataOf(request: APIRequest, { username, password }: CredentialFields): unknown {
  const { data } = request;
  if (!sendsForm(request) || !isRecord(data) || !hasStructuredNames(data)) return data;
  const properties = { [username]: { type: 'string' }, [password]: { type: 'string' } };
  return structured(data, Shape.of({ type: 'object', properties }), { request });
}

function credentialsIn(data: unknown, { username, password }: CredentialFields): [string, string] {
  if (!isRecord(data)) {
    const code = username === 'username' ? 'credentials_not_an_object' : 'not_an_object';
    throw new ValidationError({ [NON_FIELD_ERRORS]: message(code) });
  }
  const errors: FieldErrors = {};
  for (const field of [username, password]) {
    const value = data[field] ?? '';
    if (value === '') errors[field] = message('required');
    else if (typeof value !== 'string' || !isStorable(value)) {
      errors[field] = message('not_a_string');
    }
  }
  if (Object.keys(errors).length > 0) throw new ValidationError(errors);
  return [data[username] as string, data[password] as string];
}

function showUser(user: User, request: APIRequest, View: typeof PasswordView): Awaitable<object> {
  return View.userSerializer?.represent(user, { request }) ?? {};
}

function passwordOperation(View: typeof PasswordView, tokenField: string): Operation {
  const { username, password } = credentialFields(View);
  const properties = {
    [username]: { type: 'string', minLength: 1 },
    [password]: { type: 'string', minLength: 1, format: 'password' },
  };
  return {
    input: { type: 'object', properties, required: [username, password] },
    output: outputOf(tokenField, View.userSerializer),
  };
}

/** The user's fields, if they are shown, and the token. */
function outputOf(tokenField: string, userSerializer?: AnySerializer | null): Described {
  const { properties, required = [], $defs } = userSerializer?.toJSONSchema('response') ?? {};
  return {
    type: 'object',
    properties: { ...properties, [tokenField]: { type: 'string' } },
    required: [...new Set([...required, tokenField])],
    ...($defs !== undefined && { $defs }),
  };
}

function secret(data: object): APIResponse {
  return new APIResponse(data, { headers: { 'Cache-Control': 'no-store' } });
}
