// Keeps a stream that a view responds with from harming anything but its own response.

import type { ServerResponse } from 'node:http';
import { Socket } from 'node:net';
import { Readable, Transform } from 'node:stream';
import type { Context } from 'koa';
import { ignore } from '../core/awaitable.js';
import { ImproperlyConfigured } from '../core/option-validators.js';
import { isBytes } from '../core/realms.js';
import { endIterator, isItems } from './iterables.js';

const guarded = new WeakSet<object>();

/**
 * Ties data that is a stream to the response, at once: an error that nothing listens for would end
 * the process, and a stream that is never sent would stay open.
 */
export function guardStream(ctx: Context, data: unknown): void {
  const { res } = ctx;
  if (!(isAnyStream(data) || isItems(data)) || data === res || guarded.has(data)) return;
  guarded.add(data);

  // The stream keeps its error, for `sendable` or for Koa to report.
  if (isStream(data)) data.on?.('error', ignore);
  const close = (): void => {
    if (isStream(data)) data.destroy?.();
    else if (isItems(data)) endIterator(ctx, data as Generator);
    else if (!(data as ReadableStream).locked) (data as ReadableStream).cancel().catch(ignore);
  };
  whenClosed(res, close);
}

const closeCallbacks = new WeakMap<object, (() => void)[]>();

/**
 * Calls back once a response is over. All share one listener, as Koa and a logger leave few below
 * Node's limit. The stand-in of a serverless adapter finishes, and never closes.
 */
export function whenClosed(res: ServerResponse, callback: () => void): void {
  if (res.closed || res.destroyed) return callback();
  if (closeCallbacks.get(res)?.push(callback)) return;
  const callbacks = [callback];
  closeCallbacks.set(res, callbacks);
  const run = (): void => callbacks.splice(0).forEach((each) => each());
  res.once('close', run).once('finish', run);
}

/** The stream to give to Koa. Throws if it has failed already, while a status can still say so. */
export function sendable(ctx: Context, source: Readable): Readable {
  guardStream(ctx, source);
  if (source.errored) throw source.errored;
  const stream = source.readableObjectMode ? bytesOnly(source) : source;
  guardStream(ctx, stream);
  // Koa 2 would leave the client waiting for the rest.
  stream.once?.('error', (error) => {
    const { res } = ctx;
    if (!res.headersSent || res.writableEnded) return;
    if (!res.socket || res.socket instanceof Socket) return void res.destroy(error);
    // A serverless adapter has sent nothing yet, and would wait for the end for ever.
    res.statusCode = 500;
    res.end();
  });
  return stream;
}

/** Node throws outside any handler if a stream gives the response anything but text or bytes. */
function bytesOnly(source: Readable): Readable {
  const bytes = new Transform({
    writableObjectMode: true,
    transform(chunk: unknown, _encoding, done) {
      if (typeof chunk === 'string' || isBytes(chunk)) return done(null, chunk);
      done(
        new ImproperlyConfigured(
          'A response stream must yield text or bytes. Serialize each item.',
        ),
      );
    },
  });
  source.once('error', (error) => bytes.destroy(error));
  return source.pipe(bytes);
}

/** Whether data is a stream, of Node's kind or the web's. */
export function isAnyStream(data: unknown): data is object {
  return typeof data === 'object' && (isStream(data) || tagOf(data) === 'ReadableStream');
}

/** Whether data is a Node stream. */
export function isStream(data: unknown): data is Readable {
  return typeof (data as Partial<Readable> | null | undefined)?.pipe === 'function';
}

/** The body to send for data that needs no renderer: bytes or a stream. Otherwise null. */
export function rawBodyOf(data: unknown): Buffer | Readable | null {
  if (typeof data !== 'object' || data === null) return null;
  if (isBytes(data)) return Buffer.from(data.buffer, data.byteOffset, data.length);
  if (isStream(data)) return data;

  const tag = tagOf(data);
  if (tag === 'ArrayBuffer') return Buffer.from(data as ArrayBuffer);
  if (tag === 'ReadableStream') return Readable.fromWeb(data as ReadableStream);
  if (tag === 'Blob' || tag === 'File') return Readable.fromWeb((data as Blob).stream());
  return null;
}

export function tagOf(value: unknown): unknown {
  return (value as { [Symbol.toStringTag]?: unknown } | null | undefined)?.[Symbol.toStringTag];
}
