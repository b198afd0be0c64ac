import Router from '@koa/router';
import { expect } from 'chai';
import Koa from 'koa';
import request from 'supertest';
import { matchedPattern, routesOf, servingRouter } from '../../../lib/http/compat/koa-router.js';
import { APIView, IsAuthenticated, restFramework } from '../../../lib/index.js';
import { routerMajor } from '../../support/installed.js';

const pass = (_ctx, next) => next();

async function dispatch(router, path) {
  const ctx = { method: 'GET', path, request: {} };
  await router.routes()(ctx, async () => {});
  return ctx;
}

describe('the internals of @koa/router', () => {
  it('exposes the router as middleware.router', () => {
    const router = new Router();
    expect(router.routes().router).to.equal(router);
  });

  it('appends a layer to router.stack for each route, with no methods for use()', () => {
    const router = new Router();
    const { stack } = router;
    router.use(pass).post('/a', pass);
    expect(router.stack).to.equal(stack);
    expect(stack.map(({ methods }) => methods)).to.deep.equal([[], ['POST']]);
  });

  it('keeps the name, prefixed path, regexp and middleware of a route on its layer', () => {
    const last = () => {};
    const [layer] = new Router({ prefix: '/v1' }).get('book', '/books/:id', pass, last).stack;
    expect(layer).to.include({ name: 'book', path: '/v1/books/:id' });
    expect(layer.stack).to.have.ordered.members([pass, last]);
    expect('/v1/books/7').to.match(layer.regexp);
    expect('/books/7').to.not.match(layer.regexp);
  });

  it('reads the decoded parameters of a path with layer.captures and layer.params', () => {
    const [layer] = new Router().get('/:id/*rest', pass).stack;
    const path = '/%61/b%2Ec/d';
    expect(layer.params(path, layer.captures(path))).to.deep.equal({ id: 'a', rest: 'b.c/d' });
  });

  it('keeps its prefix in layer.opts.prefix, and exclusive as a boolean', () => {
    const router = new Router({ prefix: '/:shop', exclusive: true }).get('/a', pass);
    expect([router.stack[0].opts.prefix, router.exclusive]).to.deep.equal(['/:shop', true]);
  });

  it('marks a RegExp path with layer.opts.pathAsRegExp, from version 14', () => {
    const { stack } = new Router().get(/a/, pass).get('/a', pass);
    const marks = stack.map(({ opts }) => Boolean(opts.pathAsRegExp));
    expect(marks).to.deep.equal([routerMajor >= 14, false]);
  });

  it('copies the layers of a nested router into its own stack', () => {
    const { stack } = new Router().use('/v1', new Router().get('/a', pass).routes());
    expect(stack.map((layer) => [layer.path, layer.stack])).to.deep.equal([['/v1/a', [pass]]]);
  });

  it('returns the layer from register(), which takes a name and strict', () => {
    const router = new Router();
    const layer = router.register('/a', ['GET'], pass, { name: 'a', strict: true });
    expect(layer).to.equal(router.stack[0]).and.to.include({ name: 'a' });
    expect(['/a', '/a/'].map((path) => layer.regexp.test(path))).to.deep.equal([true, false]);
  });

  it('reads only this.stack in match(), which lists the layers of any method under path', () => {
    const { stack } = new Router().post('/a', pass).get('/b', pass);
    expect(Router.prototype.match.call({ stack }, '/a', 'GET').path).to.have.members([stack[0]]);
  });

  it('dispatches through this.match()', async () => {
    const router = new Router().get('/a', pass);
    router.match = (path, method) => Router.prototype.match.call({ stack: [] }, path, method);
    expect(await dispatch(router, '/a')).to.not.have.property('_matchedRoute');
  });

  it('sets ctx.router, routerName, routerPath and _matchedRoute', async () => {
    const router = new Router().get('book', '/:id', pass);
    expect(await dispatch(router, '/7')).to.include({
      router,
      routerName: 'book',
      routerPath: '/:id',
      _matchedRoute: '/:id',
    });
  });

  it('tells the router that serves a request from one that it only passes through', async () => {
    const router = new Router().use(pass).get('/a', pass).post('/b', pass);
    expect(servingRouter(await dispatch(router, '/a'))).to.equal(router);
    expect(servingRouter(await dispatch(router, '/b'))).to.equal(undefined);
  });
});

describe('routesOf', () => {
  it('follows routes and prefixes that are added after it was first called', () => {
    const router = new Router().get('/a', pass);
    const paths = () => routesOf(router).map(({ path }) => path);
    expect(paths()).to.deep.equal(['/a']);
    router.prefix('/v1');
    expect(paths()).to.deep.equal(['/v1/a']);
    router.get('/b', pass);
    expect(paths()).to.deep.equal(['/v1/a', '/v1/b']);
  });
});

describe('a router that lacks an internal', () => {
  class OkView extends APIView {
    get() {
      return { ok: true };
    }
  }

  /** The settings of /late come after its view. `strip` runs between the router and the view. */
  function appWhere(strip) {
    const before = (ctx, next) => (strip(ctx), next());
    const router = new Router()
      .get('/late', before, OkView.asView(), restFramework({ permissions: [IsAuthenticated] }))
      .get('/public', before, OkView.asView());
    const errors = [];
    const app = new Koa().use(router.routes()).on('error', (error) => errors.push(error.message));
    return { client: request(app.callback()), errors };
  }

  it('reports the matched pattern from routerPath, without _matchedRoute', async () => {
    const ctx = await dispatch(new Router().get('/:id', pass), '/7');
    delete ctx._matchedRoute;
    expect(matchedPattern(ctx)).to.equal('/:id');
  });

  for (const members of [['routeMatched'], ['_matchedRoute'], ['_matchedRoute', 'routerPath']]) {
    it(`refuses only the view that skipped its settings, without ${members.join(' or ')}`, async () => {
      const { client, errors } = appWhere((ctx) => members.forEach((name) => delete ctx[name]));
      await client.get('/public').expect(200);
      await client.get('/late').expect(500);
      expect(errors.join()).to.include("without its router's restFramework()");
    });
  }

  it('refuses a view that skipped its settings, without router.stack', async () => {
    await appWhere((ctx) => (ctx.router = {}))
      .client.get('/late')
      .expect(500);
  });
});
