// The authenticators that read the Authorization header.

import { isUtf8 } from 'node:buffer';
import { type Awaitable, andThen } from '../../core/awaitable.js';
import { message } from '../../core/messages.js';
import { ImproperlyConfigured, checkFunction, checkOptions } from '../../core/option-validators.js';
import { AuthenticationFailed } from '../../http/exceptions.js';
import { quotedString } from '../../http/media-type.js';
import type { APIRequest } from '../../http/request.js';
import {
  BaseAuthentication,
  type FoundUser,
  type Identity,
  type SecuritySchemes,
  activeUser,
} from './base.js';

/** Returns the user whose name and password these are, or null. */
export type VerifyPassword = (username: string, password: string, request: APIRequest) => FoundUser;

/** The options of `BasicAuthentication`. */
export interface BasicAuthenticationOptions {
  /** Returns the user whose name and password these are, or null. */
  verify: VerifyPassword;
  /** Named in the challenge; `api` by default. */
  realm?: string;
}

/** The options of `TokenAuthentication`. */
export interface TokenAuthenticationOptions {
  /** Returns the user whose key this is, or null. */
  verify: (key: string, request: APIRequest) => FoundUser;
  /** The word before the key; `Token` by default. Use `Bearer` for OAuth-style clients. */
  keyword?: string;
}

/** `Authorization: Basic <base64 of username:password>`. Use it over HTTPS only. */
export class BasicAuthentication extends BaseAuthentication {
  /** @internal */
  readonly verify: VerifyPassword;
  /** @internal */
  readonly realm: string;

  constructor(options: BasicAuthenticationOptions) {
    super();
    checkOptions(new.target.name, options, ['verify', 'realm']);
    checkFunction(new.target.name, 'verify', options.verify);
    this.verify = options.verify;
    this.realm = options.realm ?? 'api';
    if (typeof this.realm !== 'string' || !/^[ -~]*$/.test(this.realm)) {
      throw new ImproperlyConfigured(`${new.target.name} needs printable ASCII as its "realm".`);
    }
  }

  override hasCredentials(request: APIRequest): Awaitable<boolean> {
    // A subclass may find credentials elsewhere, and its failures must be counted too.
    const isOverridden = this.authenticate !== BasicAuthentication.prototype.authenticate;
    return isOverridden || usesScheme(request, 'Basic');
  }

  authenticate(request: APIRequest): Awaitable<Identity | null | undefined> {
    if (!usesScheme(request, 'Basic')) return null;
    const [username, password] = decodeBasic(credentialsAfter(request, 'Basic'));
    return andThen(this.verify(username, password, request), (found) => ({
      user: activeUser(found, "BasicAuthentication's verify", message('wrong_password')),
    }));
  }

  override authenticateHeader(_request: APIRequest): Awaitable<string | null> {
    return `Basic realm=${quotedString(this.realm)}`;
  }

  override getSecuritySchemes(_request: APIRequest): SecuritySchemes {
    return { basic: { type: 'http', scheme: 'basic' } };
  }
}

function decodeBasic(encoded: string): [username: string, password: string] {
  // Node's decoder skips whatever is not base64.
  if (!/^[A-Za-z\d+/]+={0,2}$/.test(encoded) || encoded.replace(/=/g, '').length % 4 === 1) {
    throw new AuthenticationFailed(message('invalid_basic_encoding'));
  }
  const bytes = Buffer.from(encoded, 'base64');
  const text = bytes.toString(isUtf8(bytes) ? 'utf8' : 'latin1');
  const colon = text.indexOf(':');
  if (colon < 0 || text.includes('\0')) {
    throw new AuthenticationFailed(message('invalid_basic_credentials'));
  }
  return [text.slice(0, colon), text.slice(colon + 1)];
}

/** `Authorization: Token <key>`. The key becomes `request.auth`. */
export class TokenAuthentication extends BaseAuthentication {
  /** @internal */
  readonly verify: TokenAuthenticationOptions['verify'];
  /** @internal */
  readonly keyword: string;

  constructor(options: TokenAuthenticationOptions) {
    super();
    checkOptions(new.target.name, options, ['verify', 'keyword']);
    checkFunction(new.target.name, 'verify', options.verify);
    this.verify = options.verify;
    this.keyword = options.keyword ?? 'Token';
    if (typeof this.keyword !== 'string' || !/^[\w.~-]+$/.test(this.keyword)) {
      throw new ImproperlyConfigured(`${new.target.name} needs one word as its "keyword".`);
    }
  }

  override hasCredentials(request: APIRequest): Awaitable<boolean> {
    const isOverridden = this.authenticate !== TokenAuthentication.prototype.authenticate;
    return isOverridden || usesScheme(request, this.keyword);
  }

  authenticate(request: APIRequest): Awaitable<Identity | null | undefined> {
    if (!usesScheme(request, this.keyword)) return null;
    const key = credentialsAfter(request, this.keyword);
    return andThen(this.verify(key, request), (found) => ({
      user: activeUser(found, "TokenAuthentication's verify", message('invalid_token')),
      auth: key,
    }));
  }

  override authenticateHeader(request: APIRequest): Awaitable<string | null> {
    const { keyword } = this;
    if (!isBearer(this)) return keyword;
    // RFC 6750 wants a parameter, and no error where no token was refused. Any parameter will do,
    // and a realm would set this challenge apart from DRF's.
    if (request.successfulAuthenticator || !usesScheme(request, keyword)) {
      return `${keyword} charset="US-ASCII"`;
    }
    const isMalformed = wordAfter(request, keyword) === undefined;
    return `${keyword} error="${isMalformed ? 'invalid_request' : 'invalid_token'}"`;
  }

  override getSecuritySchemes(_request: APIRequest): SecuritySchemes {
    const name = this.keyword.toLowerCase().replaceAll('~', '-');
    if (name === 'bearer') return { bearer: { type: 'http', scheme: 'bearer' } };
    // Tools know no other keyword as an HTTP scheme, so the whole header is described as a key.
    const description = `The word "${this.keyword}", a space, and the key.`;
    return { [name]: { type: 'apiKey', in: 'header', name: 'Authorization', description } };
  }
}

export function isBearer(authenticator: BaseAuthentication): boolean {
  return authenticator instanceof TokenAuthentication && /^bearer$/i.test(authenticator.keyword);
}

/** Whether the first word of the Authorization header is the keyword, in any case. */
function usesScheme(request: APIRequest, keyword: string): boolean {
  const header = request.ctx.req.headers.authorization;
  if (header === undefined) return false;
  const next = header[keyword.length] ?? ' ';
  if (next !== ' ' && next !== '\t') return false;
  return (
    header.startsWith(keyword) ||
    header.slice(0, keyword.length).toLowerCase() === keyword.toLowerCase()
  );
}

function wordAfter(request: APIRequest, keyword: string): string | undefined {
  // Not `trim()`, which would also take a no-break space for HTTP's white space.
  const rest = request.ctx.req.headers.authorization!.slice(keyword.length);
  return /^[ \t]+([^ \t]+)[ \t]*$/.exec(rest)?.[1];
}

function credentialsAfter(request: APIRequest, keyword: string): string {
  const credentials = wordAfter(request, keyword);
  if (credentials !== undefined) return credentials;
  throw new AuthenticationFailed(message('invalid_authorization', { keyword }));
}
