import { once } from 'node:events';
import { get } from 'node:http';
import Router from '@koa/router';
import { expect } from 'chai';
import mount from 'koa-mount';
import { APIView, ImproperlyConfigured, restFramework } from 'koa-rest-framework';
import { appOf, clientOf, listen } from '../support/app.js';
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
        .get('target', pattern, unused)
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
    ['keeps dots that are not a whole segment', '/b/:id.txt', [{ id: '.' }], '/b/..txt'],
    ['escapes an escaped dot segment', '/b/:id', [{ id: '%2e%2e' }], '/b/%252e%252e'],
    ['escapes the text between two parameters', '/:a-:b', [{ a: 'x', b: '-y' }], '/x-%2Dy'],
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
    ['a dot', appFor('/b/:id', { id: '.' }), 'somewhere else'],
    ['two dots', appFor('/b/:id/c', { id: '..' }), 'somewhere else'],
    ['a dot segment in a wildcard', appFor('/f/*path', { path: 'a/../b' }), 'somewhere else'],
    ['a dot segment made of two parts', appFor('/f/.:type', { type: '.' }), 'somewhere else'],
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

describe('a link that an earlier route would take', () => {
  const pass = (_ctx, next) => next();
  const view = viewOf(() => null).asView();
  const after = (earlier, pattern, params) =>
    appOf(earlier.all('it', pattern, view).all('/here', linking('it', params)).routes());
  const routing = (path, handler = view) => new Router().all(path, handler);

  const cases = [
    ['a literal', routing('/b/new'), '/b/:id', { id: 'new' }, '/b/%6Eew'],
    ['a literal in another case', routing('/b/new'), '/b/:id', { id: 'NEW' }, '/b/%4EEW'],
    ['a regular expression', routing(/^\/b\/.*x$/), '/b/:id', { id: 'ax' }, '/b/%61%78'],
    ['a longer route', routing('/f/:a/raw'), '/f/*p', { p: 'a/raw' }, '/f/%61/%72aw'],
    ['one parameter of two', routing('/:a/new'), '/:a/:b', { a: 'x', b: 'new' }, '/x/%6Eew'],
    ['a format', new Router(), '/b/:id{.:format}', { id: 'a.json' }, '/b/a%2Ejson'],
  ] as const;
  for (const [title, earlier, pattern, params, path] of cases) {
    it(`is percent-encoded to avoid ${title}`, async () => {
      expect(await linkAt(after(earlier, pattern, params), '/here')).to.equal(HOST + path);
    });
  }

  const harmless = [
    ['catch-all middleware', routing('/{*any}', pass), '/b/:id', { id: 'a' }, '/b/a'],
    ['another method', new Router().post('/b/new', view), '/b/:id', { id: 'new' }, '/b/new'],
    ['a version', routing('/v2/b/:id'), '/:version/b/:id', { version: 'v2', id: 1 }, '/v2/b/1'],
    ['a list', routing('/b'), '/b{/:page}', {}, '/b'],
    ['an unknown format', new Router(), '/b/:id{.:format}', { id: 'a.org' }, '/b/a.org'],
  ] as const;
  for (const [title, earlier, pattern, params, path] of harmless) {
    it(`is left as it is for ${title}`, async () => {
      earlier.get('it', pattern, view).all('/here', linking('it', params));
      expect(await linkAt(appOf(earlier.routes()), '/here')).to.equal(HOST + path);
    });
  }

  it('avoids the routes of an earlier router, and the later ones of an exclusive router', async () => {
    const named = (options?) =>
      new Router(options).all('it', '/b/:id', view).all('/here', linking('it', { id: 'new' }));
    const apps = [
      appOf(routing('/b/new').routes(), named().routes()),
      appOf(named({ exclusive: true }).all('/b/new', view).routes()),
    ];
    for (const app of apps) expect(await linkAt(app, '/here')).to.equal(`${HOST}/b/%6Eew`);
  });

  it('throws if no encoding avoids that route', async () => {
    const app = after(routing('/f/:id'), '/f/*path', { path: 'a' });
    await clientOf(app).get('/here').expect(500);
    expect(app.errors[0].message).to.include('somewhere else');
  });
});

describe("a link with a dot segment from the request's own path", () => {
  it('is a 404, and no error of the app', async () => {
    const view = viewOf((request) => [request.reverse('it', request.params)]).asView();
    const app = appOf(new Router().all('it', '/b/:id', view).routes());
    const { port, close } = await listen(app);
    try {
      const [response] = await once(
        get({ host: '127.0.0.1', port, path: '/b/%2e%2e' }),
        'response',
      );
      expect([response.statusCode, app.errors]).to.deep.equal([404, []]);
    } finally {
      await close();
    }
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
