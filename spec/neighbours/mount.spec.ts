import { expect } from 'chai';
import mount from 'koa-mount';
import { APIView } from 'koa-rest-framework';
import { apiOf, appClient, appOf, clientOf } from '../support/app.js';

describe('a view under koa-mount', () => {
  class Echo extends APIView {
    post(request) {
      if (request.data.fail) throw new Error('A bug.');
      return { path: request.path, query: request.queryParams, data: request.data };
    }
  }

  it('sees the path below the mount, the query and the body', async () => {
    const client = appClient(mount('/api', Echo.asView()));
    const { body } = await client.post('/api/books?q=caf%C3%A9&q=100%25').send({ a: 1 });
    expect(body).to.eql({ path: '/books', query: { q: ['café', '100%'] }, data: { a: 1 } });
  });

  it('answers errors as JSON, and tells the outer app of the unexpected ones', async () => {
    const outer = appOf(mount('/api', appOf(Echo.asView())));
    const client = clientOf(outer);
    expect((await client.post('/api').type('json').send('{')).body.code).to.equal('parse_error');
    expect(await client.post('/api').send({ fail: true })).to.include({
      status: 500,
      type: 'application/json',
    });
    expect(outer.errors.map(({ message }) => message)).to.eql(['A bug.']);
  });

  it('is held to the limits of its own app, and not to those of one beside it', async () => {
    const strict = apiOf({ limits: { bodyBytes: 5 } }, Echo.asView());
    const client = appClient(mount('/strict', strict), mount('/plain', appOf(Echo.asView())));
    expect((await client.post('/strict').send({ a: 1 })).status).to.equal(413);
    expect((await client.post('/plain').send({ a: 1 })).status).to.equal(200);
  });
});
