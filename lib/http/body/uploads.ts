import { randomUUID } from 'node:crypto';
import { type ReadStream, type WriteStream, createReadStream, createWriteStream } from 'node:fs';
import { copyFile, readFile, rename, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { type MediaType, parseMediaType } from '../media-type.js';

/** Uploaded files by the name of their form field, in the order in which they were sent. */
export type UploadedFiles = Record<string, UploadedFile[] | undefined>;

/** A file from a multipart body. It is deleted when the request ends, unless it has been moved. */
export class UploadedFile {
  #path: string;

  /** @internal */
  constructor(
    path: string,
    /** The client's name for the file, without any folder. Do not trust it further than that. */
    readonly name: string,
    /** The media type that the client declared. */
    readonly type: string,
    /** In bytes. */
    readonly size: number,
  ) {
    this.#path = path;
  }

  /** Where the file is now. */
  get path(): string {
    return this.#path;
  }

  /** Reads the whole file into memory. */
  bytes(): Promise<Buffer> {
    return readFile(this.#path);
  }

  /** Opens the file. A handler may return the stream: the file lasts until it is sent. */
  stream(): ReadStream {
    return createReadStream(this.#path);
  }

  /** Keeps the file, at a path of your choosing. */
  async moveTo(destination: string): Promise<void> {
    try {
      await rename(this.#path, destination);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'EXDEV') throw error;
      await copyFile(this.#path, destination);
      await rm(this.#path);
    }
    this.#path = destination;
  }
}

/** The temporary files of one request. */
export class TemporaryFiles {
  readonly #writers: WriteStream[] = [];
  #isDiscarded = false;

  constructor(private readonly folder: string) {}

  /** Starts a file that only this process's user can read. Returns null once they are discarded. */
  create(): WriteStream | null {
    if (this.#isDiscarded) return null;
    const path = join(this.folder, `upload-${randomUUID()}`);
    const writer = createWriteStream(path, { flags: 'wx', mode: 0o600 });
    this.#writers.push(writer);
    return writer;
  }

  /** Resolves once every file is written or has failed. */
  async closed(): Promise<void> {
    const open = this.#writers.filter((writer) => !writer.closed);
    await Promise.all(
      open.map((writer) => new Promise<void>((done) => writer.once('close', done))),
    );
  }

  /** Deletes the files that are still where they were written. */
  async discard(): Promise<void> {
    this.#isDiscarded = true;
    for (const writer of this.#writers) writer.destroy();
    // A file that is still being opened would appear after it had been deleted.
    await this.closed();
    await Promise.all(this.#writers.map((writer) => rm(writer.path, { force: true })));
  }
}

/** The last part of a client's file name, with nothing in it that names a folder. */
export function baseName(name: string): string {
  const last = name.slice(Math.max(name.lastIndexOf('/'), name.lastIndexOf('\\')) + 1);
  const printable = last.replace(/\p{Cc}/gu, '');
  return printable === '.' || printable === '..' ? '' : printable;
}

export function fileType(declared: MediaType): string {
  return declared.type || 'application/octet-stream';
}

/** What koa-body leaves in `ctx.request.files` when it has parsed the body upstream. */
type UpstreamFiles = Record<string, UpstreamFile | UpstreamFile[]>;

interface UpstreamFile {
  filepath?: string;
  originalFilename: string | null;
  mimetype: string | null;
  size: number;
}

/** Presents an upstream parser's files as ours. Deleting them is left to that parser. */
export function adoptFiles(upstream: unknown): UploadedFiles {
  const files = Object.create(null) as UploadedFiles;
  for (const [field, sent] of Object.entries((upstream ?? {}) as UpstreamFiles)) {
    for (const { filepath, originalFilename, mimetype, size } of [sent].flat()) {
      // Other middleware keeps files in other shapes, which stay where it put them.
      if (typeof filepath !== 'string') continue;
      const isBlankInput = !originalFilename && size === 0;
      if (isBlankInput) continue;
      const name = baseName(originalFilename ?? '');
      const type = fileType(parseMediaType(mimetype ?? ''));
      (files[field] ??= []).push(new UploadedFile(filepath, name, type, size));
    }
  }
  return files;
}
