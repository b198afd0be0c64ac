// Reads a generator or an async iterable as fast as the client does, and ends it when the client leaves.

import { Readable } from 'node:stream';
import type { Context } from 'koa';
import { isPlainObject } from '../core/objects.js';

export type Items = AsyncIterable<unknown> | Generator<unknown>;
type AnyIterator = AsyncIterator<unknown> | Iterator<unknown>;
export type Step = IteratorResult<unknown>;

/** A plain object with data of its own, such as an SDK's page, is that data though it can be iterated. */
export function isItems(data: unknown): data is Items {
  if (typeof data !== 'object' || data === null) return false;
  const tag = (data as { [Symbol.toStringTag]?: unknown })[Symbol.toStringTag];
  if (!(Symbol.asyncIterator in data)) return tag === 'Generator';
  if ('pipe' in data || 'toJSON' in data || tag === 'ReadableStream') return false;
  return !isPlainObject(data) || Object.values(data).every((each) => typeof each === 'function');
}

export function iteratorOf(items: Items): AnyIterator {
  return Symbol.asyncIterator in items ? items[Symbol.asyncIterator]() : items;
}

/** A generator that is waiting runs its `finally` only once that wait ends, so this does not wait for it. */
export function endIterator(ctx: Context, iterator: Partial<AnyIterator>): void {
  (async () => iterator.return?.())().catch((error: unknown) => reportLate(ctx, error));
}

/** Once the client has left, an aborted wait is how a generator is meant to end. */
function reportLate(ctx: Context, error: unknown): void {
  if ((error as Error | null)?.name !== 'AbortError') ctx.app.emit('error', asError(error), ctx);
}

function asError(thrown: unknown): Error {
  return typeof thrown === 'object' && thrown !== null
    ? (thrown as Error)
    : new Error('An iterable threw a non-error.', { cause: thrown });
}

/** How a body is written. */
export interface Encoding {
  readonly start?: string;
  item(value: unknown, index: number): string | Uint8Array;
  readonly end?: string;
}

/** `first` is the step that has been asked for already. */
export function streamOf(
  ctx: Context,
  iterator: AnyIterator,
  first: Promise<Step>,
  encoding: Encoding,
): Readable {
  let asked: Promise<Step> | undefined = first;
  let index = 0;
  const stream = new Readable({
    read() {
      pull().catch((error: unknown) =>
        this.destroyed ? reportLate(ctx, error) : this.destroy(asError(error)),
      );
    },
    destroy(error, done) {
      asked?.catch((late: unknown) => reportLate(ctx, late));
      if (!this.readableEnded) endIterator(ctx, iterator);
      done(error);
    },
  });

  async function pull(): Promise<void> {
    // After an empty chunk, Node would not ask for the next.
    for (let chunk: string | Uint8Array = ''; chunk.length === 0 && !stream.destroyed;) {
      const step = asked ?? iterator.next();
      asked = undefined;
      const { done, value } = (await step) as IteratorResult<unknown, unknown>;
      if (done) {
        if (encoding.end) stream.push(encoding.end);
        return void stream.push(null);
      }
      chunk = encoding.item(value, index++);
      if (chunk.length > 0) stream.push(chunk);
    }
  }

  if (encoding.start) stream.push(encoding.start);
  return stream;
}

const DISCONNECTED = ['ERR_STREAM_PREMATURE_CLOSE', 'ECONNRESET', 'EPIPE'];

/** Koa 3 reports a client that leaves as an error, which is how every stream of events ends. */
export function expectDisconnect(ctx: Context, stream: Readable): void {
  const report = ctx.onerror.bind(ctx);
  let failure: unknown;
  stream.once('error', (error) => (failure = ctx.res.destroyed ? undefined : error));
  ctx.onerror = (error: NodeJS.ErrnoException) => {
    if (error === failure || !DISCONNECTED.includes(error?.code ?? '')) report(error);
  };
}
