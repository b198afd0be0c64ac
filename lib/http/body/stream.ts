// Hands a request's stream to koa-body, and covers what koa-body does not: compression for every
// type, and clients that leave.

import type { IncomingHttpHeaders, IncomingMessage } from 'node:http';
import { type Readable, Transform, type Writable } from 'node:stream';
import { type Zlib, createBrotliDecompress, createUnzip } from 'node:zlib';
import type { Context } from 'koa';
import { koaBody } from 'koa-body';
import { message } from '../../core/messages.js';
import { ParseError, PayloadTooLarge, UnsupportedMediaType } from '../exceptions.js';

/** A body as koa-body reads it: a stream that has headers. */
type BodySource = Readable & { headers: IncomingHttpHeaders };

const BATCH_BYTES = 16 * 1024;
const BATCH_PIECES = 256;

const INFLATERS = new Map<string, () => Transform & Zlib>([
  ['gzip', createUnzip],
  ['x-gzip', createUnzip],
  ['deflate', createUnzip],
  ['br', createBrotliDecompress],
]);

/** Joins small pieces: a client can send a byte at a time, and a Buffer takes some 200 bytes. */
export class Batcher {
  #pieces: Buffer[] = [];
  #bytes = 0;

  constructor(private readonly take: (batch: Buffer) => void) {}

  add(piece: Buffer): void {
    this.#bytes += piece.length;
    if (this.#pieces.push(piece) === BATCH_PIECES || this.#bytes >= BATCH_BYTES) this.flush();
  }

  flush(): void {
    const pieces = this.#pieces;
    const bytes = this.#bytes;
    this.#pieces = [];
    this.#bytes = 0;
    if (bytes > 0) this.take(pieces.length === 1 ? pieces[0]! : Buffer.concat(pieces, bytes));
  }
}

/** Pipes the body, inflated, into `output`. */
export function inflated<Output extends Writable>(req: IncomingMessage, output: Output): Output {
  const encoding = req.headers['content-encoding']?.trim().toLowerCase() || 'identity';
  if (encoding === 'identity') return req.pipe(output);

  const inflater = INFLATERS.get(encoding)?.();
  if (!inflater) {
    throw new UnsupportedMediaType(message('unsupported_encoding', { encoding }));
  }
  const refuse = (cause?: Error): void => {
    output.destroy(new ParseError(message('invalid_compression', { encoding }), { cause }));
  };
  let received = 0;
  req.on('data', (chunk: Buffer) => (received += chunk.length));
  inflater.on('error', refuse);
  // An inflater ends quietly where its data does, and would drop whatever the client sent next.
  inflater.on('end', () => (inflater.bytesWritten < received ? refuse() : output.end()));
  output.on('close', () => inflater.destroy());
  return req.pipe(inflater).pipe(output, { end: false });
}

/** Throws if the client has left. What it had sent by then may be only part of the body. */
export function checkConnected(req: IncomingMessage): void {
  // Over HTTP/2 only `aborted` tells: the stream of a cancelled request ends as any other does.
  if (req.aborted || (req.destroyed && !req.readableEnded)) throw incompleteBody();
}

/** Waits for work on the body, but no longer than the client stays. */
export function whileConnected<T>(req: IncomingMessage, work: Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const check = (): void => {
      if (!req.readableEnded) reject(incompleteBody());
    };
    req.once('aborted', check).once('close', check);
    work.then(resolve, reject);
    checkConnected(req);
  });
}

function incompleteBody(): ParseError {
  return new ParseError(message('incomplete_body'));
}

/** Runs a koa-body middleware on `source`, and gives the body that it read. */
async function runKoaBody(
  middleware: ReturnType<typeof koaBody>,
  req: IncomingMessage,
  source: BodySource,
): Promise<unknown> {
  // The view has already judged the method and the type, more leniently than koa-body would.
  const request: { body?: unknown } = {};
  const ctx = { req: source, request, method: 'POST', is: () => true } as unknown as Context;
  const reading = new Promise((resolve, reject) => {
    // koa-body does not listen for errors from the start, nor to the end.
    if (source !== req) source.on('error', reject);
    (middleware(ctx, async () => {}) as Promise<void>).then(resolve, reject);
  });
  // Middleware upstream may have paused the stream, to keep it for later.
  req.resume();
  try {
    await whileConnected(req, reading);
    return request.body;
  } catch (error) {
    if (source !== req) source.destroy();
    throw error;
  }
}

const byteReaders = new Map<number, ReturnType<typeof koaBody>>();

/** Reads the whole body, inflated. */
export async function readBytes(req: IncomingMessage, most: number): Promise<Buffer> {
  const isPlain = req.headers['content-encoding'] === undefined;
  const length = isPlain ? Number(req.headers['content-length']) : NaN;
  if (length > most) throw bodyTooLarge(most);

  let reader = byteReaders.get(most);
  if (!reader) {
    // Given no encoding, koa-body's text reader gives the bytes as they came.
    reader = koaBody({ json: false, urlencoded: false, encoding: '', textLimit: most });
    byteReaders.set(most, reader);
  }
  const source =
    length <= BATCH_BYTES ? req : Object.assign(inflated(req, inBatches(most)), { headers: {} });
  return (await runKoaBody(reader, req, source)) as Buffer;
}

/** A stream that joins small pieces, and fails at the first byte past `most`. */
function inBatches(most: number): Transform {
  let total = 0;
  const batcher = new Batcher((batch) => stream.push(batch));
  const stream: Transform = new Transform({
    transform(chunk: Buffer, _encoding, done) {
      total += chunk.length;
      if (total > most) return done(bodyTooLarge(most));
      batcher.add(chunk);
      done();
    },
    flush(done) {
      batcher.flush();
      done();
    },
  });
  return stream;
}

export function bodyTooLarge(most: number): PayloadTooLarge {
  return new PayloadTooLarge(message('body_too_large', { limit: most }));
}
