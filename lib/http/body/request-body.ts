import type { IncomingMessage } from 'node:http';
import type { Limits } from '../limits.js';
import { type MediaType, parseMediaType } from '../media-type.js';
import { decodeBody } from './charset.js';
import { readBytes, whileConnected } from './stream.js';
import { TemporaryFiles, type UploadedFiles } from './uploads.js';

/** A request's body before it is parsed: what a parser is given. */
export class RequestBody {
  /** The request's Content-Type. */
  readonly mediaType: MediaType;
  /** @internal False if the bytes were made from data that the host had parsed. */
  isAsSent = true;
  /** @internal The bytes, once a parser has read them. */
  raw: Buffer | null = null;
  /** @internal */
  files: UploadedFiles | null = null;
  /** @internal */
  temporaryFiles: TemporaryFiles | null = null;
  /** @internal How many bytes have arrived, if the body is compressed. */
  compressedBytes: number | undefined;
  readonly #uploadDir: string;
  #limits: Readonly<Limits>;
  #bytes: Promise<Buffer> | undefined;

  /** @internal */
  constructor(
    /** @internal */
    public req: IncomingMessage,
    limits: Readonly<Limits>,
    uploadDir: string,
  ) {
    this.#limits = limits;
    this.#uploadDir = uploadDir;
    this.mediaType = parseMediaType(req.headers['content-type'] ?? '');
    // Now, so that a request that ends before its first file begins can still forbid that file.
    if (this.mediaType.type.startsWith('multipart/')) this.useTemporaryFiles();
  }

  /** The limits in force for this view. */
  get limits(): Readonly<Limits> {
    return this.#limits;
  }

  /** The whole body, decompressed. Past `limits.bodyBytes` it is a 413. */
  bytes(): Promise<Buffer> {
    return (this.#bytes ??= readBytes(this).then((bytes) => {
      if (this.isAsSent) this.raw = bytes;
      return bytes;
    }));
  }

  /** The body as text, by its byte order mark or charset, or as UTF-8. Invalid bytes are a 400. */
  async text(): Promise<string> {
    return decodeBody(await this.bytes(), this.mediaType.parameters.get('charset'));
  }

  /** @internal Call it before the body is read. */
  useLimits(limits: Readonly<Limits>): void {
    this.#limits = limits;
  }

  /** @internal Call it before the body is read. */
  useCharset(charset: string): void {
    const parameters = new Map(this.mediaType.parameters).set('charset', charset);
    Object.assign(this, { mediaType: { ...this.mediaType, parameters } });
  }

  /** @internal */
  useTemporaryFiles(): TemporaryFiles {
    return (this.temporaryFiles ??= new TemporaryFiles(this.#uploadDir));
  }
}

/** Whether a request's headers announce a body. One of unknown length may yet prove empty. */
export function announcesBody({ headers, httpVersionMajor }: IncomingMessage): boolean {
  const length = headers['content-length'];
  if (length !== undefined) return Number(length) > 0;
  return headers['transfer-encoding'] !== undefined || httpVersionMajor > 1;
}

/** Waits for the first bytes of a body of unknown length, and returns whether it has none. */
export async function isEmptyStream(req: IncomingMessage): Promise<boolean> {
  const arrival = new Promise((resolve) => req.once('readable', resolve).once('end', resolve));
  await whileConnected(req, arrival);
  return req.readableLength === 0;
}
