import Router from '@koa/router';
import { expect } from 'chai';
import mount from 'koa-mount';
import {
  APIView,
  AcceptHeaderVersioning,
  BaseVersioning,
  HeaderVersioning,
  HostNameVersioning,
  ImproperlyConfigured,
  IsAuthenticated,
  NamespaceVersioning,
  QueryParameterVersioning,
  URLPathVersioning,
  restFramework,
} from 'koa-rest-framework';
import { apiClient, appClient } from '../../support/app.js';
import { token } from '../../support/policies.js';

const allowedVersions = ['v1', 'v2'];

class VersionView extends APIView {
  static link = (request) => request.reverse('order', { id: 7 });
  get(request) {
    return { version: request.version, url: this.constructor.link(request) };
  }
}

/** Gives a function that GETs from http://api.example. `routes` are paths by name. */
function serve(versioning, { routes = { order: '/orders/:id' }, link, ...settings } = {}) {
  const router = new Router();
  for (const [name, path] of Object.entries(routes)) {
    router.all(name, path, VersionView.asView({ link }));
  }
  const client = apiClient({ versioning, ...settings }, router.routes());
  return (path = '/orders/1', headers = {}) =>
    client.get(path).set({ Host: 'api.example', ...headers });
}

const versionOf = async (request) => (await request.expect(200)).body.version;
const urlOf = async (request) => (await request.expect(200)).body.url;

const IN_PATH = { order: '/api{/:version}/orders/:id' };

for (const { Scheme, refusal, routes, ask, url = 'http://api.example/orders/7' } of [
  {
    Scheme: QueryParameterVersioning,
    refusal: 404,
    ask: (v) => [v ? `/orders/1?version=${v}` : '/orders/1'],
    url: 'http://api.example/orders/7?version=v2',
  },
  {
    Scheme: URLPathVersioning,
    refusal: 404,
    routes: IN_PATH,
    ask: (v) => [v ? `/api/${v}/orders/1` : '/api/orders/1'],
    url: 'http://api.example/api/v2/orders/7',
  },
  {
    Scheme: HeaderVersioning,
    refusal: 400,
    ask: (v) => ['/orders/1', v ? { 'X-API-Version': v } : {}],
  },
  {
    Scheme: AcceptHeaderVersioning,
    refusal: 406,
    ask: (v) => ['/orders/1', v ? { Accept: `application/json; version=${v}` } : {}],
  },
]) {
  describe(Scheme.name, () => {
    const get = (options, version) => serve(new Scheme(options), { routes })(...ask(version));

    it('finds the version, and reverses to an absolute URL', async () => {
      await get({ allowedVersions }, 'v2').expect(200, { version: 'v2', url });
    });

    it(`answers ${refusal} to a version that is not allowed, whatever the default`, async () => {
      for (const version of ['v3', 'V1', 'v', 'constructor']) {
        const { body } = await get({ allowedVersions, defaultVersion: 'v1' }, version).expect(
          refusal,
        );
        expect(body.code).to.equal('invalid_version');
        expect(body.detail).to.include(`"${version}"`).and.include('v1, v2');
      }
    });

    it(`answers ${refusal} to no version, unless there is a default`, async () => {
      await get({ allowedVersions }).expect(refusal);
      expect(await versionOf(get({ allowedVersions, defaultVersion: 'v0' }))).to.equal('v0');
    });

    it('allows any version, or none, without allowedVersions', async () => {
      expect(await versionOf(get({}, '2030.1'))).to.equal('2030.1');
      expect(await versionOf(get({}))).to.equal(null);
    });
  });
}

