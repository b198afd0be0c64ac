// Every use of koa-body's undocumented parts. spec/http/compat/koa-body.spec.ts pins them.

import type { IncomingHttpHeaders } from 'node:http';
import type { Readable } from 'node:stream';
import type { Context } from 'koa';
import { koaBody } from 'koa-body';

/** A body as koa-body reads it: a stream that has headers. */
export type BodySource = Readable & { headers: IncomingHttpHeaders };

const readersByLimit = new Map<number, ReturnType<typeof koaBody>>();

/** Reads a stream to its end. koa-body exports only middleware, so that runs on a fake context. */
export async function readToBuffer(source: BodySource, limit: number): Promise<Buffer> {
  let reader = readersByLimit.get(limit);
  if (!reader) {
    // No option asks for bytes, but the text reader returns them if its encoding is empty.
    reader = koaBody({ json: false, urlencoded: false, encoding: '', textLimit: limit });
    readersByLimit.set(limit, reader);
  }
  // The view has already checked the method and the type, more leniently than koa-body would.
  const ctx = { req: source, request: {} as { body: Buffer }, method: 'POST', is: () => true };
  await reader(ctx as unknown as Context, async () => {});
  return ctx.request.body;
}
