// Gathers the parts of a multipart body within the limits: fields in memory, and files on disk.

import type { WriteStream } from 'node:fs';
import { finished } from 'node:stream/promises';
import { message } from '../../core/messages.js';
import { ParseError, PayloadTooLarge } from '../exceptions.js';
import { type MediaType, parseMediaType } from '../media-type.js';
import { type Decode, decoderFor } from './charset.js';
import { percentDecode, tooManyFields } from './form-values.js';
import { MultipartSplitter, type PartSink, type PartWriter } from './multipart-splitter.js';
import type { RequestBody } from './request-body.js';
import { Batcher, bodyTooLarge, decompressed, whileConnected } from './stream.js';

interface PartHead {
  readonly disposition: Disposition;
  readonly mediaType: MediaType;
}

interface Parts {
  readonly fields: (PartHead & { bytes: Buffer })[];
  readonly files: (PartHead & { path: string; size: number })[];
}

export async function readParts(body: RequestBody): Promise<Parts> {
  const boundary = body.mediaType.parameters.get('boundary');
  if (!boundary || boundary.length > 200) {
    throw new ParseError(message('multipart_invalid_boundary'));
  }
  const collector = new PartCollector(body, (error) => splitter.destroy(error));
  const splitter = new MultipartSplitter(boundary, body.limits.bodyBytes, collector);
  try {
    await whileConnected(body.req, finished(decompressed(body, splitter)));
    return await collector.finish();
  } finally {
    splitter.destroy();
  }
}

class PartCollector implements PartSink {
  readonly #parts: Parts = { fields: [], files: [] };
  #diskFailure: Error | null = null;
  #fieldBytes = 0;
  #lastWriter: WriteStream | undefined;

  constructor(
    private readonly body: RequestBody,
    private readonly abort: (error: Error) => void,
  ) {}

  startPart(headers: ReadonlyMap<string, string>): PartWriter {
    const disposition = parseDisposition(headers.get('content-disposition') ?? '');
    const head = { disposition, mediaType: parseMediaType(headers.get('content-type') ?? '') };

    if (!disposition.has('name')) {
      throw new ParseError(message('multipart_unnamed_part'));
    }
    if (disposition.has('filename') || disposition.has('filename*')) return this.#file(head);
    if (!head.mediaType.type.startsWith('multipart/')) return this.#field(head);
    throw new ParseError(message('multipart_nested'));
  }

  whenReady(callback: () => void): void {
    if (this.#lastWriter?.writableNeedDrain) this.#lastWriter.once('drain', callback);
    else callback();
  }

  async finish(): Promise<Parts> {
    await this.body.temporaryFiles?.closed();
    if (this.#diskFailure) throw this.#diskFailure;
    return this.#parts;
  }

  #field(head: PartHead): PartWriter {
    const { formFields, bodyBytes } = this.body.limits;
    if (this.#parts.fields.length === formFields) throw tooManyFields(formFields);

    const chunks: Buffer[] = [];
    const batcher = new Batcher((batch) => chunks.push(batch));
    return {
      write: (bytes) => {
        this.#fieldBytes += bytes.length;
        if (this.#fieldBytes > bodyBytes) throw bodyTooLarge(bodyBytes);
        batcher.add(bytes);
      },
      end: () => {
        batcher.flush();
        this.#parts.fields.push({ ...head, bytes: Buffer.concat(chunks) });
      },
    };
  }

  #file(head: PartHead): PartWriter {
    const { fileBytes } = this.body.limits;
    const file = { ...head, path: '', size: 0 };
    // A file input that was left blank comes with no name and no bytes, and is not a file.
    const isNamed = head.disposition.get('filename') || head.disposition.get('filename*');
    let writer = isNamed ? this.#open(file) : null;

    const batcher = new Batcher((batch) => writer?.write(batch));
    return {
      write: (bytes) => {
        if (bytes.length === 0) return;
        writer ??= this.#open(file);
        file.size += bytes.length;
        if (file.size <= fileBytes) return batcher.add(bytes);
        throw new PayloadTooLarge(message('file_too_large', { limit: fileBytes }));
      },
      end: () => {
        batcher.flush();
        writer?.end();
      },
    };
  }

  #open(file: Parts['files'][number]): WriteStream {
    const { files } = this.body.limits;
    if (this.#parts.files.length === files) {
      throw new PayloadTooLarge(message('too_many_files', { limit: files }));
    }
    const writer = this.body.useTemporaryFiles().create();
    if (!writer) throw alreadyAnswered();
    file.path = String(writer.path);
    this.#parts.files.push(file);

    const fail = (error: Error): void => this.abort((this.#diskFailure ??= error));
    writer.on('error', fail);
    writer.on('close', () => {
      if (!writer.writableFinished) fail(alreadyAnswered());
    });
    return (this.#lastWriter = writer);
  }
}

/** For a policy that began to parse and stopped waiting. */
function alreadyAnswered(): ParseError {
  return new ParseError(message('already_answered'));
}

/** A part's parameters by lower-case name, with one character for each byte. */
export type Disposition = ReadonlyMap<string, string>;

// Browsers leave backslashes as they are, while older tools put one before a quote.
const PARAMETER = /;\s*([\w*]+)\s*=\s*(?:"((?:\\"(?!\s*(?:;|$))|[^"])*)"?|([^;]*))/g;
// Not `trim`, which takes the byte A0 for a space although it ends many a UTF-8 character.
const PADDING = /(?<![ \t])[ \t]+$/;
const BROWSER_ESCAPES: Record<string, string> = { '%22': '"', '%0D': '\r', '%0A': '\n' };

function parseDisposition(header: string): Disposition {
  const parameters = new Map<string, string>();
  for (const [, name = '', inQuotes, bare = ''] of header.matchAll(PARAMETER)) {
    const value = inQuotes?.replace(/\\"|%22|%0D|%0A/g, (found) => BROWSER_ESCAPES[found] ?? '"');
    parameters.set(name.toLowerCase(), value ?? bare.replace(PADDING, ''));
  }
  return parameters;
}

export function fieldName(disposition: Disposition, decode: Decode): string {
  return decode(
    Buffer.from(disposition.get('name') ?? '', 'latin1'),
    message('subject_field_name'),
  );
}

/** The part's file name, from RFC 8187's `filename*` if it has one. */
export function fileName(disposition: Disposition, decode: Decode): string {
  const starred = disposition.get('filename*') ?? '';
  const extended = /^([\w-]*)'[\w-]*'(.*)$/.exec(starred);
  if (extended) {
    return decoderFor(extended[1])(percentDecode(extended[2]!), message('subject_file_name'));
  }
  const plain = disposition.get('filename');
  return decode(
    plain ? Buffer.from(plain, 'latin1') : percentDecode(starred),
    message('subject_file_name'),
  );
}