describe('a version in the query', () => {
  it('has the name in versionParam, and the last of a repeated one counts', async () => {
    const get = serve(new QueryParameterVersioning({ versionParam: 'v' }));
    await get('/orders/1?v=1&v=a%26b&version=3').expect(200, {
      version: 'a&b',
      url: 'http://api.example/orders/7?v=a%26b',
    });
  });

  it('is left out of links when there is none, and yields to one that reverse is given', async () => {
    expect(await urlOf(serve(QueryParameterVersioning)())).to.equal('http://api.example/orders/7');
    const link = (request) => request.reverse('order', { id: 7 }, { version: 'v1', page: 2 });
    expect(await urlOf(serve(QueryParameterVersioning, { link })('/orders/1?version=v2'))).to.equal(
      'http://api.example/orders/7?version=v1&page=2',
    );
  });

  it('is refused before credentials are asked for', async () => {
    const settings = { authenticators: [token], permissions: [IsAuthenticated] };
    await serve(
      new QueryParameterVersioning({ allowedVersions }),
      settings,
    )('/orders/1?version=v9').expect(404);
  });
});

describe('a version in the path', () => {
  it('is escaped in links', async () => {
    expect(
      await urlOf(serve(URLPathVersioning, { routes: IN_PATH })('/api/a%2Fb/orders/1')),
    ).to.equal('http://api.example/api/a%2Fb/orders/7');
  });

  it('survives in links under koa-mount and nested, prefixed routers', async () => {
    const inner = new Router().all(
      'order',
      '/orders/:id',
      VersionView.asView({ versioning: URLPathVersioning }),
    );
    const outer = new Router({ prefix: '/api' }).use('/:version', inner.routes());
    const client = appClient(mount('/shop', outer.routes()));
    await client
      .get('/shop/api/v2/orders/1')
      .set('Host', 'api.example')
      .expect(200, { version: 'v2', url: 'http://api.example/shop/api/v2/orders/7' });
  });
});

describe('a version in a header', () => {
  it('has the name in versionParam, which Vary names on a refusal too', async () => {
    const get = serve(new HeaderVersioning({ versionParam: 'Shop-Version', allowedVersions }));
    await get('/orders/1', { 'shop-version': 'v1' }).expect(200).expect('Vary', 'Shop-Version');
    await get('/orders/1', { 'X-API-Version': 'v1' }).expect(400).expect('Vary', 'Shop-Version');
  });

  it('refuses a promise of its options, which would allow every version', () => {
    const options = Promise.resolve({ allowedVersions });
    expect(() => new HeaderVersioning(options as never)).to.throw(ImproperlyConfigured, 'await');
  });
});

describe('a version in Accept', () => {
  const versioning = new AcceptHeaderVersioning({ allowedVersions, defaultVersion: 'v1' });

  for (const [Accept, version] of [
    ['application/json;VERSION="v2"', 'v2'],
    ['*/*; version=v2', 'v2'],
    ['text/html; version=v2, application/json', 'v1'],
    ['*/*; version=v2, application/json', 'v1'],
    ['application/json; version=v1; q=0.5, application/json; version=v2', 'v2'],
  ]) {
    it(`is ${version} for ${Accept}`, async () => {
      expect(
        await versionOf(serve(versioning)('/orders/1', { Accept }).expect('Vary', 'Accept')),
      ).to.equal(version);
    });
  }

  for (const settings of [{ contentNegotiation: null }, { renderers: [] }]) {
    it(`is still read with ${JSON.stringify(settings)}`, async () => {
      const get = serve(versioning, settings);
      expect(
        await versionOf(get('/orders/1', { Accept: 'application/json; version=v2' })),
      ).to.equal('v2');
      await get('/orders/1', { Accept: 'application/json; version=v3' }).expect(406);
    });
  }
});

