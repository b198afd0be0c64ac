import { expect } from 'chai';
import {
  APIView,
  ImproperlyConfigured,
  SessionAuthentication,
  getCsrfToken,
  login,
  logout,
  restFramework,
} from 'koa-rest-framework';
import { clientOf } from '../../support/app.js';
import { WhoView, clientWith, cookieOf, sessionApp } from '../../support/policies.js';
import { routesOf } from '../../support/routes.js';

function shop(records) {
  const users = { alice: { id: 'alice' }, bob: { id: 'bob' }, 0: { id: 0 } };
  class SignIn extends APIView {
    static authenticators = [];
    async post(request) {
      await login(request, users[request.params.id]);
      return { user: request.user.id };
    }
  }
  class SignOut extends APIView {
    static authenticators = [];
    async post(request) {
      await logout(request);
      return { user: request.user };
    }
  }
  class Basket extends APIView {
    static authenticators = [];
    get = (request) => ({ basket: request.session.basket ?? null, csrf: getCsrfToken(request) });
    put = (request) => void (request.session.basket = 'full');
  }
  const routes = routesOf({
    '/login/:id': SignIn.asView(),
    '/logout': SignOut.asView({ authenticators: [sessions(users)] }),
    '/basket': Basket.asView(),
    '/me': WhoView.asView(),
  });
  const settings = restFramework({ authenticators: [sessions(users)] });
  const client = clientOf(sessionApp(records, settings, routes));

  const get = async (path, cookie) =>
    (await client.get(path).set('Cookie', cookie).expect(200)).body;
  const signIn = async (id, cookie = '') =>
    cookieOf(await client.post(`/login/${id}`).set('Cookie', cookie).expect(200));
  const signOut = async (cookie) => {
    const headers = { Cookie: cookie, 'X-CSRFToken': (await get('/basket', cookie)).csrf };
    return cookieOf(await client.post('/logout').set(headers).expect(200, { user: null }));
  };
  const fillBasket = async (cookie = '') =>
    cookieOf(await client.put('/basket').set('Cookie', cookie));
  const who = async (cookie) => (await get('/me', cookie)).user;
  return { users, client, get, signIn, signOut, fillBasket, who };
}

const sessions = (users) => new SessionAuthentication({ getUser: async (id) => users[id] });

for (const kind of ['cookies', 'an external store']) {
  describe(`sessions kept in ${kind}`, () => {
    const open = () => shop(kind === 'cookies' ? undefined : new Map());

    it('know the user after login, even one whose id is 0', async () => {
      const { signIn, who } = open();
      expect(await who(await signIn('alice'))).to.equal('alice');
      expect(await who(await signIn(0))).to.equal(0);
    });

    it('give a visitor no cookie, and tell caches that the cookie matters', async () => {
      const response = await open().client.get('/me').expect(200, { user: null });
      expect(response.headers).not.to.have.property('set-cookie');
      expect(response.headers.vary).to.equal('Cookie');
    });

    it('set request.user as soon as login has returned', async () => {
      await open().client.post('/login/bob').expect(200, { user: 'bob' });
    });

    it('have their CSRF secret from login on, so two tabs cannot race to make one', async () => {
      const { client, signIn, get } = open();
      const Cookie = await signIn('alice');
      const tabs = [await get('/basket', Cookie), await get('/basket', Cookie)];
      for (const { csrf } of tabs) {
        await client.post('/me').set({ Cookie, 'X-CSRFToken': csrf }).expect(200);
      }
    });

    it('ignore a cookie whose signature is missing', async () => {
      const { signIn, who } = open();
      expect(await who((await signIn('alice')).split('; ')[0])).to.equal(null);
    });

    it('keep what a visitor gathered before login', async () => {
      const { signIn, fillBasket, get } = open();
      const cookie = await signIn('alice', await signIn('alice', await fillBasket()));
      expect((await get('/basket', cookie)).basket).to.equal('full');
    });

    it('drop what another user left', async () => {
      const { signIn, fillBasket, get } = open();
      const cookie = await signIn('bob', await fillBasket(await signIn('alice')));
      expect((await get('/basket', cookie)).basket).to.equal(null);
    });

    it('are emptied by logout', async () => {
      const { signIn, signOut, fillBasket, get, who } = open();
      const cookie = await signOut(await signIn('alice', await fillBasket()));
      expect(cookie).not.to.equal('');
      expect(await who(cookie)).to.equal(null);
      expect((await get('/basket', cookie)).basket).to.equal(null);
    });

    it('are anonymous once the user is deleted', async () => {
      const { users, signIn, who } = open();
      const cookie = await signIn('alice');
      delete users.alice;
      expect(await who(cookie)).to.equal(null);
    });

    it('fail once the user is inactive, who cannot sign in again', async () => {
      const { users, client, signIn } = open();
      const cookie = await signIn('alice');
      users.alice.isActive = false;
      const response = await client.get('/me').set('Cookie', cookie).expect(403);
      expect(response.body.code).to.equal('authentication_failed');
      expect(cookieOf(await client.post('/login/alice').expect(403))).to.equal('');
    });

    for (const [before, after] of [
      ['old', 'new'],
      [0, 1],
      [undefined, 1],
      [1, undefined],
    ]) {
      it(`all end when sessionStamp goes from ${before} to ${after}`, async () => {
        const { users, signIn, who } = open();
        users.alice.sessionStamp = before;
        const cookie = await signIn('alice');
        expect(await who(cookie)).to.equal('alice');

        users.alice.sessionStamp = after;
        expect(await who(cookie)).to.equal(null);
        expect(await who(await signIn('alice', cookie))).to.equal('alice');
      });
    }

    it('are not started by login() for a page of another origin, or for no user', async () => {
      const { client } = open();
      const foreign = await client
        .post('/login/alice')
        .set('Origin', 'https://evil.example')
        .expect(403);
      expect(cookieOf(foreign)).to.equal('');
      expect(cookieOf(await client.post('/login/nobody').expect(500))).to.equal('');
    });
  });
}

