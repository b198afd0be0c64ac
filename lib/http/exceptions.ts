import { STATUS_CODES } from 'node:http';
import { checkMembers } from '../core/member-checks.js';
import { isError } from '../core/realms.js';
import { memoize } from '../core/memoize.js';
import { message } from '../core/messages.js';
import { isRecord } from '../core/objects.js';
import type { ResponseHeaders } from './response.js';

/** Text, which is sent as `{ detail, code }`, or an object or list, which is the whole body. */
export type ErrorDetail = string | object;

/** Messages by field. Nested objects nest, and the items of a list go by their index. */
export interface FieldErrors {
  [field: string]: string | readonly string[] | FieldErrors;
}

/** What one exception may have that differs from its class. */
export interface APIExceptionOptions {
  /** By default, the class's `status`. */
  status?: number;
  /** A stable word for programs to tell this error by. */
  code?: string;
  /** Sent with the error's response. */
  headers?: ResponseHeaders;
  /** For your logs. It is never sent. */
  cause?: unknown;
}

/** The field that holds the errors of an object as a whole. */
export const NON_FIELD_ERRORS = 'non_field_errors';

/**
 * An error that is meant for the client. Throw one from a handler or a policy.
 *
 * @example
 * class OutOfStock extends APIException {
 *   static override status = 409;
 *   static override defaultCode = 'out_of_stock';
 *   static override defaultDetail = 'That book is sold out.';
 * }
 */
export class APIException extends Error {
  /** The HTTP status of this kind of error. */
  static status = 500;
  /** The `code`, unless the options give another. */
  static defaultCode = 'error';
  /** The `detail`, unless the constructor is given another. */
  static defaultDetail = message('error');

  status: number;
  /** A stable word for programs to tell this error by. */
  code: string;
  /** What the client is told: text, or the whole body. */
  detail: ErrorDetail;
  /** Sent with the error's response. */
  headers: ResponseHeaders;

  constructor(detail?: ErrorDetail, options: APIExceptionOptions = {}) {
    checkClass(new.target);
    const status = options.status ?? new.target.status;
    const summary = typeof detail === 'string' ? detail : new.target.defaultDetail;

    // A 4xx is an answer, not a bug, and a stack trace would be most of its cost.
    const { stackTraceLimit } = Error;
    if (status < 500) Reflect.set(Error, 'stackTraceLimit', 0);
    super(summary, options);
    Reflect.set(Error, 'stackTraceLimit', stackTraceLimit);

    this.name = new.target.name;
    this.status = status;
    this.code = options.code ?? new.target.defaultCode;
    this.detail = detail ?? summary;
    this.headers = { ...options.headers };
  }

  /** Tells Koa, should the error reach it, whether the message is for the client. */
  get expose(): boolean {
    return this.status < 500;
  }

  // `ctx.throw(exception)` assigns this, and would fail on a member that has only a getter.
  set expose(value: boolean) {
    Object.defineProperty(this, 'expose', { value, writable: true, configurable: true });
  }
}

const checkClass = memoize((Class: { name: string }) =>
  checkMembers({ kinds: ['exception'], Class }),
);

/** 400: the input was understood, and is not valid. The body is the messages, by field. */
export class ValidationError extends APIException {
  static override status = 400;
  static override defaultCode = 'invalid';
  static override defaultDetail = message('invalid');

  /** The messages. Each lone one has become a list of one. */
  declare detail: readonly string[] | FieldErrors;

  readonly #hasOwnStatus: boolean;

  constructor(errors?: FieldErrors[string], options?: APIExceptionOptions) {
    super(asLists(errors ?? new.target.defaultDetail), options);
    this.#hasOwnStatus = options?.status !== undefined;
  }

  /** @internal Whether the `validationErrorStatus` setting decides its status. */
  get $hasDefaultStatus(): boolean {
    return this.status === 400 && !this.#hasOwnStatus;
  }
}

function asLists(errors: FieldErrors[string]): readonly string[] | FieldErrors {
  if (typeof errors === 'string') return [errors];
  if (!isRecord(errors)) return errors;
  return Object.fromEntries(Object.entries(errors).map(([name, inner]) => [name, asLists(inner)]));
}

/** 400: the request could not be read. */
export class ParseError extends APIException {
  static override status = 400;
  static override defaultCode = 'parse_error';
  static override defaultDetail = message('parse_error');
}

