import cors from '@koa/cors';
import { expect } from 'chai';
import fc from 'fast-check';
import {
  IsAuthenticated,
  LoginView,
  SessionAuthentication,
  restFramework,
} from 'koa-rest-framework';
import { clientOf } from '../../support/app.js';
import {
  WhoView,
  as,
  byId,
  byPassword,
  cookieOf,
  headerText,
  sessionApp,
  token,
} from '../../support/policies.js';
import { check } from '../../support/property.js';
import { routesOf } from '../../support/routes.js';

const sessions = new SessionAuthentication({ getUser: byId });

/** An app at http://api.example, with Alice signed in. */
async function signedIn({ settings = {}, proxy = false, records = undefined } = {}) {
  const routes = routesOf({
    '/login': LoginView.asView({ verify: byPassword }),
    '/': WhoView.asView({ permissions: [IsAuthenticated] }),
  });
  const app = sessionApp(
    records,
    cors({ origin: 'https://app.example', credentials: true }),
    restFramework({ authenticators: [token, sessions], ...settings }),
    routes,
  );
  app.proxy = proxy;
  const client = clientOf(app);
  const signIn = async (username, headers = {}) => {
    const response = await client
      .post('/login')
      .set(headers)
      .send({ username, password: `${username}-pw` })
      .expect(200);
    return { Cookie: cookieOf(response), 'X-CSRFToken': response.body.csrfToken };
  };
  const alice = await signIn('alice');
  const post = (headers = {}) =>
    client.post('/').set({ Host: 'api.example', ...alice, ...headers });
  return { app, client, signIn, alice, post };
}

async function expectRefusal(request) {
  const response = await request.expect(403);
  expect(response.body.code).to.equal('csrf_failed');
  return response;
}

describe('the CSRF token', () => {
  for (const method of ['post', 'put', 'patch', 'delete']) {
    it(`is needed for ${method.toUpperCase()}, with a 403 although the view has a challenge`, async () => {
      const { client, alice } = await signedIn();
      const { body } = await expectRefusal(client[method]('/').set('Cookie', alice.Cookie));
      expect(body.detail).to.include('X-CSRFToken header is missing');
      await client[method]('/').set(alice).expect(200, { user: 'alice' });
    });
  }

  it('is not needed for GET, HEAD or OPTIONS, from any origin', async () => {
    const { client, alice } = await signedIn();
    for (const method of ['get', 'head', 'options']) {
      await client[method]('/')
        .set({ Cookie: alice.Cookie, Origin: 'https://evil.example' })
        .expect(200);
    }
  });

  it('is not needed by a client that sends a header token beside the cookie', async () => {
    const { client, alice } = await signedIn();
    const headers = { ...as('bob'), Cookie: alice.Cookie, Origin: 'https://evil.example' };
    await client.post('/').set(headers).expect(200, { user: 'bob' });
  });

  it('is not excused by a later authenticator', async () => {
    const { post } = await signedIn({ settings: { authenticators: [sessions, token] } });
    await expectRefusal(post({ ...as('bob'), 'X-CSRFToken': '' }));
  });

  it('is not excused by a request that says it is of the same origin', async () => {
    const { post } = await signedIn();
    await expectRefusal(post({ 'Sec-Fetch-Site': 'same-origin', 'X-CSRFToken': '' }));
  });

  it('belongs to one session', async () => {
    const { signIn, post } = await signedIn();
    const other = await signIn('alice');
    await expectRefusal(post({ 'X-CSRFToken': other['X-CSRFToken'] }));
  });

  it('ends at the next login', async () => {
    const { signIn, alice, post } = await signedIn();
    const { Cookie } = await signIn('alice', alice);
    await expectRefusal(post({ Cookie }));
  });

  it('reads differently each time, and every reading goes on working', async () => {
    const { client, alice, post } = await signedIn();
    const { csrfToken } = (await client.get('/login').set(alice)).body;
    expect(csrfToken).not.to.equal(alice['X-CSRFToken']);
    await post({ 'X-CSRFToken': csrfToken }).expect(200);
    await post().expect(200);
  });

  it('is refused with any bit changed, or with any other text in its place', async () => {
    const { alice, post } = await signedIn();
    const flipped = fc.nat(511).map((bit) => {
      const bytes = Buffer.from(alice['X-CSRFToken'], 'base64url');
      bytes[bit >> 3] ^= 1 << (bit & 7);
      return bytes.toString('base64url');
    });
    const forged = fc.oneof(flipped, headerText('A'.repeat(43), '=', '-'));
    await check(
      fc.asyncProperty(
        forged,
        async (sent) => void (await expectRefusal(post({ 'X-CSRFToken': sent }))),
      ),
      50,
    );
  });

  it('is refused for a session that holds no secret', async () => {
    const records = new Map();
    const { post } = await signedIn({ records });
    for (const record of records.values()) delete record.restFramework.csrfSecret;
    await expectRefusal(post({ 'X-CSRFToken': Buffer.alloc(64).toString('base64url') }));
  });
});

