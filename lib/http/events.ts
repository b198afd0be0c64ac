// The wire format of server-sent events.

import { isRecord } from '../core/objects.js';
import { ImproperlyConfigured } from '../core/option-validators.js';
import { parseAccept } from './media-type.js';

export const EVENT_STREAM = 'text/event-stream';

/** A client ignores it, but it takes the headers with it. */
export const EMPTY_COMMENT = ':\n\n';

/** Neither a cache, a compressor nor nginx may hold an event back. */
export const EVENT_HEADERS = {
  'Cache-Control': 'no-cache, no-transform',
  'X-Accel-Buffering': 'no',
};

const FIELDS = ['event', 'id', 'retry', 'data'];

/** Whether an Accept header names events. A wildcard does not. */
export function acceptsEvents(accept: string): boolean {
  return parseAccept(accept).some(({ type, quality }) => type === EVENT_STREAM && quality > 0);
}

/** An item is `{ data, event, id, retry }`, or else the data itself. */
export function formatEvent(item: unknown, toJSON: (data: unknown) => string): string {
  const isEvent =
    isRecord(item) && 'data' in item && Object.keys(item).every((name) => FIELDS.includes(name));
  const { data, ...fields } = isEvent ? item : { data: item };
  const lines = Object.entries(fields).flatMap(([name, value]) => {
    if (value === undefined || value === null) return [];
    const isPlain = typeof value === 'string' || typeof value === 'bigint';
    const text = isPlain ? String(value) : toJSON(value);
    if (!/[\r\n\0]/.test(text)) return `${name}: ${text}`;
    throw new ImproperlyConfigured(`The ${name} of a server-sent event must be one line.`);
  });
  const text = typeof data === 'string' ? data : toJSON(data);
  for (const line of text.split(/\r\n?|\n/)) lines.push(`data: ${line}`);
  return `${lines.join('\n')}\n\n`;
}