/** 401, or 403 where the view has no challenge to send: the credentials are wrong. */
export class AuthenticationFailed extends APIException {
  static override status = 401;
  static override defaultCode = 'authentication_failed';
  static override defaultDetail = message('authentication_failed');
}

/** 401, or 403 where the view has no challenge to send: there are no credentials. */
export class NotAuthenticated extends APIException {
  static override status = 401;
  static override defaultCode = 'not_authenticated';
  static override defaultDetail = message('not_authenticated');
}

/** 403: the caller may not do this. */
export class PermissionDenied extends APIException {
  static override status = 403;
  static override defaultCode = 'permission_denied';
  static override defaultDetail = message('permission_denied');
}

/** 404: there is no such thing, or the caller may not know that there is. */
export class NotFound extends APIException {
  static override status = 404;
  static override defaultCode = 'not_found';
  static override defaultDetail = message('not_found');
}

/** 405. The view adds the Allow header. */
export class MethodNotAllowed extends APIException {
  static override status = 405;
  static override defaultCode = 'method_not_allowed';
  static override defaultDetail = message('method_not_allowed');
}

/** 406: the view has no answer in a form that the client accepts. */
export class NotAcceptable extends APIException {
  static override status = 406;
  static override defaultCode = 'not_acceptable';
  static override defaultDetail = message('not_acceptable');
}

/** 413: the body is over a limit. */
export class PayloadTooLarge extends APIException {
  static override status = 413;
  static override defaultCode = 'payload_too_large';
  static override defaultDetail = message('payload_too_large');
}

/** 415: the view cannot read a body of this type, charset or compression. */
export class UnsupportedMediaType extends APIException {
  static override status = 415;
  static override defaultCode = 'unsupported_media_type';
  static override defaultDetail = message('unsupported_media_type');
}

/** What `Throttled` takes. */
export interface ThrottledOptions extends APIExceptionOptions {
  /** Seconds until the client may try again. It is rounded up and sent as Retry-After. */
  wait?: number | null;
}

/** 429: the client has sent too many requests. */
export class Throttled extends APIException {
  static override status = 429;
  static override defaultCode = 'throttled';
  static override defaultDetail = message('throttled');

  /** Whole seconds until the client may try again, or null if that is not known. */
  readonly wait: number | null;

  constructor(detail?: ErrorDetail, options: ThrottledOptions = {}) {
    const seconds = Math.max(0, Math.ceil(options.wait ?? NaN));
    const wait = Number.isSafeInteger(seconds) ? seconds : null;
    const { defaultDetail } = new.target;
    const stock =
      wait === null
        ? defaultDetail
        : message('retry_after', { detail: defaultDetail, seconds: wait });
    super(detail ?? stock, options);
    this.wait = wait;
    if (wait !== null) this.headers['Retry-After'] = String(wait);
  }
}

/** 503: something that the view depends on is down. */
export class ServiceUnavailable extends APIException {
  static override status = 503;
  static override defaultCode = 'service_unavailable';
  static override defaultDetail = message('service_unavailable');
}

/** The exception that an error stands for, if it is one of ours or comes from `ctx.throw(4xx)`. */
export function asAPIException(error: unknown): APIException | null {
  return error instanceof APIException ? error : fromHTTPError(error, 400);
}

/** The same, or what `ctx.throw(5xx)` stands for: a failure, but with a status that was chosen. */
export function asDeliberateException(error: unknown): APIException | null {
  return asAPIException(error) ?? fromHTTPError(error, 500);
}

function fromHTTPError(error: unknown, statusClass: 400 | 500): APIException | null {
  if (!isError(error)) return null;

  // A status alone proves nothing: an HTTP client's errors carry the status of some other server.
  const { status, expose, headers } = error as Partial<APIException>;
  if (typeof expose !== 'boolean' || !status) return null;
  if (status < statusClass || status > statusClass + 99) return null;
  if (status === 500 && !expose) return new APIException(undefined, { headers, cause: error });

  const phrase = STATUS_CODES[status] ?? 'Error';
  const code = CODES_BY_STATUS.get(status) ?? phrase.toLowerCase().replace(/\W+/g, '_');
  return new APIException(expose ? error.message : phrase, { status, code, headers, cause: error });
}

const CODES_BY_STATUS = new Map(
  [NotAuthenticated, PermissionDenied, PayloadTooLarge, Throttled, APIException].map((type) => [
    type.status,
    type.defaultCode,
  ]),
);
