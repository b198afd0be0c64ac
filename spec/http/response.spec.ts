import { STATUS_CODES } from 'node:http';
import { expect } from 'chai';
import { APIResponse, ImproperlyConfigured, status } from 'koa-rest-framework';
import { serve, viewOf } from '../support/views.js';

const get = (handler) => serve(viewOf(handler)).client.get('/');
const answer = (data?, options?) => get(() => new APIResponse(data, options));

describe('APIResponse', () => {
  it('is 200 with data, null included, and 204 without', async () => {
    await answer({ a: 1 }).expect(200, { a: 1 });
    await answer(null).expect(200, 'null');
    await answer().expect(204, '');
  });

  it('sends its status and headers', async () => {
    await answer([], { status: 201, headers: { Location: '/a' } })
      .expect('Location', '/a')
      .expect(201, []);
  });

  it("sends no body, not Koa's text, for a status with no data", async () => {
    await answer(undefined, { status: 201 }).expect(201, '');
    await answer(undefined, { status: 404 }).expect(404, '');
  });

  it('drops data under a status that cannot have a body', async () => {
    await answer({ a: 1 }, { status: 204 }).expect(204, '');
    await answer({ a: 1 }, { status: 304 }).expect(304, '');
  });

  it('replaces the status and body that the handler had put on ctx', async () => {
    const after = (body, data?) =>
      get(({ ctx }) => (Object.assign(ctx, { body, status: 202 }), new APIResponse(data)));

    await after({ old: true }, [1]).expect(200, [1]);
    await after({ old: true }).expect(204, '');
    await after(null, null).expect(200, 'null');
  });

  it('labels rendered data with its own Content-Type', async () => {
    const headers = { 'content-type': 'application/hal+json' };
    await answer({ a: 1 }, { headers }).expect('Content-Type', 'application/hal+json');
  });

  it('sends text as it is under its own Content-Type', async () => {
    await answer('a,b', { headers: { 'Content-Type': 'text/csv' } }).expect(200, 'a,b');
  });

  it('adds to Set-Cookie and Link, and replaces other headers', async () => {
    const { headers } = await get(({ ctx }) => {
      ctx.set({ 'Set-Cookie': 'a=1', Link: '</a>', 'X-Tag': 'old' });
      return new APIResponse(1, {
        headers: { 'Set-Cookie': ['b=2'], Link: '</b>', 'X-Tag': 'new' },
      });
    });

    expect(headers['set-cookie']).to.deep.equal(['a=1', 'b=2']);
    expect(headers).to.include({ link: '</a>, </b>', 'x-tag': 'new' });
  });

  it('is a JSON 500 with a status or a header that HTTP cannot carry', async () => {
    for (const options of [{ status: 42 }, { headers: { 'X-A': 'b\r\nX-Injected: 1' } }]) {
      const { headers } = await answer(1, options).expect(500).expect('Content-Type', /json/);
      expect(headers).not.to.have.property('x-injected');
    }
  });

  it('refuses options that it would otherwise ignore', () => {
    for (const options of [201, { statusCode: 201 }, { headers: new Headers({ a: 'b' }) }]) {
      expect(() => new APIResponse(1, options)).to.throw(ImproperlyConfigured);
    }
  });
});

describe('status', () => {
  it("names each code by its number and Node's phrase for it", () => {
    const nameOf = (code) =>
      `HTTP_${code}_${STATUS_CODES[code]!.toUpperCase().replace(/\W/g, '_')}`;
    expect(Object.values(status).map(nameOf)).to.deep.equal(Object.keys(status));
    expect(status.HTTP_429_TOO_MANY_REQUESTS).to.equal(429);
  });
});
