// Turns a response into a body, and an error into a response.

import type { Context } from 'koa';
import { type Awaitable, andThen, isPromise } from '../core/awaitable.js';
import { isError } from '../core/realms.js';
import { message } from '../core/messages.js';
import { isOverridden, isPlainObject } from '../core/objects.js';
import { ImproperlyConfigured } from '../core/option-validators.js';
import { claim } from '../core/pending-calls.js';
import { atomically } from '../core/transaction.js';
import { allowDraining } from '../http/body/drain-body.js';
import { announcesBody } from '../http/body/request-body.js';
import { EVENT_STREAM } from '../http/events.js';
import {
  ErrorResponse,
  type ExceptionContext,
  defaultExceptionHandler,
} from '../http/exception-handlers.js';
import {
  type APIException,
  AuthenticationFailed,
  NotAcceptable,
  NotAuthenticated,
  ValidationError,
  asAPIException,
  asDeliberateException,
} from '../http/exceptions.js';
import { isItems } from '../http/iterables.js';
import { isJSON } from '../http/media-type.js';
import { type APIRequest, isSafeMethod } from '../http/request.js';
import { APIResponse } from '../http/response.js';
import { removeBodyHeaders, send } from '../http/send.js';
import { rawBodyOf } from '../http/streams.js';
import type { BaseAuthentication } from '../policies/authentication/base.js';
import {
  type BaseRenderer,
  JSONRenderer,
  type RenderContext,
  toJSON,
} from '../policies/renderers.js';
import type { Envelope } from './envelope.js';
import type { ResolvedSettings } from './settings.js';
import { sendItems, sendsEvents, statedType } from './streaming.js';
import { wrap } from './wrapping.js';

/** Sends a response, through the accepted renderer unless its data is already a body. */
export function render(
  given: RenderContext,
  envelope: Envelope | null,
  exception?: APIException,
): Awaitable<void> {
  const { request, response } = given;
  const { ctx } = request;
  const { data } = response;
  if (ctx.respond === false) return;
  if (data === undefined) return send(ctx, response, null);
  const renderer = request.acceptedRenderer as BaseRenderer;
  if (isItems(data) && isStreamed(given, renderer)) return sendItems(request, response, data);
  const isWrapped = envelope !== null && showsJSON(renderer);
  const isOnContext = data !== null && data === ctx.response.body;
  const isBody = isOnContext && !(isWrapped && (isPlainObject(data) || Array.isArray(data)));
  if (isBody || isTypedText(request, response)) return send(ctx, response, data);

  const raw = rawBodyOf(data);
  if (raw) return send(ctx, response, raw, (data as Partial<Blob>).type || undefined);

  if (request.acceptedMediaType === EVENT_STREAM) checkNeedsNoEvents(given, renderer);
  const context = isWrapped
    ? { ...given, response: wrap(envelope, response, exception), unwrapped: response }
    : given;
  return andThen(renderer.render(context.response.data, context), (body) => {
    const charset = typeof body === 'string' ? '; charset=utf-8' : '';
    send(ctx, context.response, body, renderer.mediaType + charset);
    renderer.finishHeaders?.(context);
  });
}

/** A renderer of the app's own may know what to make of an iterable. */
function isStreamed({ request, response }: RenderContext, renderer: BaseRenderer): boolean {
  if (statedType(request, response) !== undefined || sendsEvents(request, response)) return true;
  const isPlainJSON =
    renderer instanceof JSONRenderer && !isOverridden(renderer, JSONRenderer, 'render');
  return isPlainJSON || renderer.finishHeaders !== undefined;
}

/** A write has been done by now, and must not look refused. */
function checkNeedsNoEvents(
  { request, response }: RenderContext,
  { mediaType }: BaseRenderer,
): void {
  if (response.status >= 300 || !isSafeMethod(request.method) || mediaType === EVENT_STREAM) return;
  throw new NotAcceptable(message('no_acceptable_type', { offered: [mediaType] }));
}

/** The browsable API's page shows the JSON that a client would get. */
function showsJSON(renderer: BaseRenderer): boolean {
  return isJSON(renderer.mediaType) || renderer.finishHeaders !== undefined;
}

/** Text that the handler has given a Content-Type, such as `text/csv`, is written already. */
function isTypedText(request: APIRequest, response: APIResponse): boolean {
  return typeof response.data === 'string' && statedType(request, response) !== undefined;
}

/** Thrown to roll back for a response that has an error status. */
class Rollback extends Error {}

/** Handles and renders in one transaction, which commits only for a status below 400. */
export async function respondAtomically(
  ctx: Context,
  handle: () => Awaitable<APIResponse>,
  render: (response: APIResponse) => Awaitable<void>,
): Promise<void> {
  let response: APIResponse | undefined;
  try {
    await atomically(async () => {
      response = await handle();
      // A handler may have written to Node's response itself.
      if (response.status >= 400 || (ctx.headerSent && ctx.status >= 400)) throw new Rollback();
      await render(response);
      // Koa serializes an object that a handler put on `ctx` only after the commit.
      if (isPlainObject(ctx.body) || Array.isArray(ctx.body)) JSON.stringify(ctx.body);
    });
  } catch (error) {
    if (error instanceof Rollback) return render(response!);
    // The commit may have failed after a success was rendered.
    for (const name of ['Location', ...Object.keys(response?.headers ?? {})]) {
      if (!/^(vary|link|set-cookie)$/i.test(name)) ctx.remove(name);
    }
    throw error;
  }
}

