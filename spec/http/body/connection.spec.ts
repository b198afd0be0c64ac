import { gzipSync } from 'node:zlib';
import { expect } from 'chai';
import { BasePermission } from 'koa-rest-framework';
import {
  EchoView,
  FORM,
  JSON_TYPE,
  MULTIPART,
  bytes,
  chunk,
  field,
  file,
  head,
  multipart,
  servers,
  until,
} from '../../support/bodies.js';

describe('a body and its connection', () => {
  const serve = servers();
  const limits = { bodyBytes: 1000, fileBytes: 1000 };
  const GZIP = { 'Content-Encoding': 'gzip' };
  // More than the buffers of a loopback connection hold, so a server that stops reading shows.
  const filler = Buffer.alloc(16e6, 'x');

  const REFUSALS = {
    'a body that is too large': [413, JSON_TYPE, () => filler],
    'a file that is too large': [413, MULTIPART, () => multipart(file('f', 'f', filler))],
    'a malformed part': [400, MULTIPART, () => multipart(field('a', filler, 'oops'))],
    'corrupt gzip': [400, JSON_TYPE, () => filler, GZIP],
    'gzip that is too large': [413, JSON_TYPE, () => gzipSync(filler, { level: 0 }), GZIP],
    'an unknown type': [415, 'image/png', () => filler],
  };

  for (const [what, [status, type, make, headers]] of Object.entries(REFUSALS)) {
    describe(`after ${what}`, () => {
      it('answers while the client is still sending', async () => {
        const client = await (await serve({ limits })).open();
        await client.write(head(type, undefined, headers), chunk(make().subarray(0, 5000)));
        expect((await client.answer()).status).to.equal(status);
      });

      it('serves the next request on the same connection', async () => {
        const client = await (await serve({ limits })).open();
        const body = make();
        await client.write(head(type, body.length, headers), body, head(FORM, 3), 'a=1');
        expect((await client.answer()).status).to.equal(status);
        expect((await client.answer()).body.data).to.eql({ a: '1' });
      });

      it('lets a client that sent "Connection: close" finish, and read the answer', async () => {
        const client = await (await serve({ limits })).open();
        const body = make();
        client.socket.pause();
        await client.write(head(type, body.length, { ...headers, Connection: 'close' }), body);
        client.socket.resume();
        expect((await client.answer()).status).to.equal(status);
        await until(() => client.socket.readableEnded);
      });
    });
  }

  it('closes its side once a refused client that sent "Connection: close" has finished', async () => {
    let socket;
    const spy = (ctx, next) => ((socket = ctx.socket), next());
    const client = await (await serve({ limits }, spy, EchoView.asView())).open();
    await client.write(head(JSON_TYPE, 2000, { Connection: 'close' }));
    expect((await client.answer()).status).to.equal(413);
    await client.write('x'.repeat(2000));
    await until(() => socket.destroyed);
  });

  it('refuses by Content-Length before any of the body has come', async () => {
    const { exchange } = await serve();
    expect((await exchange(head(JSON_TYPE, 5e9))).status).to.equal(413);
  });

  it('reads a body that waits for 100 Continue', async () => {
    const client = await (await serve()).open();
    await client.write(head(FORM, 3, { Expect: '100-continue' }));
    expect((await client.answer()).status).to.equal(100);
    await client.write('a=1');
    expect((await client.answer()).body.data).to.eql({ a: '1' });
  });

  const UNFINISHED = {
    JSON: bytes(head(JSON_TYPE, 100), '{"a":'),
    'a chunked form': bytes(head(FORM), chunk('a=1')),
    'a chunked body with no chunk yet': head(FORM),
    gzip: bytes(head(FORM, 100, GZIP), gzipSync('a=1').subarray(0, 15)),
    'an upload': bytes(head(MULTIPART, 1e6), file('f', 'f', 'x'.repeat(1000))),
    'an upload, after its last boundary': bytes(
      head(MULTIPART),
      chunk(multipart(file('f', 'f', 'x'))),
    ),
  };

  for (const [what, start] of Object.entries(UNFINISHED)) {
    for (const when of ['during', 'before']) {
      it(`runs no handler and leaves nothing if the client leaves ${when} the reading of ${what}`, async () => {
        let req;
        class Slow extends BasePermission {
          async hasPermission(request) {
            req = request.req;
            if (when === 'before') await until(() => req.destroyed);
            return true;
          }
        }
        const { open, finished, uploads } = await serve({ permissions: [Slow] });
        const client = await open();
        await client.write(start);
        await until(() => req);
        if (when === 'during' && what.includes('upload')) await until(() => uploads().length > 0);

        client.socket.destroy();

        await until(() => finished.length > 0);
        expect(finished).to.eql([400]);
        expect(uploads()).to.eql([]);
      });
    }
  }
});
