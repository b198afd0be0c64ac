import { STATUS_CODES } from 'node:http';
import type { Awaitable } from '../core/awaitable.js';
import { APIException, ValidationError, asDeliberateException } from './exceptions.js';
import type { APIRequest } from './request.js';
import { APIResponse, type APIResponseOptions } from './response.js';
import type { ViewInfo } from './view-info.js';

/** Where an error was thrown. */
export interface ExceptionContext {
  readonly request: APIRequest;
  readonly view: ViewInfo;
}

/** Turns whatever was thrown into a response. Returning nothing rethrows it to Koa. */
export type ExceptionHandler = (
  error: unknown,
  context: ExceptionContext,
) => Awaitable<APIResponse | null | undefined | void>;

/** What the default handler returns. An envelope reshapes this, and keeps any other format. */
export class ErrorResponse extends APIResponse {
  readonly #exception: APIException;
  readonly #data: unknown;

  constructor(exception: APIException, data: unknown, options: APIResponseOptions) {
    super(data, options);
    this.#exception = exception;
    this.#data = data;
  }

  get exception(): APIException {
    return this.#exception;
  }

  /** Whether a response is one of these, and no custom handler has replaced its data. */
  static isIntact(response: APIResponse): response is ErrorResponse {
    return #data in response && response.#data === response.data;
  }
}

/** Returns `{ detail, code }`, or a map of fields. An unexpected error is a 500 with no details. */
export function defaultExceptionHandler(error: unknown, _context?: ExceptionContext): APIResponse {
  const exception = asDeliberateException(error) ?? new APIException();
  const { status, headers, detail, code } = exception;
  return new ErrorResponse(exception, typeof detail === 'string' ? { detail, code } : detail, {
    status,
    headers,
  });
}

/** Returns RFC 9457 details, with `code` and, for invalid input, `errors` as extensions. */
export function problemDetailsHandler(error: unknown, { request }: ExceptionContext): APIResponse {
  const exception = asDeliberateException(error) ?? new APIException();
  const { status, detail, code, message } = exception;
  const isList = exception instanceof ValidationError || Array.isArray(detail);
  const extensions = typeof detail === 'string' ? {} : isList ? { errors: detail } : detail;
  const standard = { type: 'about:blank', title: STATUS_CODES[status], status, detail: message };

  const isJSON = request.acceptedRenderer.format === 'json';
  const headers = isJSON ? { 'Content-Type': 'application/problem+json' } : undefined;
  return new APIResponse(
    { ...standard, code, ...extensions, status },
    { status, headers: { ...exception.headers, ...headers } },
  );
}
