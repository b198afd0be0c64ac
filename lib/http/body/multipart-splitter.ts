// Finds the parts of a multipart body, as RFC 2046 lays them out. koa-body's reader is not used for
// this: it takes a body cut off at a boundary for a whole one, merges or drops parts around
// boundaries that are valid, and is slow enough over some bytes for one upload to stall the server.

import { Writable } from 'node:stream';
import { message } from '../../core/messages.js';
import { ParseError } from '../exceptions.js';
import { bodyTooLarge } from './stream.js';

/** Takes one part's bytes. Either method may throw, which fails the body. */
export interface PartWriter {
  write(bytes: Buffer): void;
  end(): void;
}

/** Takes a body's parts as they are found. */
export interface PartSink {
  /** Receives the headers by lower-case name, with one character for each byte. */
  startPart(headers: ReadonlyMap<string, string>): PartWriter;
  /** Calls back once there is room for more. */
  whenReady(callback: () => void): void;
}

/** Room for all that is not content: boundaries, part headers, a preamble and an epilogue. */
const FRAMING_BYTES = 1024 * 1024;
const HEAD_BYTES = 8 * 1024;
const LINE_END_BYTES = 64;

/** What may follow a boundary: dashes if it is the last, padding, and as much of CRLF as has come. */
const LINE_END = /^(?:(--)?[ \t]*(\r?\n|\r?$)|-$)/;
const HEADER = /^([^\s:]+)[ \t]*:[ \t]*([^\r\n]*)$/;
const BASE64 = /^[\w+/-]*(=*)$/;
const UNENCODED = ['', '7bit', '8bit', 'binary', 'utf-8'];

export class MultipartSplitter extends Writable {
  readonly #delimiter: Buffer;
  #place: 'preamble' | 'head' | 'content' | 'epilogue' = 'preamble';
  #pending: Buffer = Buffer.alloc(0);
  /** How many pending bytes end the part's headers. They may also begin the next boundary's line. */
  #headEnd = 0;
  #part: PartWriter | null = null;
  #base64: Base64Decoder | null = null;
  #framingBytes = 0;

  constructor(
    sentBoundary: string,
    private readonly bodyBytes: number,
    private readonly sink: PartSink,
  ) {
    super();
    this.#delimiter = Buffer.from(`\r\n--${sentBoundary}`, 'latin1');
  }

  override _write(chunk: Buffer, _encoding: string, done: (error?: Error) => void): void {
    this.#pending = this.#pending.length > 0 ? Buffer.concat([this.#pending, chunk]) : chunk;
    const error = this.#advance(false);
    if (error) done(error);
    else this.sink.whenReady(() => done());
  }

