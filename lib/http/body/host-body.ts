// Takes over a body that the host has read before Koa got the request, as Cloud Functions and
// Express do. It becomes a stream again, so that the same parsers and limits apply to it.

import type { IncomingMessage } from 'node:http';
import { brotliDecompressSync } from 'node:zlib';
import { message } from '../../core/messages.js';
import { isRecord } from '../../core/objects.js';
import { isBytes } from '../../core/realms.js';
import { replayedMessage } from '../compat/node.js';
import { ParseError } from '../exceptions.js';
import { depthAllowed, inflationAllowed } from '../limits.js';
import { isJSON } from '../media-type.js';
import { decoderFor, isUtf16 } from './charset.js';
import { findSyntaxError } from './json-syntax.js';
import type { RequestBody } from './request-body.js';
import { bodyTooLarge, contentEncoding, inflatesTooMuch } from './stream.js';

/** Makes `body` read what is in `req.rawBody` or `req.body`. False if neither can be used. */
export function adoptHostBody(body: RequestBody): boolean {
  const { req, limits } = body;
  const encoding = contentEncoding(req);
  const sent = Number(req.headers['content-length']);
  const left = leftByHost(req);
  const isCompressed = isBytes(left) && isStillCompressed(left, encoding, sent);
  const bytes = isBytes(left) ? left : rebuilt(body, left, encoding === 'identity' ? sent : NaN);
  if (!bytes) return false;

  if (encoding !== 'identity' && !isCompressed && sent > 0) {
    if (bytes.length > inflationAllowed(limits, sent)) throw inflatesTooMuch(limits);
    body.compressedBytes = sent;
  }
  body.req = replayedMessage(bytes, {
    'content-length': String(bytes.length),
    ...(isCompressed && { 'content-encoding': encoding }),
  });
  return true;
}

/**
 * Lambda adapters put an event's bytes in `req.body` as well as in a stream that nobody has read.
 * One of them then marks that stream as unreadable, and the other may misstate its length.
 */
export function preferHostBytes(body: RequestBody): void {
  const { body: bytes, headers } = body.req as IncomingMessage & { body?: unknown };
  if (!isBytes(bytes)) return;
  body.req = replayedMessage(bytes, { ...headers, 'content-length': String(bytes.length) });
}

/** The form that is nearest to what the client sent. */
function leftByHost(req: IncomingMessage): unknown {
  const { rawBody, body } = req as { rawBody?: unknown; body?: unknown };
  return [rawBody, body].find(isBytes) ?? (typeof rawBody === 'string' ? rawBody : body);
}

/** Some hosts inflate a body and some do not, and both leave the headers as they were. */
function isStillCompressed(bytes: Uint8Array, encoding: string, sent: number): boolean {
  if (encoding === 'identity' || (sent > 0 && sent !== bytes.length)) return false;
  if (encoding !== 'br') {
    const [first = 0, second = 0] = bytes;
    const isZlib = (first & 0x8f) === 0x08 && (first * 256 + second) % 31 === 0;
    return isZlib || (first === 0x1f && second === 0x8b);
  }
  // Brotli has no signature.
  try {
    return brotliDecompressSync(bytes, { maxOutputLength: 1024 }).length > 0;
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'ERR_BUFFER_TOO_LARGE';
  }
}

/** Bytes for what the host has decoded or parsed. `sent` is how many there were, or NaN. */
function rebuilt(body: RequestBody, left: unknown, sent: number): Buffer | undefined {
  if (left === undefined) return undefined;
  const { type, parameters } = body.mediaType;
  const charset = parameters.get('charset');
  // A charset that is refused in a stream is refused here too.
  decoderFor(charset);
  const { bodyBytes } = body.limits;
  if (sent > bodyBytes && !type.startsWith('multipart/')) throw bodyTooLarge(bodyBytes);

  const isText = typeof left === 'string' && !(isJSON(type) && isParsedString(left, sent));
  const text = isText ? left : serialized(body, left);
  if (text === undefined) return undefined;
  const bytes = Buffer.from(text);
  // The host has put U+FFFD, which takes three bytes, in the place of invalid ones.
  const isUtf8 = /^utf-?8$/i.test(charset ?? 'utf-8');
  if (isUtf8 && bytes.length > sent && text.includes('\uFFFD')) {
    throw new ParseError(message('invalid_utf8', { subject: message('subject_body') }));
  }
  // ASCII keeps its charset, which a form's percent-escapes are still in.
  if (!isText || bytes.length !== text.length || isUtf16(charset)) body.useCharset('utf-8');
  body.isAsSent = isText;
  return bytes;
}

/** Whether this is the value of a JSON body such as `"yes"`, and not a body's text. */
function isParsedString(text: string, sent: number): boolean {
  return Buffer.byteLength(JSON.stringify(text)) === sent;
}

function serialized(
  { mediaType: { type }, limits }: RequestBody,
  data: unknown,
): string | undefined {
  const isForm = type === 'application/x-www-form-urlencoded' && isRecord(data);
  if (!isForm && !isJSON(type)) return undefined;
  try {
    if (!isForm) return JSON.stringify(data);
    const pairs = Object.entries(data).flatMap(([name, value]) => formPairs(name, value));
    return new URLSearchParams(pairs).toString();
  } catch (error) {
    // Nested too deeply for the stack, and so for any limit.
    if (!(error instanceof RangeError)) throw error;
    const depth = depthAllowed(limits);
    throw new ParseError(findSyntaxError('['.repeat(depth + 1), depth) ?? message('invalid_json'));
  }
}

/** Undoes the nesting that Express gives to names with brackets. */
function formPairs(name: string, value: unknown): [string, string][] {
  if (typeof value !== 'object' || value === null) return [[name, String(value)]];
  const isFlatList = Array.isArray(value) && value.every((each) => typeof each !== 'object');
  return Object.entries(value).flatMap(([key, inner]) =>
    formPairs(isFlatList && value.length > 1 ? name : `${name}[${isFlatList ? '' : key}]`, inner),
  );
}