/** Replaces whatever the view had prepared with the response to an error. */
export async function respondToError(
  view: { request: APIRequest; handleException(error: unknown): Awaitable<APIResponse> },
  error: unknown,
  envelope: Envelope | null,
  respond: (response: APIResponse) => Awaitable<void>,
): Promise<void> {
  const { request } = view;
  const { ctx } = request;
  const writing = request.pendingCalls.writesEnded();
  if (isPromise(writing)) await writing;
  request.undo();
  if (ctx.headerSent) {
    // It is too late for a status. A broken connection is the only way left to tell the client.
    ctx.res.destroy();
    throw error;
  }
  if (announcesBody(ctx.req)) allowDraining(ctx.req);
  ctx.respond = true;
  removeBodyHeaders(ctx);
  let response = claim(view.handleException(error));
  if (isPromise(response)) response = await response;
  try {
    const rendering = respond(response);
    if (isPromise(rendering)) await rendering;
  } catch (failure) {
    reportError(ctx, failure);
    const fallback = wrap(envelope ?? {}, defaultExceptionHandler(null));
    send(ctx, fallback, toJSON(fallback.data), 'application/json; charset=utf-8');
  }
}

/** Has the exception handler answer an error, or rethrows it. Unexpected ones emit an `error` event. */
export function answerError(
  error: unknown,
  settings: Pick<ResolvedSettings, 'exceptionHandler' | 'validationErrorStatus'>,
  firstAuthenticator: () => BaseAuthentication | undefined,
  context: ExceptionContext,
): Awaitable<APIResponse> {
  const { exceptionHandler: handler, validationErrorStatus } = settings;
  const exception = asDeliberateException(error);
  if (hasDefaultStatus(exception)) exception.status = validationErrorStatus;
  const challenged =
    exception?.status === 401 ? addChallenge(exception, firstAuthenticator(), context) : undefined;
  return andThen(challenged, () =>
    andThen(handler?.(error, context), (response) => {
      // The handler may have turned an error of the app's own into a ValidationError.
      if (response instanceof ErrorResponse && response.status === 400) {
        if (hasDefaultStatus(response.exception)) response.status = validationErrorStatus;
      }
      return checkAnswer(response, error, exception, context);
    }),
  );
}

function hasDefaultStatus(exception: unknown): exception is ValidationError {
  return exception instanceof ValidationError && exception.$hasDefaultStatus;
}

/** HTTP wants a challenge on every 401. Where the view has none to give, the refusal is a 403. */
async function addChallenge(
  exception: APIException,
  first: BaseAuthentication | undefined,
  { request }: ExceptionContext,
): Promise<void> {
  if (Object.keys(exception.headers).some((name) => /^www-authenticate$/i.test(name))) return;

  const challenge = await first?.authenticateHeader(request);
  if (challenge) exception.headers['WWW-Authenticate'] = challenge;
  else if (exception instanceof NotAuthenticated || exception instanceof AuthenticationFailed) {
    exception.status = 403;
  }
}

/** Holds the exception handler to its contract, and completes its response. */
function checkAnswer(
  response: unknown,
  error: unknown,
  exception: APIException | null,
  context: ExceptionContext,
): APIResponse {
  if (response === undefined || response === null) {
    // Koa will send the error's own headers and no others.
    if (exception?.status === 405) exception.headers.Allow = context.view.allowedMethods.join(', ');
    throw error;
  }
  if (!(response instanceof APIResponse)) {
    const message = 'An exceptionHandler must give an APIResponse, or nothing.';
    throw new ImproperlyConfigured(message, { cause: error });
  }
  if (response.status >= 500 && !asAPIException(error)) reportError(context.request.ctx, error);
  if (exception?.status !== response.status) return response;

  // A handler that builds its own response need not know about Retry-After and the like. They go
  // on a copy, as it may give the same response for every request.
  const options = {
    status: response.status,
    headers: { ...exception.headers, ...response.headers },
  };
  return ErrorResponse.isIntact(response)
    ? new ErrorResponse(response.exception, response.data, options)
    : new APIResponse(response.data, options);
}

/** Emits the app's `error` event, whose default listener throws at anything but an Error. */
export function reportError(ctx: Context, thrown: unknown): void {
  const error = isError(thrown)
    ? thrown
    : new Error('A view threw a non-error.', { cause: thrown });
  // No middleware sees the error thrown, so leave it where pino-http looks for a failure's cause.
  (ctx.res as { err?: Error }).err ??= error;
  ctx.app.emit('error', error, ctx);
}
