import { STATUS_CODES } from 'node:http';
import type { Awaitable } from '../core/awaitable.js';
import { APIException, ValidationError, asAPIException } from './exceptions.js';
import type { APIRequest } from './request.js';
import { APIResponse } from './response.js';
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

/** Returns `{ detail, code }`, or a map of fields. An unexpected error is a 500 with no details. */
export function defaultExceptionHandler(error: unknown, _context?: ExceptionContext): APIResponse {
  const { status, headers, detail, code } = asAPIException(error) ?? new APIException();
  return new APIResponse(typeof detail === 'string' ? { detail, code } : detail, {
    status,
    headers,
  });
}

/** Returns RFC 9457 details, with `code` and, for invalid input, `errors` as extensions. */
export function problemDetailsHandler(error: unknown, { request }: ExceptionContext): APIResponse {
  const exception = asAPIException(error) ?? new APIException();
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
