import { expect } from 'chai';
import {
  AnonRateThrottle,
  ImproperlyConfigured,
  IsAuthenticated,
  LoginView,
  LogoutView,
  ObtainTokenView,
  SessionAuthentication,
  restFramework,
} from 'koa-rest-framework';
import { clientOf } from '../support/app.js';
import {
  WhoView,
  as,
  byId,
  byPassword,
  cookieOf,
  sessionApp,
  statusesOf,
  token,
} from '../support/policies.js';
import { routesOf } from '../support/routes.js';

const ALICE = { username: 'alice', password: 'alice-pw' };

/** An app that is closed to anonymous requests. `checked` lists what verify was asked. */
function shop({ issueToken = async (user) => `token-${user.id}`, ...settings } = {}) {
  const checked = [];
  const records = new Map();
  const verify = async (username, password) => (
    checked.push(username),
    byPassword(username, password)
  );
  const routes = routesOf({
    '/token': ObtainTokenView.asView({ verify, issueToken }),
    '/login': LoginView.asView({ verify }),
    '/logout': LogoutView.asView(),
    '/me': WhoView.asView(),
  });
  const authenticators = [token, new SessionAuthentication({ getUser: byId })];
  const app = sessionApp(
    records,
    restFramework({ authenticators, permissions: [IsAuthenticated], ...settings }),
    routes,
  );
  const client = clientOf(app);
  const signIn = async () => {
    const response = await client.post('/login').send(ALICE).expect(200);
    return { Cookie: cookieOf(response), 'X-CSRFToken': response.body.csrfToken };
  };
  return { app, client, checked, records, signIn };
}

for (const [name, path] of [
  ['ObtainTokenView', '/token'],
  ['LoginView', '/login'],
]) {
  describe(`the credentials sent to ${name}`, () => {
    it('may be JSON, a form or multipart, and the answer is not to be cached', async () => {
      const { client } = shop();
      await client.post(path).send(ALICE).expect(200).expect('Cache-Control', 'no-store');
      await client.post(path).type('form').send(ALICE).expect(200);
      await client.post(path).field(ALICE).expect(200);
    });

    it('get one answer for a wrong password, an unknown name and an inactive user', async () => {
      const { client, records } = shop();
      const { body } = await client
        .post(path)
        .send({ ...ALICE, password: 'alice-pw ' })
        .expect(400);
      expect(body).to.have.all.keys('non_field_errors');
      for (const username of ['nobody', 'gone']) {
        await client
          .post(path)
          .send({ username, password: `${username}-pw` })
          .expect(400, body);
      }
      expect(records.size).to.equal(0);
    });

    for (const [json, fields] of [
      ['{}', ['username', 'password']],
      ['{"username":"alice","password":""}', ['password']],
      ['{"username":null,"password":"x"}', ['username']],
      ['{"username":{"$ne":""},"password":["x"]}', ['username', 'password']],
      ['{"username":"a\\u0000","password":"\\ud83d"}', ['username', 'password']],
      ['{"username":"alice","password":0}', ['password']],
      ['null', ['non_field_errors']],
      ['["alice"]', ['non_field_errors']],
    ]) {
      it(`never reach verify as ${json}`, async () => {
        const { client, checked } = shop();
        const { body } = await client.post(path).type('json').send(json).expect(400);
        expect(body).to.have.all.keys(fields);
        expect(checked).to.eql([]);
      });
    }

    it('are not taken from the query string', async () => {
      await shop().client.post(path).query(ALICE).expect(400);
    });

    it('are not blocked by an expired token, or by an old session cookie', async () => {
      const { client, signIn } = shop();
      const { Cookie } = await signIn();
      await client.post(path).set(as('expired')).send(ALICE).expect(200);
      await client.post(path).set({ Cookie }).send(ALICE).expect(200);
    });

    it('are throttled as any request is', async () => {
      const { client } = shop({ throttles: [AnonRateThrottle], throttleRates: { anon: '3/min' } });
      expect(await statusesOf(4, () => client.post(path).send(ALICE))).to.eql([200, 200, 200, 429]);
    });
  });
}

describe('ObtainTokenView', () => {
  it('gives a token that works, from any origin, and starts no session', async () => {
    const { client } = shop();
    const response = await client
      .post('/token')
      .set('Origin', 'https://other.example')
      .send(ALICE)
      .expect(200, { token: 'token-alice' });
    expect(cookieOf(response)).to.equal('');
    await client.get('/me').set('Authorization', `Token ${response.body.token}`).expect(200);
  });

  it('takes no GET', async () => {
    await shop().client.get('/token').expect(405).expect('Allow', 'POST, OPTIONS');
  });

  for (const issued of [undefined, '', { key: 'k', passwordHash: 'secret' }]) {
    it(`does not send ${JSON.stringify(issued)} as a token`, async () => {
      const { app, client } = shop({ issueToken: () => issued });
      await client.post('/token').send(ALICE).expect(500);
      expect(app.errors[0].message).to.include('issueToken');
    });
  }

  it('needs both of its functions at start-up, which a subclass may supply', async () => {
    expect(() => ObtainTokenView.asView({ verify: byPassword })).to.throw(
      ImproperlyConfigured,
      'issueToken',
    );
    expect(() => ObtainTokenView.asView({ issueToken: String })).to.throw(
      ImproperlyConfigured,
      'verify',
    );
    class Own extends ObtainTokenView {
      static verify = byPassword;
      static issueToken = (user, request) => `${user.id}-${request.method}`;
    }
    await clientOf(sessionApp(undefined, Own.asView()))
      .post('/')
      .send(ALICE)
      .expect(200, { token: 'alice-POST' });
  });
});

describe('LoginView', () => {
  it('starts a session, whose CSRF token it gives', async () => {
    const { client, signIn } = shop();
    await client
      .post('/me')
      .set(await signIn())
      .expect(200, { user: 'alice' });
  });

  it('gives a token on GET that signs nobody in, and is not to be cached', async () => {
    const { client } = shop();
    const response = await client.get('/login').expect(200).expect('Cache-Control', 'no-store');
    await client
      .post('/me')
      .set({ Cookie: cookieOf(response), 'X-CSRFToken': response.body.csrfToken })
      .expect(401);
  });

  it('refuses a form from an untrusted origin before it looks at the password', async () => {
    const { client, checked, records } = shop();
    const response = await client
      .post('/login')
      .set('Origin', 'https://evil.example')
      .type('form')
      .send(ALICE)
      .expect(403);
    expect(response.body.code).to.equal('csrf_failed');
    expect([cookieOf(response), records.size, checked.length]).to.eql(['', 0, 0]);
  });

  it('needs verify at start-up', () => {
    expect(() => LoginView.asView()).to.throw(ImproperlyConfigured, 'verify');
  });
});

describe('LogoutView', () => {
  it('ends the session', async () => {
    const { client, signIn } = shop();
    const alice = await signIn();
    await client.post('/logout').set(alice).expect(204);
    await client.get('/me').set(alice).expect(401);
  });

  it('leaves the session alone without its token, from another origin, or on GET', async () => {
    const { client, signIn } = shop();
    const alice = await signIn();
    await client.post('/logout').set('Cookie', alice.Cookie).expect(403);
    await client
      .post('/logout')
      .set({ ...alice, Origin: 'https://evil.example' })
      .expect(403);
    await client.get('/logout').set(alice).expect(405);
    await client.get('/me').set(alice).expect(200);
  });

  it('answers 204, and sets no cookie, when there is no session to end', async () => {
    expect(cookieOf(await shop().client.post('/logout').expect(204))).to.equal('');
  });
});
