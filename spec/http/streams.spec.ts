import { once } from 'node:events';
import { createReadStream } from 'node:fs';
import { PassThrough, Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import Koa3 from 'koa';
import { APIResponse, PermissionDenied } from 'koa-rest-framework';
import Koa2 from 'koa2';
import { clientOf, listen } from '../support/app.js';
import { watchProcess } from '../support/process.js';
import { viewOf } from '../support/views.js';

const missing = () => createReadStream(new URL('no-such-file', import.meta.url));
const closed = (stream) => stream.closed || new Promise((done) => stream.once('close', done));
const BAD_HEADER = { headers: { 'Content-Disposition': 'attachment; filename="报告.pdf"' } };

for (const [name, Koa] of Object.entries({ 'Koa 3': Koa3, 'Koa 2': Koa2 })) {
  describe(`a stream that a handler returns, on ${name}`, () => {
    const crashes = watchProcess();
    afterEach(() => expect(crashes).to.eql([]));

    function appWith(get, finalizeResponse = (_request, response) => response) {
      class View extends viewOf(get) {
        finalizeResponse = finalizeResponse;
      }
      const app = Object.assign(new Koa().use(View.asView()), { errors: [] });
      return app.on('error', (error) => app.errors.push(error));
    }

    it('is a 500 if it fails before it is sent', async () => {
      const stream = missing();
      const slow = async (_request, response) => (await closed(stream), response);
      stream.once('error', () => {});
      const client = clientOf(appWith(() => stream, slow));

      await client.get('/').expect(500).expect('Content-Type', /json/);

      expect(client.errors[0].code).to.equal('ENOENT');
    });

    it('may fail while finalizeResponse is at work, or after a bad header', async () => {
      const slow = async (_request, response) => (await sleep(30), response);
      await clientOf(appWith(missing, slow)).get('/').expect(500);

      let stream;
      const get = () => new APIResponse((stream = missing()), BAD_HEADER);
      await clientOf(appWith(get)).get('/').expect(500);
      await closed(stream);
    });

    const UNSENT = {
      'finalizeResponse replaces it': [() => new APIResponse('other'), 200],
      'finalizeResponse throws': [
        (_request, response) => {
          if (response.status === 200) throw new PermissionDenied();
        },
        403,
      ],
      'the status has no body': [
        (_request, { data }) => new APIResponse(data, { status: 304 }),
        304,
      ],
    };
    for (const [reason, [finalize, status]] of Object.entries(UNSENT)) {
      it(`is closed if ${reason}`, async () => {
        const stream = new PassThrough();
        await clientOf(appWith(() => stream, finalize))
          .get('/')
          .expect(status);
        await closed(stream);

        const cancelled = new PassThrough();
        const web = new ReadableStream({ cancel: () => void cancelled.destroy() });
        await clientOf(appWith(() => new Response(web), finalize))
          .get('/')
          .expect(status);
        await closed(cancelled);
      });
    }

    it('is closed if the client has left by then', async () => {
      const stream = new PassThrough();
      const leaving = new AbortController();
      const get = async ({ ctx }) => (leaving.abort(), await once(ctx.res, 'close'), stream);
      const { url, close } = await listen(appWith(get));

      await fetch(url, { signal: leaving.signal }).catch(() => {});

      await closed(stream);
      await close();
    });

    it('breaks the connection if it fails halfway', async () => {
      const stream = new PassThrough();
      const { url, close } = await listen(appWith(() => (stream.write('half'), stream)));
      const response = await fetch(url);

      stream.destroy(new Error('The disk is gone.'));

      expect(await response.text().catch(() => 'broken')).to.equal('broken');
      await close();
    });

    it('fails alone if it yields objects, and is sent if it yields text', async () => {
      const client = clientOf(appWith(() => Readable.from([{ id: 1 }])));
      const outcome = await client.get('/').then(
        ({ status }) => status,
        () => 'broken',
      );

      expect(outcome).to.be.oneOf([500, 'broken']);
      expect(client.errors[0].message).to.include('text or bytes');
      const { body } = await clientOf(appWith(() => Readable.from(['a', 'b'])))
        .get('/')
        .buffer();
      expect(String(body)).to.equal('ab');
    });
  });
}
