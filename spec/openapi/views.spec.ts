import { cp, mkdir, mkdtemp, readFile, rm, symlink, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { expect } from 'chai';
import mount from 'koa-mount';
import {
  AnonRateThrottle,
  BasePermission,
  ImproperlyConfigured,
  IsAuthenticated,
  ListCreateAPIView,
  MemorySource,
  QueryParameterVersioning,
  SimpleRouter,
  TokenAuthentication,
  serializer,
} from 'koa-rest-framework';
import { DocsView, OpenAPIView, generateOpenAPI } from 'koa-rest-framework/openapi';
import { z } from 'zod';
import { apiOf, appOf, clientOf } from '../support/app.js';
import { PingView, appWith, documentOf, failureOf } from './support.js';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const tokens = new TokenAuthentication({ verify: () => ({ id: 1, isStaff: true }) });

describe('generating a document', () => {
  it('runs no handler, authenticator or permission, reads no row and spends no quota', async () => {
    const ran = [];
    class Watching extends BasePermission {
      hasPermission() {
        return ran.push('permission');
      }
    }
    class WatchedTokens extends TokenAuthentication {
      authenticate() {
        ran.push('authenticator');
      }
    }
    class WatchedSource extends MemorySource {
      find(query) {
        ran.push('source');
        return super.find(query);
      }
    }
    const view = ListCreateAPIView.asView({
      source: new WatchedSource([{ id: 1, note: 'a private note' }]),
      serializer: serializer(z.object({ note: z.string() })),
      filterFields: ['note'],
      authenticators: [new WatchedTokens({ verify: () => null })],
      permissions: [Watching],
      throttles: [new AnonRateThrottle({ rate: '1/min' })],
    });
    const app = appWith({ '/notes': view });

    expect(JSON.stringify(await documentOf(app))).not.to.include('private');

    expect(ran).to.deep.equal([]);
    await clientOf(app).get('/notes').expect(200);
    expect(ran).to.deep.equal(['authenticator', 'permission', 'source']);
  });

  it('names a view that cannot do without a user', async () => {
    class NeedyView extends PingView {
      getOperation(request) {
        return { summary: request.user.name };
      }
    }

    const error = await failureOf(generateOpenAPI(appWith({ '/it': NeedyView.asView() })));

    expect(error).to.be.instanceOf(ImproperlyConfigured);
    expect(error.message).to.include('GET /it (NeedyView)');
    expect(error.cause).to.be.instanceOf(TypeError);
  });

  it('refuses an unknown option, and a router in place of the app', async () => {
    expect((await failureOf(generateOpenAPI(appOf(), { verison: 'v1' }))).message).to.include(
      'Write "version"',
    );
    expect((await failureOf(generateOpenAPI(new SimpleRouter()))).message).to.include(
      'takes the Koa app',
    );
  });
});

describe('OpenAPIView', () => {
  it('serves what generateOpenAPI gives, without itself', async () => {
    const options = { info: { title: 'Shop' }, servers: [{ url: 'https://shop.example' }] };
    const app = appWith({ '/it': PingView.asView(), '/openapi.json': OpenAPIView.asView(options) });

    const { body } = await clientOf(app).get('/openapi.json').accept('text/html').expect(200);

    expect(body).to.deep.equal(await documentOf(app, options));
    expect(body).to.deep.include({
      info: { title: 'Shop', version: '1' },
      servers: options.servers,
    });
    expect(body.paths).to.have.keys('/it');
  });

  it('shows views nothing of whoever asks', async () => {
    class NosyView extends PingView {
      getOperation({ user, headers, queryParams, state }) {
        return { summary: JSON.stringify([user, headers, queryParams, state]) };
      }
    }
    const views = { '/it': NosyView.asView(), '/openapi.json': OpenAPIView.asView() };

    const { body } = await clientOf(appWith(views, { authenticators: [tokens] }))
      .get('/openapi.json?q=1')
      .set('Authorization', 'Token key');

    expect(JSON.parse(body.paths['/it'].get.summary)).to.deep.equal([null, {}, {}, { user: null }]);
  });

  it('is guarded by the settings, as the docs page is', async () => {
    const views = { '/openapi.json': OpenAPIView.asView(), '/docs': DocsView.asView() };
    const client = clientOf(
      appWith(views, { authenticators: [tokens], permissions: [IsAuthenticated] }),
    );

    await client.get('/openapi.json').set('Authorization', 'Token key').expect(200);
    await client.get('/openapi.json').expect(401);
    await client.get('/docs').expect(401);
  });

  describe('with a view that counts how often it is described', () => {
    let described, client;
    beforeEach(() => {
      described = [];
      class CountingView extends PingView {
        getOperation({ method, version }) {
          if (method === 'GET') described.push(version);
          return {};
        }
      }
      const views = { '/it': CountingView.asView(), '/doc': OpenAPIView.asView() };
      client = clientOf(appWith(views, { versioning: QueryParameterVersioning }));
    });

    it('writes each version once, and answers 304 to a client that has it', async () => {
      const { headers } = await client.get('/doc?version=a').expect(200);

      await client.get('/doc?version=a').set('If-None-Match', headers.etag).expect(304);
      await client.get('/doc?version=b').set('If-None-Match', headers.etag).expect(200);
      expect(described).to.deep.equal(['a', 'b']);
    });

    it('does not keep every version that clients make up', async () => {
      for (let count = 0; count < 40; count++) await client.get(`/doc?version=${count}`);

      await client.get('/doc?version=0').expect(200);

      expect(described).to.have.length(41);
    });
  });

  it('describes its own router under koa-mount, with the prefix as its server', async () => {
    const router = new SimpleRouter()
      .all('/it', PingView.asView())
      .all('/openapi.json', OpenAPIView.asView());
    const inner = apiOf({ authenticators: [tokens] }, router.routes());
    const app = apiOf({ baseUrl: 'https://shop.example/edge' }, mount('/shop', inner));

    const { body } = await clientOf(app).get('/shop/openapi.json').expect(200);

    expect(body.servers).to.deep.equal([{ url: '/edge/shop' }]);
    expect(body.paths['/it/'].get.security).to.deep.equal([{ token: [] }, {}]);
  });
});

describe('DocsView', () => {
  const docsApp = (options = {}, settings = {}) => {
    const router = new SimpleRouter().all('openapi', '/openapi.json', OpenAPIView.asView());
    return apiOf(settings, router.all('/docs', DocsView.asView(options)).routes());
  };

  it('sends a page with no inline script, under a policy that allows only its own origin', async () => {
    const { text, headers } = await clientOf(docsApp())
      .get('/docs/')
      .expect('Content-Type', /html/);

    const scripts = text.match(/<script.*?<\/script>/gs);
    expect(scripts).to.have.length(2);
    for (const script of scripts) expect(script).to.match(/src="\?asset=[^"]*"><\/script>$/);
    expect(headers['content-security-policy']).to.include("default-src 'none'; script-src 'self';");
    expect(headers['content-security-policy']).not.to.match(/unsafe|http/);
  });

  it('keeps markup in its title and in a version as text', async () => {
    const app = docsApp({ viewName: '<b>Shop</b>' }, { versioning: QueryParameterVersioning });

    const { text } = await clientOf(app).get('/docs/').query({ version: '"><b>' }).expect(200);

    expect(text).to.include('Shop').and.not.to.include('<b>');
  });

  it("serves the installed package's script, and no file that it does not list", async () => {
    const client = clientOf(docsApp());
    const installed = await readFile(
      join(ROOT, 'node_modules/swagger-ui-dist/swagger-ui-bundle.js'),
      'utf8',
    );

    const { text } = await client.get('/docs/?asset=swagger-ui.js').buffer().expect(200);

    expect(text === installed).to.equal(true);
    for (const asset of ['package.json', '../koa/package.json', 'constructor']) {
      await client.get('/docs/').query({ asset }).expect(404);
    }
  });

  it("says so if no route has the document's name", async () => {
    const app = docsApp({ documentRoute: 'schema' });

    await clientOf(app).get('/docs/').expect(500);

    expect(app.errors[0].message).to.include('named "schema"');
  });

  it('says at start-up what to install if swagger-ui-dist is missing', async () => {
    const folder = await mkdtemp(join(tmpdir(), 'without-swagger-'));
    try {
      await cp(join(ROOT, 'lib'), join(folder, 'lib'), { recursive: true });
      await writeFile(join(folder, 'package.json'), '{ "type": "module" }');
      const { dependencies } = JSON.parse(await readFile(join(ROOT, 'package.json'), 'utf8'));
      for (const name of Object.keys(dependencies)) {
        const link = join(folder, 'node_modules', name);
        await mkdir(dirname(link), { recursive: true });
        await symlink(join(ROOT, 'node_modules', name), link);
      }
      const copy = await import(pathToFileURL(join(folder, 'lib/openapi/index.ts')).href);

      expect(copy.OpenAPIView.asView()).to.be.a('function');
      expect(() => copy.DocsView.asView()).to.throw('npm install swagger-ui-dist');
    } finally {
      await rm(folder, { recursive: true });
    }
  });
});
