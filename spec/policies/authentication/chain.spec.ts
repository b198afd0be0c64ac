import { setImmediate as tick } from 'node:timers/promises';
import { expect } from 'chai';
import {
  AllowAny,
  AuthenticationFailed,
  BaseAuthentication,
  IsAdminUser,
  IsAuthenticated,
  IsAuthenticatedOrReadOnly,
} from 'koa-rest-framework';
import { apiOf, appClient, clientOf } from '../../support/app.js';
import { WhoView, as, basic, clientWith, token } from '../../support/policies.js';

/** Answers after a tick, and has no challenge. */
class Slow extends BaseAuthentication {
  calls = 0;
  constructor(private answer) {
    super();
  }
  async authenticate() {
    this.calls++;
    await tick();
    if (this.answer instanceof Error) throw this.answer;
    return this.answer;
  }
}

const guardedBy = (...authenticators) =>
  clientWith({ authenticators, permissions: [IsAuthenticated] });

describe('a chain of authenticators', () => {
  it('ends at the first success, and asks each one once', async () => {
    const chain = [new Slow(null), new Slow({ user: { id: 1 } }), new Slow({ user: { id: 2 } })];
    await guardedBy(...chain)
      .get('/')
      .expect(200, { user: 1 });
    expect(chain.map(({ calls }) => calls)).to.eql([1, 1, 0]);
  });

  it('ends at the first failure, although a later one would succeed', async () => {
    await guardedBy(token, new Slow({ user: { id: 1 } }))
      .get('/')
      .set(as('nobody'))
      .expect(401);
  });

  for (const answer of [null, undefined, false, new AuthenticationFailed()]) {
    it(`admits nobody on a promise of ${answer}`, async () => {
      await guardedBy(token, new Slow(answer)).get('/').expect(401);
    });
  }

  it("sends the first one's challenge, whichever failed", async () => {
    const response = await guardedBy(basic, token).get('/').set(as('nobody')).expect(401);
    expect(response.headers['www-authenticate']).to.equal('Basic realm="api"');
  });

  it('answers 403 if the first has no challenge, or there is none', async () => {
    for (const client of [guardedBy(new Slow(null), token), guardedBy()]) {
      const response = await client.get('/').set(as('nobody')).expect(403);
      expect(response.headers).not.to.have.property('www-authenticate');
    }
  });

  it('awaits a challenge', async () => {
    class Challenging extends Slow {
      authenticateHeader = async () => 'Custom';
    }
    await guardedBy(new Challenging(null))
      .get('/')
      .expect(401)
      .expect('WWW-Authenticate', 'Custom');
  });

  it('answers 500, and asks no other, when a lookup breaks', async () => {
    const client = guardedBy(new Slow(new Error('The database is down.')), token);
    const response = await client.get('/').set(as('alice')).expect(500);
    expect(response.text).not.to.include('database');
  });

  for (const answer of [true, { id: 1 }, { user: null }, { user: 'alice' }]) {
    it(`does not take ${JSON.stringify(answer)} for an identity`, async () => {
      const client = guardedBy(new Slow(answer));
      await client.get('/').expect(500);
      expect(client.errors[0].message).to.include('Slow.authenticate');
    });
  }

  it('says which authenticator succeeded, and mirrors the user to ctx.state', async () => {
    class View extends WhoView {
      get = (request) => [request.successfulAuthenticator === token, request.ctx.state.user];
    }
    const client = clientWith({ authenticators: [basic, token] }, View);
    await client
      .get('/')
      .set(as('bob'))
      .expect(200, [true, { id: 'bob' }]);
    await client.get('/').expect(200, [false, null]);
  });

  it('does not believe a user that other middleware left on ctx.state', async () => {
    const upstream = (ctx, next) => ((ctx.state.user = { id: 'root' }), next());
    const view = WhoView.asView({ authenticators: [token], permissions: [IsAuthenticated] });
    await appClient(upstream, view).get('/').expect(401);
  });
});

describe('a stale token on a public view', () => {
  const settings = { authenticators: [token], permissions: [AllowAny] };

  it('is refused by default', async () => {
    await clientWith(settings).get('/').set(as('expired')).expect(401);
  });

  it('is ignored by a view with no authenticators', async () => {
    const app = apiOf(settings, WhoView.asView({ authenticators: [] }));
    await clientOf(app).get('/').set(as('expired')).expect(200, { user: null });
  });

  it('is anonymous on a view that catches the failure, which still counts', async () => {
    class Lenient extends WhoView {
      async performAuthentication(request) {
        try {
          await super.performAuthentication(request);
        } catch (error) {
          if (!(error instanceof AuthenticationFailed)) throw error;
        }
      }
    }
    const client = clientWith({ ...settings, authFailureRate: '1/day' }, Lenient);
    await client.get('/').set(as('bob')).expect(200, { user: 'bob' });
    await client.get('/').set(as('expired')).expect(200, { user: null });
    await client.get('/').set(as('expired')).expect(429);
  });
});

describe('the unauthenticatedUser setting', () => {
  const settings = { authenticators: [token], unauthenticatedUser: { id: 'guest', isStaff: true } };

  it('stands in for null', async () => {
    await clientWith(settings).get('/').expect(200, { user: 'guest' });
    await clientWith(settings).get('/').set(as('bob')).expect(200, { user: 'bob' });
  });

  for (const Permission of [IsAuthenticated, IsAdminUser, IsAuthenticatedOrReadOnly]) {
    it(`does not pass ${Permission.name}`, async () => {
      await clientWith({ ...settings, permissions: [Permission] })
        .post('/')
        .expect(401);
    });
  }
});
