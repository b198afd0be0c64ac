import Router from '@koa/router';
import { expect } from 'chai';
import mount from 'koa-mount';
import { APIView, ImproperlyConfigured, restFramework } from 'koa-rest-framework';
import { appOf, clientOf } from '../support/app.js';
import { viewOf } from '../support/views.js';

const HOST = 'http://api.example';
const unused = () => {};
const linking = (...args) => viewOf((request) => [request.reverse(...args)]).asView();
const linkAt = async (app, path) =>
  (await clientOf(app).get(path).set('Host', 'api.example').expect(200)).body[0];

describe('request.reverse', () => {
  const appFor = (pattern, ...args) =>
    appOf(
      new Router()
        .all('/here', linking('target', ...args))
        .all('target', pattern, unused)
        .routes(),
    );

  const links = [
    ['fills in numbers and bigints', '/:a/:b', [{ a: 0, b: 2n }], '/0/2'],
    ['escapes parameters', '/b/:id', [{ id: 'a/b?é' }], '/b/a%2Fb%3F%C3%A9'],
    ['survives a lone surrogate', '/b/:id', [{ id: '\ud83d' }], '/b/%EF%BF%BD'],
    ['keeps a format suffix', '/b{.:format}', [{ format: 'json' }], '/b.json'],
    ['leaves out an optional part', '/b{.:format}', [{ format: undefined }], '/b'],
    ['keeps the slashes of a wildcard', '/f/*path', [{ path: 'a b/c' }], '/f/a%20b/c'],
    ['tells a parameter from a longer wildcard', '/:id/*ids', [{ id: 1, ids: '2/3' }], '/1/2/3'],
    ['takes a parameter named query', '/s/:query', [{ query: 'a' }], '/s/a'],
    ['adds a query', '/b', [{}, { a: [1, 'x y'], b: false, c: null }], '/b?a=1&a=x+y&b=false'],
  ] as const;
  for (const [title, pattern, args, path] of links) {
    it(title, async () => {
      expect(await linkAt(appFor(pattern, ...args), '/here')).to.equal(HOST + path);
    });
  }

  const failures = [
    ['an unknown name', appOf(linking('nowhere')), '"nowhere"'],
    ['a missing parameter', appFor('/b/:id'), 'id'],
    ['an undefined parameter', appFor('/b/:id', { id: undefined }), 'id'],
    ['an empty parameter', appFor('/b/:id', { id: '' }), 'id'],
    ['a route that is a regular expression', appFor(/^\/b$/), 'text path'],
  ] as const;
  for (const [title, app, named] of failures) {
    it(`throws, rather than giving a wrong link, for ${title}`, async () => {
      await clientOf(app).get('/here').expect(500);

      expect(app.errors[0]).to.be.instanceOf(ImproperlyConfigured);
      expect(app.errors[0].message).to.include(named);
    });
  }

  const books = (options?) =>
    new Router(options).all('book', '{/books/:id}', linking('book', { id: 7, shop: 's' })).routes();
  const places = [
    ['a prefixed router', books({ prefix: '/api' }), '/api'],
    ['nested routers', new Router({ prefix: '/a' }).use('/:shop', books()).routes(), '/a/s'],
    ['a mounted router', mount('/api', books()), '/api'],
    ['two mounts', mount('/a', appOf(mount('/b', appOf(books({ prefix: '/c' }))))), '/a/b/c'],
    ['a mount that is named like the route', mount('/books/1', books()), '/books/1'],
  ] as const;
  for (const [title, middleware, prefix] of places) {
    it(`keeps the prefix of ${title}`, async () => {
      for (const rest of ['/books/1?a=/b', '', '/']) {
        expect(await linkAt(appOf(middleware), prefix + rest)).to.equal(`${HOST}${prefix}/books/7`);
      }
    });
  }

  it('finds a route on another router of the app, from inside a mount too', async () => {
    const other = new Router().all('other', '/other', unused).routes();
    const app = appOf(mount('/api', linking('other')), other);

    expect(await linkAt(app, '/api/x')).to.equal(`${HOST}/other`);
  });

  it('takes no prefix from a mount that the request only passed through', async () => {
    const app = appOf(mount('/books', appOf()), books());
    expect(await linkAt(app, '/books/1')).to.equal(`${HOST}/books/7`);
  });

  it('puts the path of baseUrl before that of a mount', async () => {
    const settings = restFramework({ baseUrl: 'https://example.com/shop/' });
    const app = appOf(settings, mount('/api', books()));

    expect(await linkAt(app, '/api')).to.equal('https://example.com/shop/api/books/7');
  });
});

describe('a link to a route whose name is slightly off', () => {
  it('tells the app the name that there is', async () => {
    class LinkView extends APIView {
      get(request) {
        return request.reverse('projects-list');
      }
    }
    const app = appOf(new Router().all('project-list', '/', LinkView.asView()).routes());

    await clientOf(app).get('/').expect(500);

    expect(app.errors[0].message).to.include('Did you mean "project-list"?');
  });
});
