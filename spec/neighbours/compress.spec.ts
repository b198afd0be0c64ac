import { expect } from 'chai';
import compress from 'koa-compress';
import { APIResponse, APIView } from 'koa-rest-framework';
import { clientOf } from '../support/app.js';
import { servers, until } from '../support/bodies.js';

describe('a view behind koa-compress', () => {
  const serve = servers();
  class Notes extends APIView {
    post(request) {
      if (request.data.fail) throw new Error('A bug.');
      const [upload] = request.files.f ?? [];
      if (!upload) return request.data;
      return new APIResponse(upload.stream(), { headers: { 'Content-Type': 'text/plain' } });
    }
    delete() {}
  }

  async function start() {
    const { app, uploads } = await serve({}, compress({ threshold: 0 }), Notes.asView());
    const send = (method) => clientOf(app)[method]('/').set('Accept-Encoding', 'gzip');
    return { send, uploads };
  }

  for (const [status, sent, body] of [
    [200, '{"note":"é"}', { note: 'é' }],
    [400, '{', { code: 'parse_error' }],
    [500, '{"fail":true}', { code: 'error' }],
  ]) {
    it(`has its ${status} compressed`, async () => {
      const response = await (await start()).send('post').type('json').send(sent);
      expect(response).to.include({ status, type: 'application/json' });
      expect(response.headers).to.include({ 'content-encoding': 'gzip', vary: 'Accept-Encoding' });
      expect(response.body).to.include(body);
    });
  }

  it('has its 204 left empty', async () => {
    const response = await (await start()).send('delete');
    expect(response.status).to.equal(204);
    expect(response.headers).not.to.have.property('content-encoding');
  });

  it('can stream an upload back through it, and then deletes the file', async () => {
    const { send, uploads } = await start();
    const content = 'note '.repeat(1e5);
    const response = await send('post').attach('f', Buffer.from(content), 'notes.txt');
    expect(response.headers['content-encoding']).to.equal('gzip');
    expect(response.text).to.equal(content);
    await until(() => uploads().length === 0);
  });
});
