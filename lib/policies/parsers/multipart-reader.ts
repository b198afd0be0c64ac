// Splits a multipart body into parts, within the limits. koa-body reads the parts; the bytes of
// each are taken over here, so that nothing is decoded loosely and no file is left behind.

import type { EventEmitter } from 'node:events';
import type { WriteStream } from 'node:fs';
import { koaBody } from 'koa-body';
import {
  Batcher,
  type BodySource,
  bodyTooLarge,
  inflated,
  runKoaBody,
} from '../../http/body-stream.js';
import type { RequestBody } from '../../http/body.js';
import { ParseError, PayloadTooLarge } from '../../http/exceptions.js';
import { type MediaType, parseMediaType } from '../../http/media-type.js';
import { type Disposition, parseDisposition } from './disposition.js';
import { tooManyFields } from './form.js';
import { MultipartFraming, PART_HEADERS } from './multipart-framing.js';

interface PartHead {
  readonly disposition: Disposition;
  readonly mediaType: MediaType;
}

export interface Parts {
  readonly fields: (PartHead & { bytes: Buffer })[];
  readonly files: (PartHead & { path: string; size: number })[];
}

/** A part as koa-body gives it: headers now, and its bytes as events. */
type Part = EventEmitter & { headers: Record<string, string | undefined> };

export async function readParts(body: RequestBody): Promise<Parts> {
  const boundary = body.mediaType.parameters.get('boundary');
  if (!boundary || boundary.length > 200) {
    throw new ParseError('A multipart body needs a valid "boundary" in its Content-Type.');
  }
  const framing = new MultipartFraming(boundary, body.limits.bodyBytes);
  const headers = {
    'content-type': `multipart/form-data; boundary="${framing.boundary}"`,
    'transfer-encoding': 'chunked',
  };
  const source = inflated(body.req, headers, framing);
  const collector = new PartCollector(body, source);
  const middleware = koaBody({
    ...{ json: false, urlencoded: false, text: false, multipart: true },
    formidable: {
      // One character for each byte of a header. The charset is not known until the end.
      encoding: 'binary',
      onPart: (part) => collector.add(part as unknown as Part),
    },
  });

  await runKoaBody(middleware, body.req, source);
  return collector.finish();
}

class PartCollector {
  readonly #parts: Parts = { fields: [], files: [] };
  #failure: Error | null = null;
  #fieldBytes = 0;

  constructor(
    private readonly body: RequestBody,
    private readonly source: BodySource,
  ) {}

  add(part: Part): void {
    if (this.#failure) return;
    const disposition = parseDisposition(part.headers[PART_HEADERS.disposition] ?? '');
    const head = { disposition, mediaType: parseMediaType(part.headers[PART_HEADERS.type] ?? '') };

    if (!disposition.has('name')) {
      this.#fail(new ParseError('A part of the multipart body has no name that can be read.'));
    } else if (disposition.has('filename') || disposition.has('filename*')) {
      this.#addFile(part, head);
    } else if (head.mediaType.type.startsWith('multipart/')) {
      this.#fail(new ParseError('The multipart body has nested parts. Send each as its own.'));
    } else {
      this.#addField(part, head);
    }
  }

  async finish(): Promise<Parts> {
    await this.body.temporaryFiles?.closed();
    if (this.#failure) throw this.#failure;
    return this.#parts;
  }

  #addField(part: Part, head: PartHead): void {
    const { formFields, bodyBytes } = this.body.limits;
    if (this.#parts.fields.length === formFields) return this.#fail(tooManyFields(formFields));

    const chunks: Buffer[] = [];
    const batcher = new Batcher((batch) => chunks.push(batch));
    part.on('data', (chunk: Buffer) => {
      if (this.#failure) return;
      this.#fieldBytes += chunk.length;
      if (this.#fieldBytes > bodyBytes) this.#fail(bodyTooLarge(bodyBytes));
      else batcher.add(chunk);
    });
    part.on('end', () => {
      batcher.flush();
      this.#parts.fields.push({ ...head, bytes: Buffer.concat(chunks) });
    });
  }

  #addFile(part: Part, head: PartHead): void {
    const { fileBytes } = this.body.limits;
    const file = { ...head, path: '', size: 0 };
    // A file input that was left blank comes with no name and no bytes, and is not a file.
    const isNamed = head.disposition.get('filename') || head.disposition.get('filename*');
    let writer = isNamed ? this.#open(file) : null;

    const batcher = new Batcher((batch) => {
      if (writer && !writer.write(batch)) this.source.pause();
    });
    part.on('data', (chunk: Buffer) => {
      if (this.#failure || chunk.length === 0) return;
      writer ??= this.#open(file);
      file.size += chunk.length;
      if (file.size <= fileBytes) return batcher.add(chunk);
      this.#fail(new PayloadTooLarge(`A file is larger than the limit of ${fileBytes} bytes.`));
    });
    part.on('end', () => {
      batcher.flush();
      writer?.end();
    });
  }

  /** Starts a file on disk, or fails the body and gives null. */
  #open(file: Parts['files'][number]): WriteStream | null {
    const { files } = this.body.limits;
    if (this.#parts.files.length === files) {
      this.#fail(new PayloadTooLarge(`The form has more files than the limit of ${files}.`));
      return null;
    }
    const writer = this.body.useTemporaryFiles().create();
    if (!writer) {
      this.#fail(alreadyAnswered());
      return null;
    }
    file.path = String(writer.path);
    this.#parts.files.push(file);

    writer.on('error', (error) => this.#fail(error));
    writer.on('drain', () => this.source.resume());
    writer.on('close', () => {
      if (writer.writableFinished) this.source.resume();
      else this.#fail(alreadyAnswered());
    });
    return writer;
  }

  #fail(error: Error): void {
    this.#failure ??= error;
    this.source.destroy(error);
  }
}

/** For a policy that began to parse and stopped waiting. */
function alreadyAnswered(): ParseError {
  return new ParseError('The request was answered before its body had been read.');
}
