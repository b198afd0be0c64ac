import Router from '@koa/router';
import { expect } from 'chai';
import mount from 'koa-mount';
import { AnonRateThrottle, QueryParameterVersioning, restFramework } from 'koa-rest-framework';
import { appClient, appOf, clientOf } from '../support/app.js';
import { Refuse, viewOf } from '../support/views.js';

const view = viewOf((request) => ({ version: request.version })).asView();
const routes = (path) => new Router().all(path, view).routes();
const closed = () => restFramework({ permissions: [Refuse] });
const open = () => restFramework({ permissions: [] });

describe('two apps that serve one view', () => {
  it('keep their own settings', async () => {
    const [strict, bare] = [appOf(closed(), view), appOf(view)];

    await clientOf(strict).get('/').expect(403);
    await clientOf(bare).get('/').expect(200);
    await clientOf(strict).get('/').expect(403);
  });

  const throttles = [new AnonRateThrottle({ rate: '1/min' })];
  const throttled = viewOf(() => 'ok').asView({ throttles });
  const setups = {
    'with settings': () => appOf(restFramework({ throttles }), view),
    'without settings': () => appOf(throttled),
  };
  for (const [title, build] of Object.entries(setups)) {
    it(`count requests apart, ${title}`, async () => {
      const [first, second] = [build(), build()];

      await clientOf(first).get('/').expect(200);
      await clientOf(first).get('/').expect(429);
      await clientOf(second).get('/').expect(200);
    });
  }
});

describe('a second restFramework()', () => {
  it('changes only what it names', async () => {
    const versioning = new QueryParameterVersioning({ defaultVersion: 'v7' });
    const app = appOf(restFramework({ versioning, permissions: [Refuse] }), open(), view);

    await clientOf(app).get('/').expect(200, { version: 'v7' });
  });

  it('keeps the rates and the store of the first', async () => {
    const outer = restFramework({
      throttles: [AnonRateThrottle],
      throttleRates: { anon: '1/min' },
    });
    const inner = appOf(restFramework({ throttleRates: { other: '9/min' } }), view);
    const client = appClient(outer, mount('/inner', inner), view);

    await client.get('/inner').expect(200);
    await client.get('/outer').expect(429);
  });

  it('covers the routes of a nested router, and not those under another prefix', async () => {
    const parent = new Router()
      .use('/public', new Router().use(open()).all('/a', view).routes())
      .use('/private', routes('/a'));
    const client = appClient(closed(), parent.routes());

    await client.get('/public/a').expect(200);
    await client.get('/private/a').expect(403);
  });

  it('covers one route when it is listed there', async () => {
    const router = new Router().all('/a', open(), view).all('/b', view);
    const client = appClient(closed(), router.routes());

    await client.get('/a').expect(200);
    await client.get('/b').expect(403);
  });

  it('on a router that has no such route, leaves a later view alone', async () => {
    const router = new Router().use(closed()).all('/a', view);
    const app = appOf(router.routes(), view);

    await clientOf(app).get('/elsewhere').expect(200);
    expect(app.errors).to.deep.equal([]);
  });
});

describe('the settings of a mounted app', () => {
  const publicApp = (...more) => appOf(open(), routes('/news'), ...more);
  const rewrite = (change) => (ctx, next) => ((ctx.path = change(ctx.path)), next());

  it('apply inside it, and inside the apps that it mounts', async () => {
    const app = appOf(closed(), mount('/api', publicApp(mount('/deep', view))));

    await clientOf(app).get('/api/news').expect(200);
    await clientOf(app).get('/api/deep/x').expect(200);
  });

  const later = {
    'a later route of the outer app': routes('/api/admin'),
    'a later app on the same prefix': mount('/api', appOf(routes('/admin'))),
    'a later app on a longer prefix': mount('/api/admin', appOf(view)),
    'a later app with settings of its own': mount('/api', appOf(restFramework(), view)),
  };
  for (const [title, middleware] of Object.entries(later)) {
    it(`do not open ${title}`, async () => {
      const app = appOf(closed(), mount('/api', publicApp()), middleware);
      await clientOf(app).get('/api/admin').expect(403);
    });
  }

  for (const [prefix, path] of [
    ['/api', '/api'],
    ['/api', '/api/'],
    ['/api/', '/api/x'],
  ]) {
    it(`are left behind when ${path} passes through a mount at ${prefix}`, async () => {
      const app = appOf(closed(), mount(prefix, publicApp()), view);
      await clientOf(app).get(path).expect(403);
    });
  }

  it('are left behind by a request whose path was rewritten on the way in', async () => {
    const alias = rewrite(() => '/api/admin');
    const app = appOf(closed(), alias, mount('/api', publicApp()), view);

    await clientOf(app).get('/old').expect(403);
  });

  it('are left behind after a mount inside it was passed through', async () => {
    const inner = appOf(mount('/deep', appOf()), open());
    const app = appOf(closed(), mount('/api', inner), view);

    await clientOf(app).get('/api/deep/x').expect(403);
  });

  it('still apply when the app rewrites its own paths', async () => {
    const versioned = rewrite((path) => `/v1${path}`);
    const app = appOf(mount('/api', appOf(closed(), versioned, routes('/v1/a'))));

    await clientOf(app).get('/api/a').expect(403);
  });
});
