import Router from '@koa/router';
import mount from 'koa-mount';
import { APIView, NotFound, restFramework } from 'koa-rest-framework';
import { apiOf, appClient, appOf, clientOf } from '../support/app.js';
import { routerMajor } from '../support/installed.js';
import { Refuse, viewOf } from '../support/views.js';

class ParamsView extends APIView {
  get(request) {
    return request.params;
  }
  post() {}
}
const view = ParamsView.asView();
const books = (options?) => new Router(options).all('/books/:id', view).routes();

const places = [
  ['app.use', view, '/anything', {}],
  ['koa-mount', mount('/api', view), '/api/anything', {}],
  ['a plain router', books(), '/books/7', { id: '7' }],
  ['a prefixed router', books({ prefix: '/api' }), '/api/books/7', { id: '7' }],
  [
    'a nested router',
    new Router({ prefix: '/api' }).use('/shops/:shop', books()).routes(),
    '/api/shops/3/books/7',
    { shop: '3', id: '7' },
  ],
  ['a router in a mounted app', mount('/api', appOf(books())), '/api/books/7', { id: '7' }],
] as const;

for (const [place, middleware, path, params] of places) {
  describe(`a view under ${place}`, () => {
    it('answers, with the parameters of its path', async () => {
      await appClient(middleware).get(path).expect(200, params);
    });

    it("obeys the app's settings", async () => {
      const app = apiOf({ permissions: [Refuse] }, middleware);
      await clientOf(app).get(path).expect(403);
    });

    it('gives its own 405', async () => {
      const client = appClient(middleware);
      await client.put(path).expect(405).expect('Allow', 'GET, HEAD, POST, OPTIONS');
    });
  });
}

describe('a view and the habits of @koa/router', () => {
  it('gets only GET and HEAD from router.get', async () => {
    const client = appClient(new Router().get('/a', view).routes());

    await client.get('/a').expect(200);
    await client.head('/a').expect(200);
    await client.post('/a').expect(404);
  });

  it('keeps its own 404 and 405 under allowedMethods()', async () => {
    const MissingView = viewOf(() => Promise.reject(new NotFound('No such book.')));
    const router = new Router().all('/a', MissingView.asView());
    const client = appClient(router.routes(), router.allowedMethods());

    await client.get('/a').expect(404, { detail: 'No such book.', code: 'not_found' });
    await client.post('/a').expect(405).expect('Allow', 'GET, HEAD, OPTIONS');
  });

  it('gets parameters decoded, and a malformed escape as it was sent', async () => {
    const client = appClient(books());

    await client.get('/books/a%2Fb%20%C3%A9').expect({ id: 'a/b é' });
    await client.get('/books/%E0%A4').expect({ id: '%E0%A4' });
  });

  it("is not reached in a letter case that skips its router's settings", async () => {
    const router = new Router({ prefix: '/api' })
      .use(restFramework({ permissions: [Refuse] }))
      .all('/a', view);
    const client = appClient(router.routes());

    await client.get('/api/a').expect(403);
    // Version 13 does not skip them.
    await client.get('/API/a').expect(routerMajor < 14 ? 403 : 404);
  });

  it("obeys the app's settings in any letter case", async () => {
    const app = apiOf({ permissions: [Refuse] }, books({ prefix: '/api' }));
    await clientOf(app).get('/API/books/7').expect(403);
  });
});
