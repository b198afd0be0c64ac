// Hands a request's stream to koa-body, and covers what koa-body does not: compression for every
// type, clients that leave, and clients that are still sending when they are refused.

import type { IncomingHttpHeaders, IncomingMessage } from 'node:http';
import { PassThrough, type Readable, type Transform } from 'node:stream';
import { createBrotliDecompress, createUnzip } from 'node:zlib';
import type { Context } from 'koa';
import { koaBody } from 'koa-body';
import { ParseError, PayloadTooLarge, UnsupportedMediaType, quoted } from './exceptions.js';

/** A body as koa-body reads it: a stream that has headers. */
export type BodySource = Readable & { headers: IncomingHttpHeaders };

/** How long a refused client may go on sending. Many read no answer until they have sent it all. */
const LINGER_MS = 30_000;

const INFLATERS = new Map<string, () => Transform>([
  ['identity', () => new PassThrough()],
  ['gzip', createUnzip],
  ['x-gzip', createUnzip],
  ['deflate', createUnzip],
  ['br', createBrotliDecompress],
]);

function contentEncoding(req: IncomingMessage): string {
  return req.headers['content-encoding']?.trim().toLowerCase() || 'identity';
}

/** The inflated body, under the headers that koa-body should see. */
export function inflated(req: IncomingMessage, headers: IncomingHttpHeaders): BodySource {
  const encoding = contentEncoding(req);
  const inflater = INFLATERS.get(encoding)?.();
  if (!inflater) {
    throw new UnsupportedMediaType(
      `The Content-Encoding ${quoted(encoding)} is not supported. Use gzip, deflate, br or none.`,
    );
  }
  // Its readers report errors while they read. This is for any that come after they have stopped.
  inflater.on('error', () => {});
  return Object.assign(req.pipe(inflater), { headers });
}

/** Waits for work on the body, but no longer than the client stays. */
export function whileConnected<T>(req: IncomingMessage, work: Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const check = (): void => {
      if (!req.readableEnded) reject(incompleteBody());
    };
    if (req.destroyed) check();
    req.once('close', check);
    work.then(resolve, reject);
  });
}

function incompleteBody(): ParseError {
  return new ParseError('The connection closed before the whole body had arrived.');
}

/** Runs a koa-body middleware on `source`, and gives the body that it read. */
export async function runKoaBody(
  middleware: ReturnType<typeof koaBody>,
  req: IncomingMessage,
  source: BodySource,
): Promise<unknown> {
  // The view has already judged the method and the type, more leniently than koa-body would.
  const request: { body?: unknown } = {};
  const ctx = { req: source, request, method: 'POST', is: () => true } as unknown as Context;
  try {
    await whileConnected(req, middleware(ctx, async () => {}) as Promise<void>);
    return request.body;
  } catch (cause) {
    if (source !== req) source.destroy();
    const { code, errno } = cause as NodeJS.ErrnoException;
    if (code === 'ECONNABORTED' || code === 'ECONNRESET') throw incompleteBody();
    const isInflaterError = source !== req && cause === source.errored && errno !== undefined;
    if (!isInflaterError) throw cause;
    throw new ParseError(`The body is not valid ${contentEncoding(req)} data.`, { cause });
  }
}

const byteReaders = new Map<number, ReturnType<typeof koaBody>>();

/** Reads the whole body, inflated. */
export async function readBytes(req: IncomingMessage, most: number): Promise<Buffer> {
  const isPlain = req.headers['content-encoding'] === undefined;
  if (isPlain && Number(req.headers['content-length']) > most) throw bodyTooLarge(most);

  let reader = byteReaders.get(most);
  if (!reader) {
    // Given no encoding, koa-body's text reader gives the bytes as they came.
    reader = koaBody({ json: false, urlencoded: false, encoding: '', textLimit: most });
    byteReaders.set(most, reader);
  }
  try {
    return (await runKoaBody(reader, req, isPlain ? req : inflated(req, {}))) as Buffer;
  } catch (error) {
    throw (error as { type?: string }).type === 'entity.too.large' ? bodyTooLarge(most) : error;
  }
}

export function bodyTooLarge(most: number): PayloadTooLarge {
  return new PayloadTooLarge(`The body is larger than the limit of ${most} bytes.`);
}

/** Throws away the rest of a refused body, so that the client gets to read the refusal. */
export function discardRest(req: IncomingMessage): void {
  req.unpipe();
  req.resume();
  if (req.complete || req.destroyed) return;
  const { socket } = req;
  const timer = setTimeout(() => socket.destroy(), LINGER_MS).unref();
  const stop = (): void => {
    clearTimeout(timer);
    socket.off('close', stop);
  };
  req.once('end', stop);
  socket.once('close', stop);
}
