import { expect } from 'chai';
import fc from 'fast-check';
import { APIView, SimpleRouter, restFramework } from 'koa-rest-framework';
import { OpenAPIView } from 'koa-rest-framework/openapi';
import mount from 'koa-mount';
import { openShop } from '../example-app/shop.js';
import { appOf, listen } from '../support/app.js';
import { check } from '../support/property.js';
import { send } from '../support/raw-request.js';

const RATE = '1000000/s';
const EMMA = JSON.stringify({ title: 'Emma', author: 'Jane Austen' });

describe("a client's own text", () => {
  let server;
  afterEach(() => server.close());

  const naming = fc
    .tuple(
      fc.constantFrom('', 'shop.test@', 'shop.test.', 'shop.test,', 'shop.test:80@', '//'),
      fc.constantFrom('', ':8080', '@shop.test', '/.shop.test', '#shop.test', ', shop.test'),
    )
    .map(([before, after]) => `${before}stranger.test${after}`);
  const claims = fc.record(
    {
      Host: fc.oneof(naming, { arbitrary: fc.constant('shop.test'), weight: 4 }),
      'X-Forwarded-Host': fc.oneof(naming, fc.constant('shop.test')),
      'X-Forwarded-Port': fc.oneof(naming, fc.constant('8443')),
      'X-Forwarded-Proto': fc.constantFrom('https', 'https://stranger.test/#'),
      Accept: fc.constantFrom('application/json; version=stranger', '*/*; charset=stranger'),
      Origin: naming.map((host) => `https://${host}`),
      Referer: naming.map((host) => `https://${host}/`),
    },
    { requiredKeys: ['Host'] },
  );
  const starts = fc.constantFrom('', 'http://stranger.test', 'ftp://stranger.test');
  const LINKS = [
    ['GET', '/api/v1/', (body) => [body.books]],
    ['GET', '/api/v1/books/?page_size=1&page=2', (body) => [body.next, body.previous]],
    ['GET', '/api/v1/books/1/', (body) => [body.url, body.reviews]],
    ['POST', '/api/v1/books/', (body, headers) => [body.url, headers.location]],
    ['GET', '/api/v1/openapi.json', (body) => [new URL(body.servers[0].url, 'http://shop.test/')]],
  ];

  for (const settings of [{ baseUrl: 'https://shop.test' }, { allowedHosts: ['shop.test'] }]) {
    it(`reaches no link and no header under ${Object.keys(settings)}`, async () => {
      const throttleRates = { anon: RATE, user: RATE, orders: RATE };
      const shop = await openShop({ ...settings, throttleRates });
      const token = await shop
        .client()
        .then((anyone) =>
          anyone
            .post('/api/v1/auth/token/')
            .set('Host', 'shop.test')
            .send({ username: 'alice', password: 'alice-pw' }),
        );
      const own = {
        Authorization: `Token ${token.body.token}`,
        'Content-Type': 'application/json',
      };
      shop.app.proxy = true;
      server = await listen(shop.app);

      for (const [method, path, linksIn] of LINKS) {
        let served = 0;
        const property = fc.asyncProperty(starts, claims, async (start, claimed) => {
          const request = { method, target: start + path, headers: { ...own, ...claimed } };
          const { status, headers, body } = await send(server.port, { ...request, body: EMMA });

          expect(JSON.stringify(headers)).not.to.include('stranger');
          if (status >= 300) return void expect(body.code).to.equal('invalid_host');
          served++;
          for (const link of linksIn(body, headers)) {
            expect(String(link)).to.match(/^https?:\/\/shop\.test(:8443)?\/(api\/v1\/books\/|$)/);
          }
        });
        await check(property, 40);
        expect(served, path).to.be.above(0);
      }
    });
  }

  for (const target of ['http://stranger.test/shop', 'ftp://stranger.test/shop']) {
    it(`is no part of a mount's prefix, in the target ${target}`, async () => {
      class LinkView extends APIView {
        get(request) {
          return [request.reverse('it')];
        }
      }
      const router = new SimpleRouter()
        .all('it', '/it', LinkView.asView())
        .all('/openapi.json', OpenAPIView.asView());
      const settings = restFramework({ baseUrl: 'https://shop.test' });
      server = await listen(appOf(settings, mount('/shop', appOf(router.routes()))));

      const document = await send(server.port, { target: `${target}/openapi.json` });
      const links = await send(server.port, { target: `${target}/it/` });

      expect(document.body.servers).to.deep.equal([{ url: '/shop' }]);
      expect(links.body).to.deep.equal(['https://shop.test/shop/it/']);
    });
  }
});
