import { once } from 'node:events';
import { runInNewContext } from 'node:vm';
import { expect } from 'chai';
import { APIException, JSONRenderer } from 'koa-rest-framework';
import { serve, viewOf } from '../support/views.js';

const OPAQUE = { detail: APIException.defaultDetail, code: 'error' };

describe('an unexpected error', () => {
  const faults = {
    'a bug': new TypeError('secret'),
    "an HTTP client's error": Object.assign(new Error('secret'), {
      status: 404,
      headers: { a: 1 },
    }),
  };
  for (const [title, fault] of Object.entries(faults)) {
    it(`is a JSON 500 that reveals nothing, and is emitted once, for ${title}`, async () => {
      const { app, client } = serve(viewOf(() => Promise.reject(fault)));

      const { headers } = await client.get('/').expect(500, OPAQUE);

      expect(headers).not.to.have.property('a');
      expect(app.errors).to.have.ordered.members([fault]);
    });
  }

  it('reaches the app as it is when it comes from another realm, thrown or returned', async () => {
    const fault = runInNewContext('new Error("secret")');
    for (const handler of [() => Promise.reject(fault), () => fault]) {
      const { app, client } = serve(viewOf(handler));

      await client.get('/').expect(500, OPAQUE);
      expect(app.errors).to.have.ordered.members([fault]);
    }
  });

  it('is left on the response for a request logger', async () => {
    const { app, client } = serve(viewOf(() => JSON.parse('{')));
    const [[error, ctx]] = await Promise.all([once(app, 'error'), client.get('/')]);

    expect(ctx.res.err).to.equal(error);
  });

  for (const thrown of ['text', null, undefined, { status: 400 }]) {
    it(`is wrapped in an Error for the app when it is ${JSON.stringify(thrown)}`, async () => {
      const { app, client } = serve(viewOf(() => Promise.reject(thrown)));

      await client.get('/').expect(500, OPAQUE);
      expect(app.errors[0]).to.be.instanceOf(Error).and.to.have.property('cause', thrown);
    });
  }

  it('is emitted with the context of its request', async () => {
    const { app, client } = serve(viewOf(() => JSON.parse('{')));
    const [[, ctx]] = await Promise.all([once(app, 'error'), client.get('/where')]);

    expect(ctx.path).to.equal('/where');
  });

  const failingAfter = (headers) => {
    const View = viewOf(({ ctx }) => {
      ctx.body = 'half a report';
      ctx.set(headers);
      throw new Error('failed');
    });
    return serve(View).client.get('/').expect(500, OPAQUE);
  };

  it('drops what the handler had said of its body, and keeps its cookies', async () => {
    const ofBody = {
      'content-disposition': 'attachment',
      'content-encoding': 'gzip',
      'content-range': 'bytes 0-1/2',
      etag: '"a"',
    };
    const { headers } = await failingAfter({ ...ofBody, 'set-cookie': 'a=1' });

    expect(headers).not.to.have.any.keys(Object.keys(ofBody));
    expect(headers['set-cookie']).to.deep.equal(['a=1']);
  });

  it('drops a leave to cache, and keeps a ban on it', async () => {
    const expires = 'Fri, 01 Jan 2100 00:00:00 GMT';
    const cacheable = await failingAfter({ 'cache-control': 'public, max-age=600', expires });

    expect(cacheable.headers).not.to.have.any.keys('cache-control', 'expires');
    await failingAfter({ 'cache-control': 'no-store' }).expect('Cache-Control', 'no-store');
  });

  it('is answered in JSON when the renderer itself is what fails', async () => {
    class BrokenRenderer extends JSONRenderer {
      override mediaType = 'text/csv';
      override render = () => Promise.reject(new Error('broken'));
    }
    const View = viewOf(() => 1);
    const { app, client } = serve(View, { renderers: [BrokenRenderer] });

    await client.get('/').expect('Content-Type', /json/).expect(500, OPAQUE);
    expect(app.errors[0].message).to.equal('broken');
  });

  it('breaks the connection once the headers have gone', async () => {
    const View = viewOf(({ ctx }) => {
      ctx.res.writeHead(200).write('half');
      throw new Error('too late');
    });
    const { app, client } = serve(View);

    const outcome = await client.get('/').catch((error) => error);

    expect(outcome.code).to.equal('ECONNRESET');
    expect(app.errors[0].message).to.equal('too late');
  });
});

describe('ctx.throw with a 5xx', () => {
  const headers = { 'Retry-After': '5' };
  const cases = [
    [500, false, OPAQUE],
    [502, false, { detail: 'Bad Gateway', code: 'bad_gateway' }],
    [503, true, { detail: 'why', code: 'service_unavailable' }],
  ];
  for (const [status, expose, body] of cases) {
    it(`keeps ${status} and its headers, and ${expose ? 'shows' : 'hides'} its message`, async () => {
      const View = viewOf(({ ctx }) => ctx.throw(status, 'why', { expose, headers }));
      const { app, client } = serve(View);

      await client.get('/').expect(status, body).expect('Retry-After', '5');
      expect(app.errors.map(({ message }) => message)).to.eql(['why']);
    });
  }

  it("is not mistaken for an HTTP client's error", async () => {
    const fault = Object.assign(new Error('secret'), { status: 503, statusCode: 503, headers });
    const { client } = serve(viewOf(() => Promise.reject(fault)));

    const response = await client.get('/').expect(500, OPAQUE);
    expect(response.headers).not.to.have.property('retry-after');
  });
});