describe('the origin of an unsafe request that has the right token', () => {
  const settings = { csrfTrustedOrigins: ['https://App.example:443/'] };

  for (const headers of [
    {},
    { Origin: 'http://api.example' },
    { Origin: 'https://app.example', 'Sec-Fetch-Site': 'cross-site' },
    { Referer: 'http://api.example/page?x=1' },
    { 'Sec-Fetch-Site': 'none' },
    { Origin: 'https://api.example', 'Sec-Fetch-Site': 'same-origin' },
  ]) {
    it(`is accepted with ${JSON.stringify(headers)}`, async () => {
      await (await signedIn({ settings })).post(headers).expect(200);
    });
  }

  // Koa's `ctx.origin` is the Origin header, so each of these would equal it.
  for (const headers of [
    { Origin: 'https://evil.example' },
    { Origin: 'null' },
    { Origin: 'https://api.example' },
    { Origin: 'http://api.example:8080' },
    { Origin: 'http://app.example' },
    { Origin: 'https://app.example.evil.example' },
    { Origin: 'https://sub.app.example', 'Sec-Fetch-Site': 'same-site' },
    { Origin: 'https://evil.example', Referer: 'http://api.example/' },
    { Origin: 'https://evil.example', 'Sec-Fetch-Site': 'none' },
    { Origin: 'http://evil.example', 'X-Forwarded-Host': 'evil.example' },
    { Referer: 'https://evil.example/http://api.example' },
    { Referer: 'http://api.example@evil.example/' },
    { 'Sec-Fetch-Site': 'cross-site' },
    { 'Sec-Fetch-Site': 'same-site' },
  ]) {
    it(`is refused with ${JSON.stringify(headers)}`, async () => {
      await expectRefusal((await signedIn({ settings })).post(headers));
    });
  }

  it('is held to the forwarded scheme and port when Koa trusts the proxy', async () => {
    const { post } = await signedIn({ proxy: true });
    const forwarded = { 'X-Forwarded-Proto': 'https', 'X-Forwarded-Port': '8443' };
    await post({ ...forwarded, Origin: 'https://api.example:8443' }).expect(200);
    await expectRefusal(post({ ...forwarded, Origin: 'http://api.example' }));
  });

  it('is held to baseUrl, and not to Host, when that is set', async () => {
    const { post } = await signedIn({ settings: { baseUrl: 'https://shop.example/api' } });
    await post({ Origin: 'https://shop.example' }).expect(200);
    await expectRefusal(post({ Origin: 'http://api.example' }));
  });
});

describe('a front end on a trusted origin', () => {
  for (const records of [undefined, new Map()]) {
    it(`fetches a token, logs in and posts, with ${records ? 'a store' : 'cookies'}`, async () => {
      const Origin = 'https://app.example';
      const { client, signIn } = await signedIn({
        settings: { csrfTrustedOrigins: [Origin] },
        records,
      });

      const first = await client
        .get('/login')
        .set({ Origin })
        .expect('Access-Control-Allow-Origin', Origin);
      const visitor = { Origin, Cookie: cookieOf(first), 'X-CSRFToken': first.body.csrfToken };
      const bob = await signIn('bob', visitor);

      await client
        .post('/')
        .set({ Origin, ...bob })
        .expect(200, { user: 'bob' });
      await expectRefusal(client.post('/').set({ ...visitor, Cookie: bob.Cookie }));
    });
  }
});
