import { expect } from 'chai';
import { checkerOf, expectValid, ref } from '../openapi/support.js';
import { openShop } from './shop.js';

const EMMA = { title: 'Emma', author: 'Jane Austen' };
const ALICE = { username: 'alice', password: 'alice-pw' };

const documentIn = async (client, version) =>
  (await client.get(`/api/${version}/openapi.json`).expect(200)).body;

for (const version of ['v1', 'v2']) {
  describe(`the bookshop's document of ${version}`, () => {
    let shop, anyone, alice, bob, carol, document, seen;
    before(async () => {
      shop = await openShop();
      [anyone, alice, bob, carol] = await Promise.all(
        [undefined, 'alice', 'bob', 'carol'].map(shop.client),
      );
      document = await documentIn(anyone, version);
    });
    beforeEach(() => (seen = new Set()));

    /** Makes a request, and holds its response to the document. */
    async function call(client, method, path, status, body?) {
      const response = await client[method](`/api/${version}${path}`).send(body).expect(status);
      seen.add(checkerOf(document).check(response));
      return response.body;
    }

    it('is valid OpenAPI 3.1, with valid schemas', () => expectValid(document));

    it('matches a real success of every operation', async () => {
      await call(anyone, 'get', '/', 200);
      await call(bob, 'get', '/me/', 200);
      await call(anyone, 'post', '/auth/token/', 200, ALICE);
      const visitor = await shop.client();
      await call(visitor, 'get', '/auth/login/', 200);
      const { csrfToken } = await call(visitor, 'post', '/auth/login/', 200, ALICE);
      await call(visitor.set('X-CSRFToken', csrfToken), 'post', '/auth/logout/', 204);

      for (const [list, values] of [
        ['/books/', EMMA],
        ['/books/1/reviews/', { stars: 4 }],
      ]) {
        const { id } = await call(alice, 'post', list, 201, values);
        await call(anyone, 'get', list, 200);
        await call(anyone, 'get', `${list}${id}/`, 200);
        await call(alice, 'put', `${list}${id}/`, 200, values);
        await call(alice, 'patch', `${list}${id}/`, 200, {});
        await call(alice, 'delete', `${list}${id}/`, 204);
      }
      await call(carol, 'post', '/books/1/restock/', 200);
      const order = await call(bob, 'post', '/orders/', 201, { bookId: 1 });
      await call(bob, 'get', '/orders/', 200);
      await call(bob, 'get', `/orders/${order.id}/`, 200);
      await call(bob, 'delete', `/orders/${order.id}/`, 204);

      const operations = Object.values(document.paths).flatMap(Object.values);
      expect([...seen]).to.have.members(operations.map(({ operationId }) => operationId));
    });

    it('matches real errors', async () => {
      const stranger = (await shop.client()).set('Authorization', 'Token wrong');
      const visitor = await shop.client();
      await call(visitor, 'post', '/auth/login/', 200, ALICE);

      await call(alice, 'post', '/books/', 400, { title: '' });
      await call(alice, 'post', '/books/', 400, [EMMA]);
      await call(anyone, 'get', '/books/?inStock=maybe', 400);
      await call(anyone, 'post', '/auth/token/', 400, { ...ALICE, password: 'wrong' });
      await call(anyone, 'get', '/me/', 401);
      await call(stranger, 'get', '/books/', 401);
      await call(bob, 'patch', '/books/1/', 403, {});
      await call(alice, 'post', '/books/1/restock/', 403);
      await call(alice, 'get', '/orders/', 403);
      await call(visitor, 'post', '/books/', 403, EMMA);
      await call(visitor, 'post', '/auth/logout/', 403);
      await call(anyone, 'get', '/books/99/', 404);
      await call(anyone, 'get', '/books/?page=99', 404);
      await call(anyone, 'get', '/books/99/reviews/', 404);
      await call(bob, 'get', '/orders/?cursor=nonsense', 404);
      await call(alice, 'delete', '/books/3/', 409);
    });

    it('matches real conditional requests', async () => {
      const path = `/api/${version}/books/1/`;
      const { check } = checkerOf(document);
      // The body's links hold the host, and each request is served on a port of its own.
      const read = () => anyone.get(path).set('Host', 'shop.test');
      const etag = (await read().expect(200)).get('ETag');

      check(await read().set('If-None-Match', etag).expect(304));
      check(await alice.patch(path).set('If-Match', etag).send({}).expect(200));
      check(await alice.delete(path).set('If-Match', '"stale"').expect(412));
      check(await carol.post(`${path}restock/`).set('If-Match', '"stale"').expect(412));
    });

    it('matches a real 429', async () => {
      const strict = await openShop({
        throttleRates: { anon: '1/day', user: '9/day', orders: '9/day' },
      });
      const client = await strict.client();

      await call(client, 'get', '/books/', 200);
      await call(client, 'get', '/books/', 429);
    });

    it('describes /me/ as this version has it, and restock as taking no body', () => {
      const own = version === 'v1' ? 'isVip' : 'plan';
      expect(document.components.schemas.Me.required).to.have.members([
        'id',
        'username',
        'isStaff',
        own,
      ]);

      const restock = document.paths[`/api/${version}/books/{id}/restock/`].post;
      expect(restock).not.to.have.property('requestBody');
      expect(restock.responses).to.have.keys('200', '401', '403', '404', '409', '412', '429');
      expect(restock.responses[200].content).to.deep.equal({
        'application/json': { schema: ref('Book') },
      });
    });
  });
}
