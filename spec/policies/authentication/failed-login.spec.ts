import { randomUUID } from 'node:crypto';
import { expect } from 'chai';
import {
  APIResponse,
  APIView,
  ImproperlyConfigured,
  LoginView,
  LogoutView,
  ObtainTokenView,
  PermissionDenied,
  SessionAuthentication,
  login,
  logout,
  restFramework,
} from 'koa-rest-framework';
import session from 'koa-session';
import { apiClient, appOf, clientOf } from '../../support/app.js';
import { byId, byPassword, cookieOf } from '../../support/policies.js';
import { routesOf } from '../../support/routes.js';

const credentials = (username) => ({ username, password: `${username}-pw` });

/** A session store. `fails(method)` makes a call reject: a `set` only after it has taken effect. */
function flakyStore() {
  const records = new Map();
  const check = (method) => {
    if (store.fails(method)) throw new Error(`The store's ${method} failed.`);
  };
  const store = {
    records,
    fails: (_method) => false,
    get: async (id) => structuredClone(records.get(id)),
    set: async (id, data) => (records.set(id, JSON.parse(JSON.stringify(data))), check('set')),
    destroy: async (id) => (check('destroy'), void records.delete(id)),
  };
  return store;
}

/** Plain objects as sessions, saved after the view, as in koa-generic-session. */
function plainSessions(store, { canRegenerate }) {
  const fresh = () => ({ cookie: { path: '/' } });
  return async (ctx, next) => {
    let id = ctx.cookies.get('sid');
    const found = await store.get(id);
    if (!found) id = randomUUID();
    ctx.session = found ?? fresh();
    const loaded = JSON.stringify(ctx.session);
    if (canRegenerate) {
      ctx.regenerateSession = async () => {
        await store.destroy(id);
        [id, ctx.session] = [randomUUID(), fresh()];
        ctx.cookies.set('sid', null);
      };
    }
    await next().finally(async () => {
      if (!ctx.sessionSave && JSON.stringify(ctx.session) === loaded) return;
      await store.set(id, ctx.session);
      ctx.cookies.set('sid', id, { path: ctx.session.cookie.path, overwrite: true });
    });
  };
}

const LIBRARIES = {
  'koa-session in cookies': (app) => session({}, app),
  'koa-session with a store': (app, store) => session({ store }, app),
  'koa-session with autoCommit off': (app, store) => session({ store, autoCommit: false }, app),
  'a library with ctx.regenerateSession()': (_, store) =>
    plainSessions(store, { canRegenerate: true }),
};

/** Unlike Koa's own error handler, this one keeps the response's cookies. */
const catchErrors = (ctx, next) => next().catch(() => (ctx.status = 500));

function shop(library, Failing = LoginView) {
  class Me extends APIView {
    get = (request) => ({ user: request.user?.id ?? null, basket: request.session.basket ?? null });
    async put(request) {
      request.session.basket = 'full';
      await request.session.manuallyCommit?.();
    }
  }
  const store = flakyStore();
  const app = appOf(catchErrors);
  app.use(library(app, store));
  app.use(restFramework({ authenticators: [new SessionAuthentication({ getUser: byId })] }));
  app.use(
    routesOf({
      '/login': LoginView.asView({ verify: byPassword }),
      '/failing': Failing.asView({ verify: byPassword }),
      '/logout': LogoutView.asView(),
      '/me': Me.asView(),
    }),
  );
  const client = clientOf(app);
  const post = (path, name, Cookie = '') =>
    client.post(path).set({ Cookie }).send(credentials(name));
  const me = async (Cookie) => (await client.get('/me').set({ Cookie }).expect(200)).body;
  return {
    store,
    client,
    post,
    me,
    visit: async () => cookieOf(await client.put('/me').expect(204)),
    usersOf: (...cookies) => Promise.all(cookies.map(async (each) => (await me(each)).user)),
    async signIn(name, cookie = '') {
      const response = await post('/login', name, cookie).expect(200);
      return { Cookie: cookieOf(response), 'X-CSRFToken': response.body.csrfToken };
    },
  };
}

/** A login view that goes on to do something else. */
const loginThen = (step) =>
  class extends LoginView {
    async post(request) {
      await super.post(request);
      return step(request);
    }
  };
const fail = (error = new Error('Something broke.')) => {
  throw error;
};

const LATER_FAILURES = {
  throws: loginThen(() => fail()),
  'throws a 403': loginThen(() => fail(new PermissionDenied())),
  'returns a 409': loginThen(() => new APIResponse({}, { status: 409 })),
  'cannot be rendered': loginThen(() => ({ toJSON: () => fail() })),
  'fails in finalizeResponse': class extends LoginView {
    finalizeResponse = () => fail();
  },
  'rethrows to Koa': class extends loginThen(() => fail()) {
    static exceptionHandler = null;
  },
  'signs in again and throws': loginThen((request) =>
    login(request, byId('bob')).then(() => fail()),
  ),
};

