// Sends the items of a generator or an async iterable: as they are, as JSON, or as server-sent events.

import { once } from 'node:events';
import { setTimeout as delay } from 'node:timers/promises';
import { ignore } from '../core/awaitable.js';
import { ImproperlyConfigured } from '../core/option-validators.js';
import { isBytes } from '../core/realms.js';
import {
  EMPTY_COMMENT,
  EVENT_HEADERS,
  EVENT_STREAM,
  acceptsEvents,
  formatEvent,
} from '../http/events.js';
import {
  type Encoding,
  type Items,
  type Step,
  endIterator,
  expectDisconnect,
  iteratorOf,
  streamOf,
} from '../http/iterables.js';
import { isJSON, parseMediaType } from '../http/media-type.js';
import type { APIRequest } from '../http/request.js';
import type { APIResponse } from '../http/response.js';
import { send } from '../http/send.js';
import { toJSON } from '../policies/renderers.js';

/** How long the headers of events wait for the first, whose error would still have its status. */
const FIRST_EVENT_WAIT = 250;

const JSON_LINES = /^application\/(x-ndjson|ndjson|jsonl)$/;

function isChunk(value: unknown): value is string | Uint8Array {
  return typeof value === 'string' || isBytes(value);
}

const RAW: Encoding = {
  item(value) {
    if (isChunk(value)) return value;
    throw new ImproperlyConfigured(
      'This response takes text or bytes. Serialize each item, or send it as JSON or as events.',
    );
  },
};
const EVENTS: Encoding = { item: (value) => (isChunk(value) ? value : formatEvent(value, toJSON)) };
const LINES: Encoding = { item: (value) => `${toJSON(value)}\n` };
const ARRAY: Encoding = {
  start: '[',
  item: (value, index) => (index > 0 ? ',' : '') + toJSON(value),
  end: ']',
};

/** The media type that the handler has given its response, if any. */
export function statedType({ ctx }: APIRequest, { headers }: APIResponse): string | undefined {
  const own = Object.entries(headers).find(([name]) => name.toLowerCase() === 'content-type');
  const type = own?.[1] ?? ctx.res.getHeader('Content-Type');
  return type === undefined ? undefined : parseMediaType(String(type)).type;
}

export function sendsEvents(request: APIRequest, response: APIResponse): boolean {
  const type = statedType(request, response);
  return type === undefined ? acceptsEvents(request.get('Accept')) : type === EVENT_STREAM;
}

/** An error before the first item is thrown from here, and so is answered as any other. */
export async function sendItems(
  request: APIRequest,
  response: APIResponse,
  items: Items,
): Promise<void> {
  const { ctx, closeSignal } = request;
  const iterator = iteratorOf(items);
  const asking = (async () => iterator.next())();
  const first = await firstStep(asking, closeSignal, () => sendsEvents(request, response));

  const [encoding, type] = encodingFor(request, response, first);
  try {
    if (first && !first.done) encoding.item(first.value, 0);
  } catch (error) {
    endIterator(ctx, iterator);
    throw error;
  }
  const stream = streamOf(ctx, iterator, asking, encoding);
  expectDisconnect(ctx, stream);
  if (sendsEvents(request, response)) {
    ctx.set(EVENT_HEADERS);
    if (!first) stream.push(EMPTY_COMMENT);
  }
  // A generator has run only now, and may have set a status.
  const status = response.status === 200 && ctx.status !== 404 ? ctx.status : response.status;
  send(ctx, { ...response, status }, stream, statedType(request, response) ? undefined : type);
}

/** Undefined if the client has left, or if the first event is slow to come. */
async function firstStep(
  asking: Promise<Step>,
  closed: AbortSignal,
  isEvents: () => boolean,
): Promise<Step | undefined> {
  if (closed.aborted) return undefined;
  const settled = new AbortController();
  const { signal } = settled;
  const leaving = once(closed, 'abort', { signal }).then(ignore, ignore);
  const waiting = delay(FIRST_EVENT_WAIT, undefined, { signal }).then(
    () => (isEvents() ? undefined : leaving),
    ignore,
  );
  try {
    return (await Promise.race([asking, leaving, waiting])) ?? undefined;
  } catch (error) {
    if (closed.aborted) return undefined;
    throw error;
  } finally {
    settled.abort();
  }
}

function encodingFor(
  request: APIRequest,
  response: APIResponse,
  first: Step | undefined,
): [encoding: Encoding, contentType: string] {
  if (sendsEvents(request, response)) return [EVENTS, `${EVENT_STREAM}; charset=utf-8`];
  const type = statedType(request, response) ?? 'application/json';
  if (isChunk(first?.value) && !first?.done) return [RAW, 'application/octet-stream'];
  if (JSON_LINES.test(type)) return [LINES, type];
  return [isJSON(type) ? ARRAY : RAW, 'application/json; charset=utf-8'];
}
