// Takes a request's data out of its envelope, and puts a response's data into one.

import { STATUS_CODES } from 'node:http';
import { message } from '../core/messages.js';
import { isRecord } from '../core/objects.js';
import { ImproperlyConfigured } from '../core/option-validators.js';
import { type APIException, NON_FIELD_ERRORS, ValidationError } from '../http/exceptions.js';
import { APIResponse } from '../http/response.js';
import { type Envelope, RESULT_FIELD, isPlaceholder, placeholdersIn } from './envelope.js';

/** What each built-in paginator responds with. */
export interface PageData {
  readonly count?: unknown;
  readonly next: unknown;
  readonly previous: unknown;
  readonly results: readonly unknown[];
}

export function isPageData(data: unknown): data is PageData {
  return isRecord(data) && Array.isArray(data.results) && 'next' in data && 'previous' in data;
}

/** What a body holds under the key. A view that expects no body is not refused for lack of it. */
export function unwrap(data: unknown, key: string, expectsBody: () => boolean): unknown {
  if (isRecord(data) && Object.hasOwn(data, key)) return data[key];
  if (!expectsBody()) return data;
  throw new ValidationError({ [NON_FIELD_ERRORS]: message('missing_envelope', { key }) });
}

/** Whether a response of this status has data for an envelope to hold. A redirect does not. */
export function isWrappedSuccess(status: number): boolean {
  return status < 300 && status !== 204 && status !== 205;
}

/** `exception` is what an error's response was made from, unless a view's handler returned it. */
export function wrap(
  envelope: Envelope,
  response: APIResponse,
  exception?: APIException,
): APIResponse {
  const { status, headers } = response;
  // An exception handler may send every error as a 200. It is no success for that.
  const isError = status >= 400 || exception !== undefined;
  if (isError && envelope.error) {
    const values = errorValues(response, exception);
    const data = fill(envelope.error, (name) => values[name]);
    return new APIResponse(data, { status, headers });
  }
  if (isError || !isWrappedSuccess(status)) return response;

  const inner = wrapData(envelope, response.data);
  const data = fill(envelope.response ?? '$data', (name) => (name === '$data' ? inner : status));
  return new APIResponse(data, { status, headers: withCursorLinks(envelope, response) });
}

function wrapData({ name, list }: Envelope, data: unknown): unknown {
  const page = Array.isArray(data)
    ? { count: data.length, next: null, previous: null, results: data }
    : isPageData(data) && data;
  if (!page) return name ? { [name]: data } : data;
  if (!list) return data;
  return fill(list, (placeholder) =>
    placeholder.startsWith(RESULT_FIELD)
      ? page.results.map((result) => fieldOf(result, placeholder.slice(RESULT_FIELD.length)))
      : (page[placeholder.slice(1) as keyof PageData] ?? null),
  );
}

function fieldOf(result: unknown, field: string): unknown {
  if (isRecord(result) && Object.hasOwn(result, field)) return result[field];
  throw unknownResultField(field);
}

/** The fields of each result that an envelope's list is made of. */
export function listedFields(envelope: Envelope | null): string[] {
  return placeholdersIn(envelope?.list ?? {})
    .filter((placeholder) => placeholder.startsWith(RESULT_FIELD))
    .map((placeholder) => placeholder.slice(RESULT_FIELD.length));
}

export function unknownResultField(field: string): ImproperlyConfigured {
  return new ImproperlyConfigured(
    `An envelope lists "${RESULT_FIELD}${field}". Name a field that every result has.`,
  );
}

/** A client cannot work a cursor out, so links that the body has no place for go in a header. */
function withCursorLinks(
  { list }: Envelope,
  { data, headers }: APIResponse,
): APIResponse['headers'] {
  if (!list || !isPageData(data) || 'count' in data) return headers;
  if (placeholdersIn(list).includes('$next')) return headers;
  const links = Object.entries({ next: data.next, prev: data.previous }).flatMap(([rel, url]) =>
    typeof url === 'string' ? `<${url.replace(/[<>]/g, encodeURIComponent)}>; rel="${rel}"` : [],
  );
  if (links.length === 0) return headers;
  return { ...headers, Link: [headers.Link ?? [], links].flat().join(', ') };
}

/** Reads an error in the default format: `{ detail, code }`, or messages by field. */
function errorValues(
  { status: sent, data }: APIResponse,
  exception?: APIException,
): Record<string, unknown> {
  const status = sent < 400 && exception ? exception.status : sent;
  const { detail, code, ...rest } = isRecord(data) ? data : { detail: data, code: undefined };
  const isText = typeof detail === 'string';
  const summary = isText ? detail : (exception?.message ?? STATUS_CODES[status] ?? '');
  const isAllText = isText && Object.keys(rest).length === 0;
  const messages = isText ? [] : messagesIn(data, []);
  return {
    $status: status,
    $code: typeof code === 'string' ? code : (exception?.code ?? 'error'),
    $message: summary,
    $messages: messages.length > 0 ? messages : [summary],
    $errors: isAllText || typeof data !== 'object' ? null : data,
  };
}

/** Each message after the path of its field, as in `lines.0.price: Give a number.` */
export function messagesIn(errors: unknown, path: readonly string[]): string[] {
  if (typeof errors === 'string') {
    return [path.length > 0 ? `${path.join('.')}: ${errors}` : errors];
  }
  if (Array.isArray(errors)) return errors.flatMap((each) => messagesIn(each, path));
  return Object.entries(isRecord(errors) ? errors : {}).flatMap(([name, inner]) =>
    messagesIn(inner, name === NON_FIELD_ERRORS ? path : [...path, name]),
  );
}

/** Only the template is searched for placeholders, so a client's text is never taken for one. */
function fill(template: unknown, valueOf: (placeholder: string) => unknown): unknown {
  if (isPlaceholder(template)) return valueOf(template);
  if (Array.isArray(template)) return template.map((each) => fill(each, valueOf));
  if (!isRecord(template)) return template;
  return Object.fromEntries(
    Object.entries(template).map(([key, each]) => [key, fill(each, valueOf)]),
  );
}
