import { IncomingMessage, ServerResponse } from 'node:http';
import { Socket } from 'node:net';
import { expect } from 'chai';
import Koa3 from 'koa';
import Koa2 from 'koa2';
import request from 'supertest';
import { APIView, IsAuthenticated, restFramework } from '../../../lib/index.js';

function contextOf(app, url = '/') {
  const req = Object.assign(new IncomingMessage(new Socket()), { method: 'GET', url });
  return app.createContext(req, new ServerResponse(req));
}

function viewThat(act) {
  return class extends APIView {
    get({ ctx }) {
      act(ctx);
      return { ok: true };
    }
  }.asView();
}

for (const [version, Koa] of Object.entries({ 'Koa 3': Koa3, 'Koa 2': Koa2 })) {
  describe(`the internals of ${version}`, () => {
    it('sets response._explicitStatus when ctx.status is assigned, and not before', () => {
      const ctx = contextOf(new Koa());
      expect(ctx.response._explicitStatus).to.not.equal(true);
      ctx.status = 404;
      expect(ctx.response._explicitStatus).to.equal(true);
    });

    it('starts every response at 404', async () => {
      const app = new Koa().use((ctx) => (ctx.body = { initial: ctx.status }));
      await request(app.callback()).get('/').expect({ initial: 404 });
    });

    it('lists its middleware in app.middleware, in order and unwrapped', () => {
      const [first, second] = [() => {}, () => {}];
      const app = new Koa();
      const list = app.middleware;
      app.use(first).use(second);
      expect(app.middleware).to.equal(list).and.to.have.ordered.members([first, second]);
    });

    it('reads _name of what app.use is given', () => {
      const middleware = Object.defineProperty(() => {}, '_name', {
        get() {
          throw new Error('_name was read');
        },
      });
      expect(() => new Koa().use(middleware)).to.throw('_name was read');
    });

    it('builds a context in app.createContext, with the members of app.context', () => {
      const app = new Koa();
      app.context.tenant = 'acme';
      const ctx = contextOf(app, '/books?page=2');
      expect([ctx.app, ctx.path, ctx.tenant]).to.have.ordered.members([app, '/books', 'acme']);
    });

    it('parses request.path from this.req.url alone', () => {
      const ctx = contextOf(new Koa(), '/real');
      const derived = Object.create(ctx.request, { req: { value: { url: 'ftp://host/a?b' } } });
      expect([derived.path, ctx.path]).to.deep.equal(['/a', '/real']);
    });

    it('reads a derived context through its own request and req', () => {
      const ctx = contextOf(new Koa(), '/real?a=1');
      const req = { value: { method: 'PUT', url: '/other', headers: { 'x-a': 'b' } } };
      const derived = Object.create(ctx, {
        request: { value: Object.create(ctx.request, { req }) },
      });
      expect([derived.method, derived.url, derived.get('X-A')]).to.deep.equal([
        'PUT',
        '/other',
        'b',
      ]);
      expect([ctx.method, ctx.url]).to.deep.equal(['GET', '/real?a=1']);
    });
  });

  describe(`the status of a view on ${version}`, () => {
    function appWithoutFlag(act) {
      const app = new Koa().use(viewThat(act));
      Object.defineProperty(app.response, '_explicitStatus', { get() {}, set() {} });
      return request(app.callback());
    }

    it('keeps a deliberate 404', async () => {
      const app = new Koa().use(viewThat((ctx) => (ctx.status = 404)));
      await request(app.callback()).get('/').expect(404, { ok: true });
    });

    it('ignores a status that bypassed Koa', async () => {
      const app = new Koa().use(viewThat((ctx) => (ctx.res.statusCode = 202)));
      await request(app.callback()).get('/').expect(200, { ok: true });
    });

    it('without _explicitStatus, keeps any status other than 404', async () => {
      await appWithoutFlag((ctx) => (ctx.status = 403))
        .get('/')
        .expect(403, { ok: true });
    });

    it('without _explicitStatus, is 200 if none was set', async () => {
      await appWithoutFlag(() => {})
        .get('/')
        .expect(200, { ok: true });
    });

    it('without app.middleware, is 500 where the settings come too late', async () => {
      const app = new Koa().use(viewThat(() => {}));
      app.use(restFramework({ permissions: [IsAuthenticated] })).silent = true;
      const listener = app.callback();
      delete app.middleware;
      await request(listener).get('/').expect(500);
    });
  });
}
