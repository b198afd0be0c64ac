// Hands a request's stream to koa-body, and covers what koa-body does not: compression for every
// type, and clients that disconnect.

import type { IncomingMessage } from 'node:http';
import { Transform, type Writable } from 'node:stream';
import { type Zlib, createBrotliDecompress, createUnzip } from 'node:zlib';
import { message } from '../../core/messages.js';
import { type BodySource, readToBuffer } from '../compat/koa-body.js';
import { ParseError, PayloadTooLarge, UnsupportedMediaType } from '../exceptions.js';
import { type Limits, inflationAllowed, ratioAllowed } from '../limits.js';

const BATCH_BYTES = 16 * 1024;
const BATCH_PIECES = 256;

const DECOMPRESSORS = new Map<string, () => Transform & Zlib>([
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

/** What reading knows of a `RequestBody`. */
interface Body {
  readonly req: IncomingMessage;
  readonly limits: Readonly<Limits>;
  compressedBytes: number | undefined;
}

/** A request's Content-Encoding, or `identity`. One that cannot be decompressed is a 415. */
export function contentEncoding(req: IncomingMessage): string {
  const encoding = req.headers['content-encoding']?.trim().toLowerCase() || 'identity';
  if (encoding === 'identity' || DECOMPRESSORS.has(encoding)) return encoding;
  throw new UnsupportedMediaType(message('unsupported_encoding', { encoding }));
}

/** Pipes the body, decompressed, into `output`, which fails once the inflation ratio is passed. */
export function decompressed<Output extends Writable>(body: Body, output: Output): Output {
  const { req, limits } = body;
  const encoding = contentEncoding(req);
  if (encoding === 'identity') return req.pipe(output);

  const decompressor = DECOMPRESSORS.get(encoding)!();
  const refuse = (cause?: Error): void => {
    output.destroy(new ParseError(message('invalid_compression', { encoding }), { cause }));
  };
  let received = 0;
  let inflated = 0;
  req.on('data', (chunk: Buffer) => (body.compressedBytes = received += chunk.length));
  // The ratio is to what has arrived: a client can announce a Content-Length that it never sends.
  decompressor.on('data', (chunk: Buffer) => {
    inflated += chunk.length;
    if (inflated > inflationAllowed(limits, received)) output.destroy(inflatesTooMuch(limits));
  });
  decompressor.on('error', refuse);
  // A decompressor ends quietly where its data does, and would drop whatever the client sent next.
  decompressor.on('end', () => (decompressor.bytesWritten < received ? refuse() : output.end()));
  output.on('close', () => decompressor.destroy());
  return req.pipe(decompressor).pipe(output, { end: false });
}

/** Throws if the client has disconnected. What it had sent by then may be only part of the body. */
export function checkConnected(req: IncomingMessage): void {
  // Over HTTP/2 only `aborted` tells: the stream of a cancelled request ends as any other does.
  if (req.aborted || (req.destroyed && !req.readableEnded)) throw incompleteBody();
}

/** Waits for work on the body, and rejects if the client disconnects first. */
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

/** Reads the whole body, decompressed. */
export async function readBytes(body: Body): Promise<Buffer> {
  const { req } = body;
  const limit = body.limits.bodyBytes;
  const isPlain = req.headers['content-encoding'] === undefined;
  const length = isPlain ? Number(req.headers['content-length']) : NaN;
  if (length > limit) throw bodyTooLarge(limit);

  const source: BodySource =
    length <= BATCH_BYTES
      ? req
      : Object.assign(decompressed(body, inBatches(limit)), { headers: {} });
  const reading = new Promise<Buffer>((resolve, reject) => {
    // koa-body does not listen for errors from the start, nor to the end.
    if (source !== req) source.on('error', reject);
    readToBuffer(source, limit).then(resolve, reject);
  });
  // Middleware upstream may have paused the stream, to keep it for later.
  req.resume();
  try {
    return await whileConnected(req, reading);
  } catch (error) {
    if (source !== req) source.destroy();
    throw error;
  }
}

/** A stream that joins small pieces, and fails at the first byte past `limit`. */
function inBatches(limit: number): Transform {
  let total = 0;
  const batcher = new Batcher((batch) => stream.push(batch));
  const stream: Transform = new Transform({
    transform(chunk: Buffer, _encoding, done) {
      total += chunk.length;
      if (total > limit) return done(bodyTooLarge(limit));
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

export function bodyTooLarge(limit: number): PayloadTooLarge {
  return new PayloadTooLarge(message('body_too_large', { limit: limit }));
}

export function inflatesTooMuch(limits: Limits): PayloadTooLarge {
  return new PayloadTooLarge(message('inflates_too_much', { limit: ratioAllowed(limits) }));
}
