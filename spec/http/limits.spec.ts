import { expect } from 'chai';
import { ImproperlyConfigured, restFramework } from 'koa-rest-framework';
import { clientOf } from '../support/app.js';
import {
  EchoView,
  FORM,
  JSON_TYPE,
  MULTIPART,
  bytes,
  field,
  file,
  multipart,
  servers,
} from '../support/bodies.js';

describe('the limits', () => {
  const serve = servers();
  const MIB = 1024 * 1024;
  const times = (count, item) => Array(count).fill(item);
  const string = (length) => `"${'x'.repeat(length - 2)}"`;
  const nested = (depth) => '['.repeat(depth) + ']'.repeat(depth);
  class Silent extends EchoView {
    post() {
      return {};
    }
  }

  // Each row sends `n` of what its limit counts.
  for (const [name, what, byDefault, status, send] of [
    ['bodyBytes', 'bytes of JSON', MIB, 413, ({ post }, n) => post(JSON_TYPE, string(n))],
    [
      'bodyBytes',
      'chunked bytes',
      MIB,
      413,
      ({ postPieces }, n) => postPieces(JSON_TYPE, [string(n)]),
    ],
    ['bodyBytes', 'bytes of a form', MIB, 413, ({ post }, n) => post(FORM, 'a'.repeat(n))],
    [
      'bodyBytes',
      'bytes in multipart fields',
      MIB,
      413,
      ({ post }, n) => post(MULTIPART, multipart(field('a', 'x'), field('b', 'x'.repeat(n - 1)))),
    ],
    ['jsonDepth', 'levels of arrays', 64, 400, ({ post }, n) => post(JSON_TYPE, nested(n))],
    [
      'jsonDepth',
      'levels of objects',
      64,
      400,
      ({ post }, n) => post(JSON_TYPE, `${'{"a":'.repeat(n)}1${'}'.repeat(n)}`),
    ],
    ['formFields', 'urlencoded fields', 1000, 413, ({ post }, n) => post(FORM, 'a=1&'.repeat(n))],
    [
      'formFields',
      'multipart fields',
      1000,
      413,
      ({ post }, n) => post(MULTIPART, multipart(...times(n, field('a', '1')))),
    ],
    [
      'files',
      'files',
      20,
      413,
      ({ post }, n) => post(MULTIPART, multipart(...times(n, file('f', 'f', 'x')))),
    ],
    [
      'fileBytes',
      'bytes in a file',
      25 * MIB,
      413,
      ({ post }, n) => post(MULTIPART, multipart(file('f', 'f', Buffer.alloc(n)))),
    ],
    [
      'queryParams',
      'query parameters',
      256,
      400,
      ({ app }, n) => clientOf(app).get(`/?${'a&'.repeat(n)}`),
    ],
    [
      'acceptEntries',
      'Accept entries',
      64,
      400,
      ({ app }, n) => clientOf(app).get('/').set('Accept', times(n, '*/*').join()),
    ],
  ]) {
    for (const [most, limits, source] of [
      [byDefault, {}, 'by default'],
      [3, { [name]: 3 }, `under ${name}: 3`],
    ]) {
      it(`take ${most} ${what} ${source}, and answer one more with a ${status} that gives the limit`, async () => {
        const served = await serve({ limits }, Silent.asView());
        expect((await send(served, most)).status).to.equal(200);
        const refusal = await send(served, most + 1);
        expect(refusal.status).to.equal(status);
        expect(refusal.body.detail).to.match(new RegExp(`limit of ${most}\\b`));
        expect(served.uploads()).to.eql([]);
      });
    }
  }

  it('answer a 5 MB upload to a 1 MB limit with a 413 that fetch can read', async () => {
    const { url } = await serve({ limits: { fileBytes: MIB } });
    const body = new FormData();
    body.append('f', new Blob([Buffer.alloc(5 * MIB)]), 'large');
    const response = await fetch(url, { method: 'POST', body });
    expect(response.status).to.equal(413);
    expect(await response.json()).to.eql({
      detail: 'A file is larger than the limit of 1048576 bytes.',
      code: 'payload_too_large',
    });
  });

  it('do not count files as body bytes', async () => {
    const { post } = await serve({ limits: { bodyBytes: 10 } }, Silent.asView());
    expect(
      (await post(MULTIPART, multipart(file('f', 'f', Buffer.alloc(3 * MIB))))).status,
    ).to.equal(200);
  });

  for (const [what, make] of Object.entries({
    'a preamble': () => bytes(Buffer.alloc(2 * MIB), multipart()),
    'an epilogue': () => bytes(multipart(), Buffer.alloc(2 * MIB)),
    'blank file inputs': () => multipart(...times(300, file('f'.repeat(7000), '', ''))),
    'white space in base64': () =>
      multipart(file('f', 'f', ' '.repeat(2 * MIB), 'Content-Transfer-Encoding: base64')),
  })) {
    it(`stop ${what} from filling a multipart body without end`, async () => {
      const { post } = await serve({ limits: { bodyBytes: 10 } });
      expect((await post(MULTIPART, make())).status).to.equal(413);
    });
  }

  it('never let JSON be deeper than the stack can bear', async () => {
    const { post } = await serve({ limits: { jsonDepth: 1e6 } });
    expect((await post(JSON_TYPE, nested(1000))).status).to.equal(200);
    for (const text of [nested(1e5), '['.repeat(1e5)]) {
      expect((await post(JSON_TYPE, text)).body.detail).to.include('limit of 1000.');
    }
  });

  it("of a view replace the app's one by one", async () => {
    class Roomy extends EchoView {
      static limits = { bodyBytes: 20 };
    }
    const { post } = await serve({ limits: { bodyBytes: 5, jsonDepth: 1 } }, Roomy.asView());
    expect((await post(JSON_TYPE, string(20))).status).to.equal(200);
    expect((await post(JSON_TYPE, nested(2))).status).to.equal(400);
  });

  it('can be set in asView()', async () => {
    const { post } = await serve({}, EchoView.asView({ limits: { bodyBytes: 5 } }));
    expect((await post(JSON_TYPE, string(6))).status).to.equal(413);
  });

  it('of a class stay in force when asView() names another', async () => {
    class Tight extends EchoView {
      static limits = { bodyBytes: 5 };
    }
    const { post } = await serve({}, Tight.asView({ limits: { jsonDepth: 3 } }));
    expect((await post(JSON_TYPE, string(6))).status).to.equal(413);
  });

  for (const limits of [{ bodyBytes: '1mb' }, { jsonDepth: 0 }, { files: -1 }, { fileSize: 1 }]) {
    it(`refuse ${JSON.stringify(limits)} at start-up`, () => {
      expect(() => restFramework({ limits })).to.throw(
        ImproperlyConfigured,
        Object.keys(limits)[0],
      );
    });
  }
});
