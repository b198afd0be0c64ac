import type { Context } from 'koa';
import { type Awaitable, andThen } from '../core/awaitable.js';
import type { APIResponse } from '../http/response.js';
import { rawBodyOf, send } from '../http/send.js';
import type { BaseRenderer, RenderContext } from '../policies/renderers.js';

/** Sends a response, through the accepted renderer unless its data is already a body. */
export function render(context: RenderContext): Awaitable<void> {
  const { request, response } = context;
  const { ctx } = request;
  const { data } = response;
  if (ctx.respond === false) return;
  if (data === undefined) return send(ctx, response, null);
  const isOnContext = data !== null && data === ctx.response.body;
  if (isOnContext || isTypedText(ctx, response)) return send(ctx, response, data);

  const raw = rawBodyOf(data);
  if (raw) return send(ctx, response, raw, (data as Partial<Blob>).type || undefined);

  const renderer = request.acceptedRenderer as BaseRenderer;
  return andThen(renderer.render(data, context), (body) => {
    const charset = typeof body === 'string' ? '; charset=utf-8' : '';
    send(ctx, response, body, renderer.mediaType + charset);
    renderer.finishHeaders?.(context);
  });
}

/** Text that the handler has given a Content-Type, such as `text/csv`, is written already. */
function isTypedText(ctx: Context, { data, headers }: APIResponse): boolean {
  if (typeof data !== 'string') return false;
  const names = Object.keys(headers).map((name) => name.toLowerCase());
  return names.includes('content-type') || ctx.res.hasHeader('Content-Type');
}