describe('HostNameVersioning', () => {
  const at = (Host, options = {}, settings = {}) =>
    serve(new HostNameVersioning({ allowedVersions, ...options }), settings)('/orders/1', { Host });

  it('reads the first of three labels, in any case and with any port', async () => {
    await at('V2.shop.example:8443').expect(200, {
      version: 'v2',
      url: 'http://v2.shop.example:8443/orders/7',
    });
  });

  it('answers 404 to a label that is not allowed', async () => {
    await at('www.shop.example', { defaultVersion: 'v1' }).expect(404);
  });

  it('gives the default, or null, for any other host', async () => {
    for (const host of ['shop.example', 'v2.eu.shop.example', '192.0.2.1', '[2001:db8::1]']) {
      await at(host).expect(200, { version: null, url: `http://${host}/orders/7` });
      expect(await versionOf(at(host, { defaultVersion: 'v1' }))).to.equal('v1');
    }
  });

  it('keeps links in the domain when the host ends with a dot', async () => {
    expect(await urlOf(at('v2.shop.example.'))).to.equal('http://v2.shop.example./orders/7');
  });

  for (const [baseUrl, start] of [
    ['https://v1.shop.example/api', 'https://v2.shop.example/api'],
    ['https://shop.example', 'https://v2.shop.example'],
    ['https://api.shop.co.example', 'https://api.shop.co.example'],
    ['http://192.0.2.1:3000', 'http://192.0.2.1:3000'],
  ]) {
    it(`links to ${start} when baseUrl is ${baseUrl}`, async () => {
      expect(await urlOf(at('v2.internal.example', {}, { baseUrl }))).to.equal(`${start}/orders/7`);
    });
  }
});

describe('NamespaceVersioning', () => {
  const routes = {
    'v1:order': '/old/:id',
    'v2:order': '/new/:id',
    'v3:order': '/next/:id',
    'shop:v2:order': '/shop/:id',
    order: '/plain/:id',
    health: '/health',
  };
  const get = (path, options = {}, link = undefined) =>
    serve(new NamespaceVersioning({ allowedVersions, ...options }), { routes, link })(path);

  it("reads the route's name, and reverses within it", async () => {
    await get('/old/1').expect(200, { version: 'v1', url: 'http://api.example/old/7' });
    await get('/new/1').expect(200, { version: 'v2', url: 'http://api.example/new/7' });
    await get('/shop/1').expect(200, { version: 'v2', url: 'http://api.example/shop/7' });
  });

  it('answers 404 in a namespace that is not allowed', async () => {
    await get('/next/1').expect(404);
  });

  it('gives the default, or null, outside any namespace', async () => {
    await get('/plain/1').expect(200, { version: null, url: 'http://api.example/plain/7' });
    await get('/plain/1', { defaultVersion: 'v1' }).expect(200, {
      version: 'v1',
      url: 'http://api.example/old/7',
    });
  });

  it('reverses a name that has no version, or another one', async () => {
    const link = (request) => [request.reverse('health'), request.reverse('v1:order', { id: 7 })];
    expect(await urlOf(get('/new/1', {}, link))).to.eql([
      'http://api.example/health',
      'http://api.example/old/7',
    ]);
  });
});

describe('a versioning scheme', () => {
  it('of your own may be async, and can use allow()', async () => {
    class ByCookie extends BaseVersioning {
      async determineVersion(request) {
        return this.allow(request.cookies.get('v'), 'the "v" cookie');
      }
    }
    const get = serve(new ByCookie({ allowedVersions }));
    expect(await versionOf(get('/orders/1', { Cookie: 'v=v2' }))).to.equal('v2');
    await get('/orders/1', { Cookie: 'v=v3' }).expect(404);
  });

  for (const options of [
    { allowedVersions: 'v1' },
    { allowedVersions: [1, 2] },
    { allowed_versions: ['v1'] },
    { defaultVersion: 1 },
    { versionParam: '' },
    { versionParam: 'API Version' },
  ]) {
    it(`refuses ${JSON.stringify(options)} at start-up`, () => {
      expect(() => restFramework({ versioning: new HeaderVersioning(options) })).to.throw(
        ImproperlyConfigured,
        Object.keys(options)[0],
      );
    });
  }
});
