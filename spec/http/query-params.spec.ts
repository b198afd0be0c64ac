import { expect } from 'chai';
import { clientOf } from '../support/app.js';
import { serve, viewOf } from '../support/views.js';

describe('request.queryParams', () => {
  const { client } = serve(viewOf((request) => request.queryParams));
  const queries = [
    ['gives text for one value and a list for several', 'a=1&b=2&b=3', { a: '1', b: ['2', '3'] }],
    ['gives empty text for a name with no value', 'a&b=&&', { a: '', b: '' }],
    ['decodes plus signs and UTF-8', 'a+b=%C3%A9+%2B', { 'a b': 'é +' }],
    ['keeps names flat', 'a%5Bb%5D=1&c.d=2', { 'a[b]': '1', 'c.d': '2' }],
    ['splits at the first equals sign', 'a=b=c?', { a: 'b=c?' }],
    ['keeps a percent sign that starts no escape', 'a=100%25%zz', { a: '100%%zz' }],
  ] as const;
  for (const [title, query, values] of queries) {
    it(title, async () => {
      await client.get(`/?${query}`).expect(200, values);
    });
  }

  it('inherits no names', async () => {
    const View = viewOf(({ queryParams }) => [typeof queryParams.valueOf, queryParams.constructor]);
    await serve(View).client.get('/?constructor=a').expect(['undefined', 'a']);
  });

  it('refuses __proto__, and bytes that are not UTF-8', async () => {
    await client.get('/?__proto__=a').expect(400);
    await client.get('/?a=%FF').expect(400);
  });

  it('takes as many parameters as the limit, and names it past that', async () => {
    await client.get(`/?${'a&'.repeat(256)}`).expect(200);
    const { body } = await client.get(`/?${'a&'.repeat(257)}`).expect(400);

    expect(body.detail).to.include('256');
  });

  it("never reads Koa's ctx.query, whose cost is quadratic", async () => {
    const { app } = serve(viewOf((request) => request.queryParams));
    Object.defineProperty(app.request, 'query', { get: () => expect.fail('ctx.query was read') });

    await clientOf(app).get('/?a=1').expect(200, { a: '1' });
  });
});
