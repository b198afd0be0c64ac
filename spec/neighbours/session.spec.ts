import { expect } from 'chai';
import { APIView } from 'koa-rest-framework';
import session from 'koa-session';
import supertest from 'supertest';
import { appOf } from '../support/app.js';

describe('a view behind koa-session', () => {
  class Basket extends APIView {
    initial(request) {
      request.session.visits = (request.session.visits ?? 0) + 1;
      return super.initial(request);
    }
    get(request) {
      return { visits: request.session.visits };
    }
    post(request) {
      if (request.data.fail) throw new Error('A bug.');
      return new Response('{}', { status: 201, headers: { 'Set-Cookie': 'theme=dark' } });
    }
    delete(request) {
      request.session = null;
    }
  }

  function browser() {
    const app = appOf();
    return supertest.agent(app.use(session({}, app)).use(Basket.asView()).callback());
  }

  for (const [status, sent] of [
    [201, '{}'],
    [400, '{'],
    [500, '{"fail":true}'],
  ]) {
    it(`saves the session on a ${status}`, async () => {
      const client = browser();
      await client.post('/').type('json').send(sent).expect(status);
      expect((await client.get('/')).body).to.eql({ visits: 2 });
    });
  }

  it("sends the handler's own cookie beside the session's", async () => {
    const { headers } = await browser().post('/').send({});
    const names = headers['set-cookie'].map((cookie) => cookie.split('=')[0]);
    expect(names).to.have.members(['theme', 'koa.sess', 'koa.sess.sig']);
  });

  it('ends the session when request.session is set to null', async () => {
    const client = browser();
    await client.get('/');
    await client.delete('/').expect(204);
    expect((await client.get('/')).body).to.eql({ visits: 1 });
  });
});