for (const [name, library] of Object.entries(LIBRARIES)) {
  describe(`a login under ${name}`, () => {
    it("renews the id, keeps a visitor's data, and ends at logout", async () => {
      const { client, visit, signIn, me, usersOf } = shop(library);
      const old = await visit();
      const headers = await signIn('alice', old);
      expect(await me(headers.Cookie)).to.eql({ user: 'alice', basket: 'full' });

      const response = await client.post('/logout').set(headers).expect(204);
      expect(await usersOf(old, cookieOf(response))).to.eql([null, null]);
    });

    for (const [failure, View] of Object.entries(LATER_FAILURES)) {
      it(`signs nobody in if the view then ${failure}`, async () => {
        const { visit, post, usersOf } = shop(library, View);
        const old = await visit();
        const response = await post('/failing', 'alice', old);
        expect(response.status).to.be.at.least(400);
        expect(await usersOf(old, cookieOf(response))).to.eql([null, null]);
      });
    }

    it('does not bring back the previous user if a logout follows, and then an error', async () => {
      const View = loginThen((request) => logout(request).then(() => fail()));
      const { signIn, post, usersOf } = shop(library, View);
      const response = await post('/failing', 'bob', (await signIn('alice')).Cookie).expect(500);
      expect(await usersOf(cookieOf(response))).to.eql([null]);
    });

    if (name.includes('cookies')) return;

    it('signs nobody in, whichever call to the store fails, once or from then on', async () => {
      for (const lasting of [false, true]) {
        for (let failing = 1; ; failing++) {
          const { store, visit, post, usersOf } = shop(library);
          const old = await visit();
          let calls = 0;
          store.fails = () => ++calls === failing || (lasting && calls > failing);
          const response = await post('/login', 'alice', old);
          store.fails = () => false;

          if (calls < failing) {
            expect([response.status, calls >= 2]).to.eql([200, true]);
            break;
          }
          expect(response.status).to.equal(500);
          expect(await usersOf(old, cookieOf(response)), `call ${failing}`).to.eql([null, null]);
        }
      }
    });

    it('is followed by a 500 if logout cannot destroy the session, and a retry works', async () => {
      const { store, client, signIn, usersOf } = shop(library);
      const headers = await signIn('alice');
      store.fails = (method) => method === 'destroy';
      await client.post('/logout').set(headers).expect(500);
      store.fails = () => false;
      const left = name.includes('autoCommit') ? 'alice' : null;
      expect(await usersOf(headers.Cookie)).to.eql([left]);

      await client.post('/logout').set(headers).expect(204);
      expect(await usersOf(headers.Cookie)).to.eql([null]);
    });
  });
}

describe('a login that cannot renew the session id', () => {
  it('is ImproperlyConfigured, and changes nothing, if the library has no way to', async () => {
    const { store, client, visit, post } = shop((_, store) =>
      plainSessions(store, { canRegenerate: false }),
    );
    const old = await visit();
    const before = structuredClone(store.records);

    const response = await post('/login', 'alice', old).expect(500);

    expect(client.errors[0]).to.be.instanceOf(ImproperlyConfigured);
    expect(client.errors[0].message).to.include('regenerate()');
    expect([store.records, cookieOf(response)]).to.eql([before, '']);
  });

  it('is ImproperlyConfigured if the session is deferred', async () => {
    const { client, post } = shop(() => (ctx, next) => {
      Object.assign(ctx, { session: Promise.resolve({}), regenerateSession: async () => {} });
      return next();
    });
    await post('/login', 'alice').expect(500);
    expect(client.errors[0].message).to.include('"defer"');
  });

  it('leaves the request and the session as they were, for a view that catches it', async () => {
    class View extends LoginView {
      async post(request) {
        request.session.regenerate = () => Promise.reject(new Error('No new id.'));
        const error = await login(request, byId('alice')).catch((reason) => reason);
        return { error: error.message, user: request.user };
      }
    }
    const { visit, post, me } = shop(LIBRARIES['koa-session with a store'], View);
    const old = await visit();
    await post('/failing', 'alice', old).expect(200, { error: 'No new id.', user: null });
    expect(await me(old)).to.eql({ user: null, basket: 'full' });
  });
});

describe('a token request whose response cannot be sent', () => {
  it('does not reveal the token', async () => {
    class View extends ObtainTokenView {
      finalizeResponse = (_, response) => (response.status === 200 ? fail() : response);
    }
    const client = apiClient({}, View.asView({ verify: byPassword, issueToken: () => 'the-key' }));
    const response = await client.post('/').send(credentials('alice')).expect(500);
    expect(response.text).not.to.include('the-key');
  });
});

describe('a view that fails after its credentials were accepted', () => {
  for (const [name, library] of Object.entries(LIBRARIES)) {
    if (name.includes('autoCommit')) continue;
    it(`restores the session's data and previous user, under ${name}`, async () => {
      for (const [failure, View] of Object.entries(LATER_FAILURES)) {
        const { visit, signIn, post, me } = shop(library, View);
        const { Cookie } = await signIn('root', await visit());
        const response = await post('/failing', 'alice', Cookie);
        expect(await me(cookieOf(response)), failure).to.eql({ user: 'root', basket: 'full' });
      }
    });
  }

  it('sends no token in a response that an override has turned into an error', async () => {
    class View extends ObtainTokenView {
      async post(request) {
        return new APIResponse((await super.post(request)).data, { status: 403 });
      }
    }
    const client = apiClient({}, View.asView({ verify: byPassword, issueToken: () => 'the-key' }));
    await client.post('/').send(credentials('alice')).expect(403, {});
  });
});
