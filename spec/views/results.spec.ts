import { once } from 'node:events';
import { createReadStream } from 'node:fs';
import { Readable } from 'node:stream';
import { gzipSync } from 'node:zlib';
import { expect } from 'chai';
import { NotFound } from 'koa-rest-framework';
import { appClient, appOf, clientOf, listen } from '../support/app.js';
import { serve, viewOf } from '../support/views.js';

const get = (handler) => serve(viewOf(handler)).client.get('/');

describe('a handler that returns data', () => {
  const values = [
    ['an object', { a: 1 }, '{"a":1}'],
    ['null', null, 'null'],
    ['false', false, 'false'],
    ['zero', 0, '0'],
    ['empty text', '', '""'],
    ['text that looks like HTML', '<b>', '"<b>"'],
    ['a bigint', { id: 9007199254740993n }, '{"id":"9007199254740993"}'],
    ['a date', new Date(0), '"1970-01-01T00:00:00.000Z"'],
    ['a thenable', { then: (resolve) => resolve([1]) }, '[1]'],
    ['an object that looks like a response', { status: 404 }, '{"status":404}'],
  ];
  for (const [title, value, json] of values) {
    it(`answers 200 and JSON for ${title}`, async () => {
      await get(() => value)
        .expect('Content-Type', 'application/json; charset=utf-8')
        .expect(200, json);
    });
  }

  it('keeps a status that it set on ctx', async () => {
    await get(({ ctx }) => ((ctx.status = 201), null)).expect(201, 'null');
  });

  it('sends text as it is, once it has given it a type', async () => {
    await get(({ ctx }) => ((ctx.type = 'csv'), 'a,b'))
      .expect('Content-Type', /text\/csv/)
      .expect('a,b');
  });

  it('answers a JSON 500 for data that cannot be rendered', async () => {
    const circle = { inner: {} };
    circle.inner = circle;
    await get(() => circle)
      .expect(500)
      .expect('Content-Type', /json/);
  });
});

describe('a handler that returns an error', () => {
  it('is answered as if it had thrown it', async () => {
    await get(() => new NotFound('Gone.')).expect(404, { detail: 'Gone.', code: 'not_found' });
  });

  it("does not send an unexpected error's members", async () => {
    const { text } = await get(() => Object.assign(new Error(), { key: 'hunter2' })).expect(500);
    expect(text).not.to.include('hunter2');
  });
});

describe('a handler that returns nothing', () => {
  it('answers an empty 204', async () => {
    const { headers } = await get(() => {}).expect(204, '');
    expect(headers).not.to.have.property('content-type');
  });

  it("keeps its status, without Koa's text for it", async () => {
    await get(({ ctx }) => void (ctx.status = 202)).expect(202, '');
  });

  it('keeps a body that it set on ctx', async () => {
    await get(({ ctx }) => void (ctx.body = { a: 1 })).expect(200, { a: 1 });
    await get(({ ctx }) => void (ctx.body = 'plain')).expect(200, 'plain');
  });

  it('keeps a redirect', async () => {
    await get(({ ctx }) => ctx.redirect('/there'))
      .expect(302)
      .expect('Location', '/there');
  });

  it("may write to Node's response itself", async () => {
    await get(({ ctx }) => {
      ctx.respond = false;
      ctx.res.writeHead(200).end('by hand');
    }).expect(200, 'by hand');
  });
});

describe('a handler that returns bytes', () => {
  const sources = {
    'a Buffer': () => Buffer.from('abc'),
    'part of a Uint8Array': () => new TextEncoder().encode('-abc-').subarray(1, 4),
    'an ArrayBuffer': () => Uint8Array.of(97, 98, 99).buffer,
    "a stream of Node's": () => Readable.from(['a', 'bc']),
    'a web stream': () => new Blob(['abc']).stream(),
    'a Blob': () => new Blob(['abc']),
  };
  for (const [title, source] of Object.entries(sources)) {
    it(`sends ${title} unrendered`, async () => {
      const { body } = await get(source).expect('Content-Type', 'application/octet-stream');
      expect(String(body)).to.equal('abc');
    });
  }

  it('takes the type from ctx, or from a Blob', async () => {
    await get(({ ctx }) => ((ctx.type = 'png'), Buffer.of(1))).expect('Content-Type', 'image/png');
    await get(() => new Blob(['a'], { type: 'text/csv' })).expect('Content-Type', 'text/csv');
  });

  describe('from a file that is missing', () => {
    const missing = () => createReadStream(new URL('no-such-file', import.meta.url));

    it('does not end the process on HEAD, where nothing reads the stream', async () => {
      let closing;
      const View = viewOf(() => {
        const stream = missing();
        closing = new Promise((resolve) => stream.on('close', resolve));
        return stream;
      });

      await serve(View).client.head('/').expect(200);
      await closing;
    });

    it('tells the app, when it fails while upstream middleware is still at work', async () => {
      const slow = async (ctx, next) => {
        await next();
        await new Promise((resolve) => ctx.body.on('close', resolve));
      };
      const app = appOf(slow, viewOf(missing).asView());
      const reported = once(app, 'error');

      await clientOf(app)
        .get('/')
        .catch(() => {});

      expect((await reported)[0].code).to.equal('ENOENT');
    });
  });
});

describe('a handler that returns a web Response', () => {
  it('answers with its status, headers and body', async () => {
    await get(() => Response.json({ a: 1 }, { status: 201, headers: { 'X-Made': 'yes' } }))
      .expect('X-Made', 'yes')
      .expect(201, { a: 1 });
  });

  it('keeps the status of one that has no body', async () => {
    await get(() => Response.redirect('https://example.com/', 303)).expect(303, '');
  });

  it('keeps earlier cookies, and each of its own on a line', async () => {
    const { headers } = await get(({ ctx }) => {
      ctx.set('Set-Cookie', 'a=1');
      return new Response('', { headers: ['b=2', 'c=3'].map((each) => ['Set-Cookie', each]) });
    });
    expect(headers['set-cookie']).to.deep.equal(['a=1', 'b=2', 'c=3']);
  });

  it('passes on what fetch has inflated', async () => {
    const origin = await listen(
      appOf((ctx) => {
        ctx.set({ 'Content-Encoding': 'gzip', 'Content-Type': 'text/plain' });
        ctx.body = gzipSync('inflated');
      }),
    );
    try {
      await get(() => fetch(origin.url)).expect(200, 'inflated');
    } finally {
      await origin.close();
    }
  });
});

describe('a Content-Type that upstream middleware set', () => {
  it("does not let a handler's text out unrendered", async () => {
    const html = (ctx, next) => ((ctx.type = 'html'), next());
    const client = appClient(html, viewOf(() => '<b>').asView());

    await client.get('/').expect('Content-Type', /json/).expect('"<b>"');
  });
});
