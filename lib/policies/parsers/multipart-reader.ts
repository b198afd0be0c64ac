// Splits a multipart body into parts, within the limits. koa-body finds the boundaries; the bytes
// of each part are taken over here, so that nothing is decoded loosely and no file is left behind.

import type { EventEmitter } from 'node:events';
import { multipart } from 'formidable';
import { koaBody } from 'koa-body';
import {
  type BodySource,
  bodyTooLarge,
  discardRest,
  inflated,
  runKoaBody,
} from '../../http/body-stream.js';
import type { RequestBody } from '../../http/body.js';
import { ParseError, PayloadTooLarge } from '../../http/exceptions.js';
import { type Disposition, parseDisposition } from './disposition.js';
import { tooManyFields } from './form.js';

interface PartHead {
  readonly disposition: Disposition;
  readonly contentType: string;
}

export interface Parts {
  readonly fields: (PartHead & { bytes: Buffer })[];
  readonly files: (PartHead & { path: string; size: number })[];
}

/** A part as formidable gives it: headers now, and its bytes as events. */
type Part = EventEmitter & { headers: Record<string, string | undefined> };

/** Room for boundaries, part headers, and bytes that have been read and not yet sorted. */
const FRAMING_BYTES = 1024 * 1024;
const DISPOSITION_BYTES = 8 * 1024;

export async function readParts(body: RequestBody): Promise<Parts> {
  const boundary = body.mediaType.parameters.get('boundary');
  if (!boundary || boundary.includes('"') || boundary.length > 200) {
    throw new ParseError('A multipart body needs a valid "boundary" in its Content-Type.');
  }
  const source = inflated(body.req, {
    'content-type': `multipart/form-data; boundary="${boundary}"`,
    'transfer-encoding': 'chunked',
  });
  const collector = new PartCollector(body, source);
  const middleware = koaBody({
    ...{ json: false, urlencoded: false, text: false, multipart: true },
    formidable: {
      // One character for each byte of a header. The charset is not known until the end.
      encoding: 'binary',
      // Otherwise a boundary with "json" in it is taken for a JSON body.
      enabledPlugins: [multipart],
      onPart: (part) => collector.add(part as unknown as Part),
    },
  });

  try {
    await runKoaBody(middleware, body.req, source);
  } catch (cause) {
    if (!(cause instanceof Error && 'httpCode' in cause)) throw cause;
    const fault = cause.httpCode === 501 ? 'uses an unknown transfer encoding' : 'is malformed';
    throw new ParseError(`The multipart body ${fault}, or does not fit its boundary.`, { cause });
  }
  return collector.finish();
}

class PartCollector {
  readonly #parts: Parts = { fields: [], files: [] };
  #failure: Error | null = null;
  #fieldBytes = 0;
  #fileBytes = 0;

  constructor(
    private readonly body: RequestBody,
    private readonly source: BodySource,
  ) {
    const { bodyBytes } = body.limits;
    let received = 0;
    // Paused until formidable is listening too, which it starts to do a moment later.
    source.pause().on('data', (chunk: Buffer) => {
      received += chunk.length;
      const outsideFiles = received - this.#fileBytes - chunk.length;
      if (outsideFiles > bodyBytes + FRAMING_BYTES) this.#fail(bodyTooLarge(bodyBytes));
    });
    source.on('newListener', (event) => event === 'data' && source.resume());
    source.on('error', (error) => (this.#failure ??= error));
  }

  add(part: Part): void {
    if (this.#failure) return;
    const header = part.headers['content-disposition'] ?? '';
    const disposition = parseDisposition(header.length > DISPOSITION_BYTES ? '' : header);
    const head = { disposition, contentType: part.headers['content-type']?.slice(0, 256) ?? '' };

    if (!disposition.has('name')) {
      this.#fail(new ParseError('A part of the multipart body has no name that can be read.'));
    } else if (disposition.has('filename') || disposition.has('filename*')) {
      this.#addFile(part, head);
    } else {
      this.#addField(part, head);
    }
  }

  async finish(): Promise<Parts> {
    await this.body.temporaryFiles?.closed();
    if (this.#failure) throw this.#failure;
    // Whatever follows the last boundary means nothing, however much of it there is.
    this.source.destroy();
    discardRest(this.body.req);
    return this.#parts;
  }

  #addField(part: Part, head: PartHead): void {
    const { formFields, bodyBytes } = this.body.limits;
    if (this.#parts.fields.length === formFields) return this.#fail(tooManyFields(formFields));

    const chunks: Buffer[] = [];
    part.on('data', (chunk: Buffer) => {
      this.#fieldBytes += chunk.length;
      if (this.#fieldBytes > bodyBytes) this.#fail(bodyTooLarge(bodyBytes));
      else chunks.push(chunk);
    });
    part.on('end', () => this.#parts.fields.push({ ...head, bytes: Buffer.concat(chunks) }));
  }

  #addFile(part: Part, head: PartHead): void {
    const { files, fileBytes } = this.body.limits;
    if (this.#parts.files.length === files) {
      return this.#fail(new PayloadTooLarge(`The form has more files than the limit of ${files}.`));
    }
    const writer = this.body.useTemporaryFiles().create();
    const file = { ...head, path: String(writer.path), size: 0 };
    this.#parts.files.push(file);

    const resume = (): unknown => this.source.resume();
    writer.on('error', (error) => this.#fail(error));
    writer.on('drain', resume).on('close', resume);
    part.on('data', (chunk: Buffer) => {
      if (this.#failure) return;
      file.size += chunk.length;
      this.#fileBytes += chunk.length;
      if (file.size > fileBytes) {
        this.#fail(new PayloadTooLarge(`A file is larger than the limit of ${fileBytes} bytes.`));
      } else if (!writer.write(chunk)) {
        this.source.pause();
      }
    });
    part.on('end', () => writer.end());
  }

  #fail(error: Error): void {
    this.#failure ??= error;
    this.source.destroy(error);
  }
}
