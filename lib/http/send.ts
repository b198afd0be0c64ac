// Puts a response on Koa's context, where upstream middleware can see and change it.

import type { Context } from 'koa';
import { isError } from '../core/realms.js';
import { hasExplicitStatus } from './compat/koa.js';
import { APIResponse, type ResponseHeaders } from './response.js';
import { guardStream, isStream, sendable, tagOf } from './streams.js';

/** Headers that describe a body, and so must not outlive it when an error takes its place. */
const BODY_HEADERS =
  /^(content-(type|length|disposition|encoding|range)|etag|expires|last-modified)$/;

/** Builds a response from what a handler returned, or else from what it set on `ctx`. */
export function toResponse(ctx: Context, result: unknown): APIResponse {
  const response = responseOf(ctx, result);
  guardStream(ctx, response.data);
  return response;
}

function responseOf(ctx: Context, result: unknown): APIResponse {
  if (result instanceof APIResponse) return result;
  // As data, an error would be a 200 that lists its members.
  if (isError(result)) throw result;
  if (ctx.body !== undefined && (result === undefined || isBesideStream(ctx.body, result))) {
    return new APIResponse(ctx.body ?? undefined, { status: ctx.status });
  }
  if (isWebResponse(result)) return fromWebResponse(result);

  const response = new APIResponse(result);
  if (hasExplicitStatus(ctx)) response.status = ctx.status;
  return response;
}

/** A helper such as koa-send puts a stream on `ctx` and returns its path, which no client may see. */
function isBesideStream(body: unknown, result: unknown): boolean {
  return typeof result === 'string' && isStream(body);
}

/** Node loads all of `fetch` when the global `Response` is first read, so look at the tag. */
function isWebResponse(value: unknown): value is Response {
  return tagOf(value) === 'Response';
}

function fromWebResponse(response: Response): APIResponse {
  const headers: ResponseHeaders = Object.fromEntries(response.headers);
  if ('set-cookie' in headers) headers['set-cookie'] = response.headers.getSetCookie();
  if (response.url !== '') {
    // `fetch` has decompressed the body, and these headers were about its own connection.
    const stale = ['content-encoding', 'content-length', 'transfer-encoding', 'connection'];
    for (const name of [...stale, 'keep-alive']) delete headers[name];
  }
  return new APIResponse(response.body ?? undefined, { status: response.status, headers });
}

/** Sets headers. Those that hold lists add to what other middleware has put there. */
export function setHeaders(ctx: Context, headers: Readonly<ResponseHeaders>): void {
  for (const name in headers) {
    const value = headers[name]!;
    const key = name.toLowerCase();
    if (key === 'vary') ctx.vary(String(value));
    else if (key === 'set-cookie' || key === 'link') ctx.append(name, value);
    else setHeader(ctx, name, value);
  }
}

/** What `ctx.set` does, without the lists that it builds on each call. */
function setHeader({ res }: Context, name: string, value: string | string[]): void {
  if (!res.headersSent) res.setHeader(name, value);
}

/** Sets the response. `contentType` applies unless the response's own headers name one. */
export function send(
  ctx: Context,
  response: APIResponse,
  given: unknown,
  contentType?: string,
): void {
  const body = isStream(given) ? sendable(ctx, given) : given;
  if (contentType !== undefined) setHeader(ctx, 'Content-Type', contentType);
  setHeaders(ctx, response.headers);
  if (body === null) clearBody(ctx);
  else if (body !== ctx.response.body) ctx.response.body = body;
  // Last, because setting a body changes the status.
  if (ctx.res.statusCode !== response.status) ctx.response.status = response.status;
}

function clearBody(ctx: Context): void {
  const described = ctx.method === 'HEAD' ? ctx.response.headers : {};
  // Under a JSON type, Koa would send an absent body as the text "null".
  ctx.remove('Content-Type');
  ctx.body = null;
  // A response to HEAD describes the body that GET would have.
  for (const name of ['content-type', 'content-length']) {
    if (described[name] !== undefined) ctx.res.setHeader(name, described[name]);
  }
}

/** Removes the headers that describe a failed handler's body. Cookies and CORS headers stay. */
export function removeBodyHeaders(ctx: Context): void {
  for (const name of ctx.res.getHeaderNames()) {
    // The caching headers were meant for the body, and a cache would apply them to the error.
    const allowsCaching =
      name === 'cache-control' && !/\bno-(store|cache)\b/i.test(String(ctx.res.getHeader(name)));
    if (allowsCaching || BODY_HEADERS.test(name)) ctx.remove(name);
  }
}