describe('a session in an external store', () => {
  it('gets a new id at login, and the old cookie stays anonymous', async () => {
    const records = new Map();
    const { signIn, fillBasket, who } = shop(records);
    const planted = await fillBasket();
    const [oldId] = records.keys();

    const cookie = await signIn('alice', planted);

    expect([...records.keys()])
      .to.have.length(1)
      .and.not.include(oldId);
    expect([await who(cookie), await who(planted)]).to.eql(['alice', null]);
  });

  it('is revoked by logout, for every copy of the cookie', async () => {
    const records = new Map();
    const { signIn, signOut, who } = shop(records);
    const cookie = await signIn('alice');
    const [oldId] = records.keys();
    await signOut(cookie);
    expect(await who(cookie)).to.equal(null);
    expect(records.has(oldId)).to.equal(false);
  });
});

describe('a session in a cookie', () => {
  it('outlives logout in a copy of the cookie, as the manual warns', async () => {
    const { signIn, signOut, who } = shop();
    const copy = await signIn('alice');
    await signOut(copy);
    expect(await who(copy)).to.equal('alice');
  });

  it('does not reveal the sessionStamp', async () => {
    const { users, signIn } = shop();
    users.alice.sessionStamp = 'a password hash';
    const [, value] = /koa\.sess=([^;]+)/.exec(await signIn('alice'));
    expect(atob(value)).to.include('alice').and.not.include('a password hash');
  });
});

describe('SessionAuthentication', () => {
  it('says so when koa-session is not mounted', async () => {
    const client = clientWith({ authenticators: [sessions({})] });
    await client.get('/').expect(500);
    expect(client.errors[0]).to.be.instanceOf(ImproperlyConfigured);
    expect(client.errors[0].message).to.include('koa-session');
  });

  it('needs a getUser function', () => {
    expect(() => new SessionAuthentication({})).to.throw(ImproperlyConfigured, 'getUser');
  });

  it('copes with a session that the app has ended, and can start another', async () => {
    class View extends WhoView {
      post = (request) => login(request, { id: 'bob' });
    }
    const end = (ctx, next) => ((ctx.session = null), next());
    const client = clientOf(
      sessionApp(undefined, end, View.asView({ authenticators: [sessions({})] })),
    );
    await client.get('/').expect(200, { user: null });
    expect(cookieOf(await client.post('/').expect(204))).to.match(/koa\.sess=\w/);
  });
});
