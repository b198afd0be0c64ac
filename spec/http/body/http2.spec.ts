import { once } from 'node:events';
import { connect, createServer } from 'node:http2';
import { json } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { expect } from 'chai';
import { BasePermission } from 'koa-rest-framework';
import {
  FORM,
  JSON_TYPE,
  MULTIPART,
  field,
  file,
  multipart,
  servers,
  until,
} from '../../support/bodies.js';

describe('a body over HTTP/2', () => {
  let stop;
  afterEach(() => stop());
  const serve = servers();

  async function serveHttp2(settings = {}) {
    const served = await serve(settings);
    const server = createServer(served.app.callback()).listen(0, '127.0.0.1');
    await once(server, 'listening');
    const session = connect(`http://127.0.0.1:${server.address().port}`);
    stop = async () => {
      session.destroy();
      await new Promise((resolve) => server.close(resolve));
    };

    const start = (type, headers = {}, options = {}) =>
      session.request({ ':method': 'POST', 'content-type': type, ...headers }, options);
    async function answer(stream) {
      const [headers] = await once(stream, 'response');
      return {
        status: headers[':status'],
        body: await json(stream.iterator({ destroyOnReturn: false })),
      };
    }
    const post = (type, body, headers = {}) => answer(start(type, headers).end(body));
    return { ...served, session, start, answer, post };
  }

  it('is read with a Content-Length or without one', async () => {
    const { post } = await serveHttp2();
    expect((await post(JSON_TYPE, '[1]', { 'content-length': 3 })).body.data).to.eql([1]);
    expect((await post(JSON_TYPE, '[1]')).body.data).to.eql([1]);
  });

  it('is empty data if the stream ends with nothing, whatever the type', async () => {
    const { post, start, answer } = await serveHttp2();
    expect((await post('image/png', '')).body.data).to.eql({});
    expect((await answer(start('image/png', {}, { endStream: true }))).body.data).to.eql({});
  });

  it('may be compressed, and hold files', async () => {
    const { post, uploads } = await serveHttp2();
    const form = gzipSync(multipart(field('a', '1'), file('f', 'f', 'x'.repeat(3e5))));
    const { body } = await post(MULTIPART, form, { 'content-encoding': 'gzip' });
    expect(body.data).to.eql({ a: '1' });
    expect(body.files[0].size).to.equal(3e5);
    expect(uploads()).to.eql([]);
  });

  it('is refused past a limit, and the connection serves on', async () => {
    const { post, app } = await serveHttp2({ limits: { bodyBytes: 1000, fileBytes: 1000 } });
    const large = 'x'.repeat(1e6);
    expect((await post(JSON_TYPE, large)).status).to.equal(413);
    expect((await post(MULTIPART, multipart(file('f', 'f', large)))).status).to.equal(413);
    expect((await post(FORM, 'a=1')).body.data).to.eql({ a: '1' });
    expect(app.errors).to.eql([]);
  });

  const UNFINISHED = {
    'a form': [FORM, 'a=1'],
    'a form of known length': [FORM, 'a=1', { 'content-length': 100 }],
    'a body with no bytes yet': [FORM, ''],
    'a form whose gzip is complete': [FORM, gzipSync('a=1'), { 'content-encoding': 'gzip' }],
    'an upload': [MULTIPART, file('f', 'f', 'x'.repeat(1000))],
  };

  for (const [what, [type, beginning, headers]] of Object.entries(UNFINISHED)) {
    for (const when of ['during', 'before']) {
      for (const ending of ['stream', 'connection']) {
        it(`runs no handler if the ${ending} is dropped ${when} the reading of ${what}`, async () => {
          let req;
          class Slow extends BasePermission {
            async hasPermission(request) {
              req = request.req;
              if (when === 'before') await until(() => req.stream.destroyed);
              return true;
            }
          }
          const { start, session, finished, uploads, app } = await serveHttp2({
            permissions: [Slow],
          });
          const stream = start(type, headers).on('error', () => {});
          stream.write(beginning);
          await until(() => req);

          (ending === 'stream' ? stream : session).destroy();

          await until(() => finished.length > 0);
          expect(finished).to.eql([400]);
          expect(uploads()).to.eql([]);
          expect(app.errors).to.eql([]);
        });
      }
    }
  }
});
