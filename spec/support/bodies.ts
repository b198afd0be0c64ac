// What the specs of request bodies share: a view that shows what it was given, multipart bodies
// written byte by byte, and a client that can stop, stall or leave at any point.

import { once } from 'node:events';
import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { connect } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { APIView, restFramework } from 'koa-rest-framework';
import { appOf, listen } from './app.js';

export const JSON_TYPE = 'application/json';
export const FORM = 'application/x-www-form-urlencoded';
export const MULTIPART = 'multipart/form-data; boundary=edge';

/** Answers with the data, and with each file's content as one character for each byte. */
export class EchoView extends APIView {
  get(request) {
    return { query: request.queryParams };
  }

  async post(request) {
    const files = [];
    for (const field in request.files) {
      for (const file of request.files[field]) {
        const content = (await file.bytes()).toString('latin1');
        files.push({ field, name: file.name, type: file.type, size: file.size, content });
      }
    }
    return { data: request.data, files };
  }

  delete(request) {
    return this.post(request);
  }
}

/** Joins text, as UTF-8, with buffers and lists of bytes. */
export const bytes = (...pieces) => Buffer.concat(pieces.map((piece) => Buffer.from(piece)));

/** A part under the boundary of MULTIPART. `disposition` is what follows `form-data; `. */
export function part(disposition, content, ...headers) {
  const rest = headers.map((header) => `\r\n${header}`).join('');
  const start = '--edge\r\nContent-Disposition: form-data; ';
  return bytes(start, disposition, rest, '\r\n\r\n', content, '\r\n');
}

export const field = (name, value, ...headers) => part(`name="${name}"`, value, ...headers);

export const file = (name, fileName, content, ...headers) =>
  part(`name="${name}"; filename="${fileName}"`, content, ...headers);

export const multipart = (...parts) => bytes(...parts, '--edge--\r\n');

/** Waits for a condition. Mocha's timeout is the deadline; this one only lets the process end. */
export async function until(condition) {
  for (let tries = 0; !condition(); tries++) {
    if (tries === 3000) throw new Error(`It never came true that ${condition}`);
    await sleep(5);
  }
}

/** The head of a POST. Without a length, the body is chunked. */
export function head(type, length?, headers = {}) {
  const framing =
    length === undefined ? { 'Transfer-Encoding': 'chunked' } : { 'Content-Length': length };
  const all = { Host: 'localhost', ...(type && { 'Content-Type': type }), ...framing, ...headers };
  const lines = Object.entries(all).map(([name, value]) => `${name}: ${value}\r\n`);
  return `POST / HTTP/1.1\r\n${lines.join('')}\r\n`;
}

export const chunk = (piece) => bytes(`${bytes(piece).length.toString(16)}\r\n`, piece, '\r\n');

/** A chunked body. Node hands the server each piece by itself, however they travel. */
export const chunked = (pieces) =>
  Buffer.concat([...pieces.filter((piece) => piece.length > 0).map(chunk), bytes('0\r\n\r\n')]);

/** A raw connection that reads answers, which must have a length, one after another. */
async function connection(port) {
  const socket = connect({ port, host: '127.0.0.1', noDelay: true, allowHalfOpen: true });
  await once(socket, 'connect');
  let received = Buffer.alloc(0);
  let isOver = false;
  let wake = () => {};
  socket.on('data', (data) => {
    received = Buffer.concat([received, data]);
    wake();
  });
  for (const event of ['end', 'error']) {
    socket.on(event, () => {
      isOver = true;
      wake();
    });
  }

  const write = (...pieces) =>
    new Promise<void>((resolve, reject) => {
      socket.write(bytes(...pieces), (error) => (error ? reject(error) : resolve()));
    });

  async function answer() {
    for (;;) {
      const start = received.indexOf('\r\n\r\n') + 4;
      const top = received.toString('latin1', 0, start);
      const end = start + Number(/^content-length: (\d+)/im.exec(top)?.[1] ?? 0);
      if (start >= 4 && received.length >= end) {
        const text = received.toString('utf8', start, end);
        received = received.subarray(end);
        const body = /^content-type: .*json/im.test(top) ? JSON.parse(text) : text;
        return { status: Number(top.split(' ')[1]), body };
      }
      if (isOver) throw new Error('The connection ended without an answer.');
      await new Promise<void>((resolve) => (wake = resolve));
    }
  }
  return { socket, write, answer };
}

/**
 * Call it in a `describe`. It gives a function that serves middleware, EchoView by default, under
 * the given settings and with an upload folder of its own, until the end of the spec.
 */
export function servers() {
  const cleanups = [];
  afterEach(async () => {
    for (const cleanup of cleanups.splice(0).reverse()) await cleanup();
  });

  return async function serve(settings = {}, ...middleware) {
    const uploadDir = mkdtempSync(join(tmpdir(), 'uploads-spec-'));
    cleanups.push(() => rmSync(uploadDir, { recursive: true, force: true }));

    /** The status of each request that has come back up the middleware. */
    const finished = [];
    const watch = (ctx, next) => next().finally(() => finished.push(ctx.status));
    const views = middleware.length > 0 ? middleware : [EchoView.asView()];
    const app = appOf(watch, restFramework({ uploadDir, ...settings }), ...views);
    const { port, url, close } = await listen(app);
    cleanups.push(close);

    async function open() {
      const client = await connection(port);
      cleanups.push(() => client.socket.destroy());
      return client;
    }

    async function exchange(...pieces) {
      const client = await connection(port);
      try {
        await client.write(...pieces);
        return await client.answer();
      } finally {
        client.socket.destroy();
      }
    }

    return {
      ...{ app, url, uploadDir, finished, open, exchange },
      uploads: () => readdirSync(uploadDir),
      post: (type, body, headers = {}) => exchange(head(type, bytes(body).length, headers), body),
      postPieces: (type, pieces, headers = {}) =>
        exchange(head(type, undefined, headers), chunked(pieces)),
    };
  };
}