  override _final(done: (error: Error | null) => void): void {
    const error = this.#advance(true);
    if (error || this.#place === 'epilogue') return done(error);
    const isUnopened = this.#place === 'preamble';
    done(new ParseError(message(isUnopened ? 'multipart_no_boundary' : 'multipart_truncated')));
  }

  #advance(isEnd: boolean): Error | null {
    try {
      while (!this.destroyed && this.#step(isEnd));
      return null;
    } catch (error) {
      return error as Error;
    }
  }

  /** Consumes some pending bytes, and returns whether more of them may be readable. */
  #step(isEnd: boolean): boolean {
    if (this.#place === 'head') return this.#readHead();
    if (this.#place !== 'epilogue') return this.#readToBoundary(isEnd);
    this.#skip(this.#pending.length);
    return false;
  }

  #readToBoundary(isEnd: boolean): boolean {
    const pending = this.#pending;
    // The first boundary need not start a line: some clients put a byte order mark before it.
    const delimiter = this.#place === 'preamble' ? this.#delimiter.subarray(2) : this.#delimiter;

    for (let at = pending.indexOf(delimiter); at >= 0; at = pending.indexOf(delimiter, at + 1)) {
      const after = at + delimiter.length;
      const match = LINE_END.exec(pending.toString('latin1', after, after + LINE_END_BYTES));
      if (!match) continue;

      const [rest, isLast, lineEnd] = match;
      this.#pass(at);
      if (!lineEnd?.endsWith('\n')) {
        if (rest.length === LINE_END_BYTES) throw new ParseError(message('multipart_padding'));
        if (!(isEnd && isLast)) return false;
      }
      if (!isLast && lineEnd === '\n') throw new ParseError(message('multipart_bare_lf'));
      if (this.#base64) this.#part?.write(this.#base64.end());
      this.#part?.end();
      this.#place = isLast ? 'epilogue' : 'head';
      // The CRLF stays, so that the headers end with two even if there are none.
      this.#skip(delimiter.length + rest.length - (isLast ? 0 : 2));
      return true;
    }
    this.#pass(Math.max(pending.length - delimiter.length + 1, 0));
    return false;
  }

  #readHead(): boolean {
    const end = this.#pending.subarray(0, HEAD_BYTES).indexOf('\r\n\r\n');
    if (end < 0) {
      if (this.#pending.length < HEAD_BYTES) return false;
      throw new ParseError(message('multipart_long_headers', { limit: HEAD_BYTES }));
    }
    const headers = parseHeaders(this.#pending.toString('latin1', 0, end));
    const encoding = headers.get('content-transfer-encoding')?.trim().toLowerCase() ?? '';
    this.#base64 = encoding === 'base64' ? new Base64Decoder() : null;
    if (!this.#base64 && !UNENCODED.includes(encoding)) {
      throw new ParseError(message('multipart_transfer_encoding', { encoding }));
    }
    this.#skip(end + 2);
    this.#headEnd = 2;
    this.#place = 'content';
    this.#part = this.sink.startPart(headers);
    return true;
  }

  /** Emits the pending bytes that are known to come before the next boundary. */
  #pass(length: number): void {
    if (this.#place === 'preamble') return this.#skip(length);
    const sent = this.#pending.subarray(this.#headEnd, length);
    this.#headEnd = Math.max(this.#headEnd - length, 0);
    this.#pending = this.#pending.subarray(length);

    const content = this.#base64?.decode(sent) ?? sent;
    // Base64 is a third longer than its bytes, and has line breaks. Any more would escape all limits.
    if (this.#base64) this.#count(sent.length - content.length * 1.5);
    this.#part?.write(content);
  }

  #skip(length: number): void {
    this.#pending = this.#pending.subarray(length);
    this.#count(length);
  }

  #count(framingBytes: number): void {
    this.#framingBytes += framingBytes;
    if (this.#framingBytes > this.bodyBytes + FRAMING_BYTES) throw bodyTooLarge(this.bodyBytes);
  }
}

/** Reads header lines, each of which follows a CRLF. */
function parseHeaders(text: string): Map<string, string> {
  const headers = new Map<string, string>();
  const unfolded = text.replace(/\r\n[ \t]/g, ' ');
  for (const line of unfolded.split('\r\n')) {
    if (line === '') continue;
    // Checked first, because HEADER would backtrack at length before it failed on either.
    const match = /[\r\n]/.test(line) ? null : HEADER.exec(line);
    if (!match) throw new ParseError(message('multipart_invalid_header'));
    headers.set(match[1]!.toLowerCase(), match[2]!);
  }
  return headers;
}

/** Decodes one part's base64 strictly. Node's decoder skips whatever it cannot read. */
class Base64Decoder {
  /** The digits of a group of four that is not yet whole. */
  #leftover = '';
  #isPadded = false;

  decode(piece: Buffer): Buffer {
    const text = piece.toString('latin1').replace(/[ \t\r\n]+/g, '');
    const padding = BASE64.exec(text)?.[1];
    if (padding === undefined || (this.#isPadded && padding !== text)) throw notBase64();
    this.#isPadded ||= padding !== '';

    const digits = this.#leftover + text.slice(0, text.length - padding.length);
    const whole = digits.length - (digits.length % 4);
    this.#leftover = digits.slice(whole);
    return Buffer.from(digits.slice(0, whole), 'base64');
  }

  end(): Buffer {
    if (this.#leftover.length === 1) throw notBase64();
    return Buffer.from(this.#leftover, 'base64');
  }
}

function notBase64(): ParseError {
  return new ParseError(message('multipart_invalid_base64'));
}
