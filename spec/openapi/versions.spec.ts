import { expect } from 'chai';
import {
  AcceptHeaderVersioning,
  HeaderVersioning,
  HostNameVersioning,
  ImproperlyConfigured,
  NamespaceVersioning,
  QueryParameterVersioning,
  SimpleRouter,
  URLPathVersioning,
} from 'koa-rest-framework';
import { DocsView, OpenAPIView, generateOpenAPI } from 'koa-rest-framework/openapi';
import { apiOf, clientOf } from '../support/app.js';
import { PingView, appWith, documentOf, expectValid, failureOf } from './support.js';

const allowedVersions = ['v1', 'v2'];

class VersionView extends PingView {
  getOperation(request) {
    return { output: { properties: { version: { const: request.version } } } };
  }
}

const routesUnder = (options) =>
  new SimpleRouter(options)
    .all('ping', '/ping', VersionView.asView())
    .all('openapi', '/openapi.json', OpenAPIView.asView())
    .all('/docs', DocsView.asView())
    .routes();

const namespaced = () =>
  allowedVersions.map((each) => routesUnder({ prefix: `/${each}`, namespace: each }));

/** Sends the document's only GET as a client would that knows nothing else. */
function follow(app, { servers, paths }) {
  const [[path, { get }], ...others] = Object.entries(paths);
  expect(others).to.deep.equal([]);
  const [[type, { schema }]] = Object.entries(get.responses[200].content);
  const request = clientOf(app).get(path).set('Accept', type);
  for (const parameter of get.parameters ?? []) {
    const values = { [parameter.name]: parameter.schema.enum[0] };
    request[parameter.in === 'query' ? 'query' : 'set'](values);
  }
  const url = servers[0].url.replace('{domain}', servers[0].variables?.domain.default);
  if (url !== '/') request.set('Host', new URL(url).host);
  return request.expect(200, { version: schema.properties.version.const });
}

describe('the document of each version', () => {
  for (const [Scheme, routes, docsUrl, Host = 'localhost'] of [
    [QueryParameterVersioning, () => [routesUnder()], '/docs/?version=v1'],
    [URLPathVersioning, () => [routesUnder({ prefix: '/:version' })], '/v1/docs/'],
    [HeaderVersioning, () => [routesUnder()], '/docs/?version=v1'],
    [AcceptHeaderVersioning, () => [routesUnder()], '/docs/?version=v1'],
    [HostNameVersioning, () => [routesUnder()], '/docs/', 'v1.example.com'],
    [NamespaceVersioning, namespaced, '/v1/docs/'],
  ]) {
    const versioned = () => apiOf({ versioning: new Scheme({ allowedVersions }) }, ...routes());

    it(`leads a client to that version under ${Scheme.name}, by the same operation id`, async () => {
      const app = versioned();

      for (const version of allowedVersions) {
        const document = await documentOf(app, { version });

        expect(document.info.version).to.equal(version);
        expect(Object.values(document.paths)[0].get.operationId).to.equal('pingGet');
        expect((await follow(app, document)).body).to.deep.equal({ version });
      }
    });

    it(`is what the docs page of that version links to under ${Scheme.name}`, async () => {
      const client = clientOf(versioned());
      const { text } = await client.get(docsUrl).set({ Host }).expect(200);
      const linked = (attribute) => {
        const link = new RegExp(`${attribute}="(.*?)"`).exec(text)[1].replaceAll('&amp;', '&');
        const { pathname, search } = new URL(link, `http://localhost${docsUrl}`);
        return client
          .get(pathname + search)
          .set({ Host })
          .expect(200);
      };

      const { body } = await linked('data-document-url');

      await expectValid(body);
      expect(body.info.version).to.equal('v1');
      expect((await linked('src')).type).to.equal('text/javascript');
    });
  }

  it('needs its parameter unless it is the default version', async () => {
    const versioning = new HeaderVersioning({ allowedVersions, defaultVersion: 'v1' });
    const app = appWith({ '/it': PingView.asView() }, { versioning });
    const parameterIn = async (options) =>
      (await documentOf(app, options)).paths['/it'].get.parameters[0];

    expect(await parameterIn({})).to.include({ name: 'X-API-Version', required: false });
    expect(await parameterIn({ version: 'v2' })).to.include({ required: true });
  });

  it('holds unversioned views, and none that refuses the version', async () => {
    const app = appWith(
      {
        '/:version/both': PingView.asView(),
        '/:version/new': PingView.asView({
          versioning: new URLPathVersioning({ allowedVersions: ['v2'] }),
        }),
        '/health': PingView.asView({ versioning: null }),
        '/unreachable': PingView.asView(),
      },
      { versioning: new URLPathVersioning({ allowedVersions }) },
    );

    expect((await documentOf(app, { version: 'v1' })).paths).to.have.keys('/v1/both', '/health');
    expect((await documentOf(app, { version: 'v2' })).paths).to.have.keys(
      '/v2/both',
      '/v2/new',
      '/health',
    );
    await clientOf(app).get('/unreachable').expect(404);
  });

  it('is deprecated if the version is', async () => {
    const deprecatedVersions = { v1: { since: '2030-01-01' } };
    const versioning = new QueryParameterVersioning({ allowedVersions, deprecatedVersions });
    const app = appWith({ '/it': PingView.asView() }, { versioning });

    expect((await documentOf(app, { version: 'v1' })).paths['/it'].get.deprecated).to.equal(true);
    expect((await documentOf(app, { version: 'v2' })).paths['/it'].get).not.to.have.property(
      'deprecated',
    );
  });

  it("names the version's own host of the base URL", async () => {
    const settings = {
      versioning: new HostNameVersioning({ allowedVersions }),
      baseUrl: 'https://api.shop.example',
    };

    const { servers } = await documentOf(appWith({ '/it': PingView.asView() }, settings), {
      version: 'v2',
    });

    expect(servers).to.deep.equal([{ url: 'https://v2.shop.example' }]);
  });

  it('does not exist for a version that nothing serves', async () => {
    const app = apiOf({ versioning: new HeaderVersioning({ allowedVersions }) }, routesUnder());

    expect(await failureOf(generateOpenAPI(app, { version: 'v3' }))).to.be.instanceOf(
      ImproperlyConfigured,
    );
    await clientOf(app).get('/openapi.json?version=v3').expect(404);
  });
});
