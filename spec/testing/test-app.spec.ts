import Router from '@koa/router';
import { expect } from 'chai';
import * as framework from 'koa-rest-framework';
import { testApp } from 'koa-rest-framework/testing';
import supertest from 'supertest';
import { apiOf, appOf, clientOf } from '../support/app.js';

const { APIView, ImproperlyConfigured, IsAdminUser, IsAuthenticated, restFramework } = framework;
const alice = { id: 'alice' };
const verify = (key) => (key === 'bob-key' ? { id: 'bob' } : null);
const authenticators = [new framework.TokenAuthentication({ verify })];

class MeView extends APIView {
  static override permissions = [IsAuthenticated];
  get({ user, auth, params }) {
    return { id: user.id, auth, ...params };
  }
  post() {}
}
const realApp = () => apiOf({ authenticators }, MeView.asView());
const clientFor = (target, options?) => supertest(testApp(target, options));

describe('testApp', () => {
  const targets = { 'an app': realApp(), 'a view class': MeView, middleware: MeView.asView() };
  for (const [title, target] of Object.entries(targets)) {
    it(`calls ${title} as the given user`, async () => {
      const client = clientFor(target, { user: alice, auth: 'scope' });
      await client.get('/').expect(200, { id: 'alice', auth: 'scope' });
    });
  }

  it('gives a lone view its route and settings', async () => {
    const throttles = [new framework.UserRateThrottle({ rate: '1/min' })];
    const client = clientFor(MeView, { user: alice, path: '/:shop', settings: { throttles } });

    await client.get('/north').expect(200, { id: 'alice', auth: null, shop: 'north' });
    await client.get('/north').expect(429);
    await client.get('/north/more').expect(404);
  });

  it('asks no authenticator while there is a user', async () => {
    const client = clientFor(realApp(), { user: alice });
    await client.get('/').set('Authorization', 'Token bob-key').expect({ id: 'alice', auth: null });
  });

  it('needs neither a session nor a CSRF token', async () => {
    const sessions = new framework.SessionAuthentication({ getUser: () => null });
    const client = clientFor(MeView, { user: alice, settings: { authenticators: [sessions] } });

    await client.post('/').expect(204);
  });

  it('still checks permissions', async () => {
    const view = MeView.asView({ permissions: [IsAdminUser] });

    await clientFor(view, { user: alice }).get('/').expect(403);
    await clientFor(view, { user: { id: 1, isStaff: true } })
      .get('/')
      .expect(200);
  });

  it('authenticates as usual without a user', async () => {
    const client = clientFor(realApp(), { user: null });

    await client.get('/').expect(401);
    await client.get('/').set('Authorization', 'Token bob-key').expect(200);
  });

  it('keeps the callers of one app apart', async () => {
    const app = realApp();

    await Promise.all([
      clientFor(app, { user: alice }).get('/').expect({ id: 'alice', auth: null }),
      clientFor(app, { user: { id: 'eve' } })
        .get('/')
        .expect({ id: 'eve', auth: null }),
      clientOf(app).get('/').expect(401),
    ]);
  });

  const mistakes = [
    ['an unknown option', MeView, { usr: alice }, '"user"'],
    ['a user with no id', MeView, { user: { name: 'alice' } }, '"id"'],
    ['auth with no user', MeView, { auth: 'scope' }, '"user"'],
    ['settings for an app', realApp(), { settings: {} }, 'not an app'],
    ['a router', new Router(), {}, 'router.routes()'],
  ] as const;
  for (const [mistake, target, options, fix] of mistakes) {
    it(`refuses ${mistake}`, () => {
      expect(() => testApp(target, options)).to.throw(ImproperlyConfigured, fix);
    });
  }
});

describe('an app that has been given to testApp', () => {
  it('stays closed to a client that replays a test request and claims a user', async () => {
    let sent;
    const record = (ctx, next) => ((sent ??= ctx.headers), next());
    const app = appOf(record, restFramework({ authenticators }), MeView.asView());
    await clientFor(app, { user: alice }).get('/').expect(200);
    const claim = JSON.stringify(alice);

    await clientOf(app)
      .post('/')
      .set({ ...sent, 'X-Test-User': claim, 'X-Forced-User': claim, Cookie: `user=${claim}` })
      .query({ user: claim, forcedIdentities: claim })
      .send({ user: alice })
      .expect(401);
    expect(JSON.stringify(sent)).not.to.include('alice');
  });

  it('has the same middleware as before', () => {
    const app = realApp();
    const before = [...app.middleware];

    testApp(app, { user: alice });

    expect(app.middleware).to.have.ordered.members(before);
  });
});
