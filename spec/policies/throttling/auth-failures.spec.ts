import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import supertest from 'supertest';
import {
  AuthenticationFailed,
  BaseAuthentication,
  BasicAuthentication,
  LoginView,
  MemoryThrottleStore,
  NotAuthenticated,
  ObtainTokenView,
  SessionAuthentication,
  TokenAuthentication,
  restFramework,
} from 'koa-rest-framework';
import { RedisThrottleStore } from 'koa-rest-framework/redis';
import { listen } from '../../support/app.js';
import {
  WhoView,
  as,
  byId,
  byPassword,
  byToken,
  clientWith,
  cookieOf,
  sessionApp,
  statusesOf,
  stoppedClock,
  token,
} from '../../support/policies.js';
import { describeWithRedis, startRedis } from '../../support/redis.js';
import { routesOf } from '../../support/routes.js';
import { PATIENT, useCleanup, useClients } from '../../support/throttle-stores.js';

const times = (count, status) => Array(count).fill(status);

/** Each way to try a password of Alice's, and the status that a wrong one gets. */
const DOORS = {
  BasicAuthentication: [401, (client, password) => client.get('/').auth('alice', password)],
  TokenAuthentication: [
    401,
    (client, password) => client.get('/').set(as(password.replace('-pw', ''))),
  ],
  'an authenticator of your own': [
    401,
    (client, password) => client.get('/own').query({ password }),
  ],
  ObtainTokenView: [
    400,
    (client, password) => client.post('/token').send({ username: 'alice', password }),
  ],
  LoginView: [
    400,
    (client, password) => client.post('/login').send({ username: 'alice', password }),
  ],
};
const [, tryPassword] = DOORS.BasicAuthentication;

/** `stores` gives the store of each instance of the app. Requests go to the instances in turn. */
function specify(stores) {
  const later = useCleanup();

  async function start() {
    const checks = { count: 0 };
    // Slow enough for parallel requests to overlap, as they do around a real password hash.
    const slowly =
      (lookup) =>
      async (...args) => (checks.count++, await sleep(5), lookup(...args));
    const verify = slowly(byPassword);
    class Own extends BaseAuthentication {
      authenticateHeader = () => 'Own';
      async authenticate(request) {
        const user = await verify('alice', request.queryParams.password);
        if (!user) throw new AuthenticationFailed();
        return { user };
      }
    }
    const authenticators = [
      new BasicAuthentication({ verify }),
      new TokenAuthentication({ verify: slowly(byToken) }),
      new SessionAuthentication({ getUser: slowly(byId) }),
    ];
    const routes = routesOf({
      '/': WhoView.asView({ authenticators }),
      '/own': WhoView.asView({ authenticators: [Own] }),
      '/token': ObtainTokenView.asView({ verify, issueToken: () => 'key' }),
      '/login': LoginView.asView({ verify }),
    });

    const throttleStores = stores();
    const urls = [];
    for (const throttleStore of throttleStores) {
      const settings = restFramework({ authFailureRate: '5/min', numProxies: 1, throttleStore });
      const { url, close } = await listen(sessionApp(undefined, settings, routes));
      later(close);
      urls.push(url);
    }
    let turn = 0;
    const next = () => supertest(urls[turn++ % urls.length]);
    const inTurn = (count, password, send = tryPassword) =>
      statusesOf(count, () => send(next(), password));
    const atOnce = async (count, password, send = tryPassword) => {
      const responses = await Promise.all(
        Array.from({ length: count }, () => send(next(), password)),
      );
      return responses.map(({ status }) => status).sort();
    };
    return { checks, next, inTurn, atOnce, store: throttleStores[0] };
  }

  for (const [door, [wrong, send]] of Object.entries(DOORS)) {
    it(`stops ${door} from the sixth try, unchecked, even for the right password`, async () => {
      const { checks, inTurn } = await start();
      expect(await inTurn(20, 'guess', send)).to.eql([...times(5, wrong), ...times(15, 429)]);
      expect(await inTurn(1, 'alice-pw', send)).to.eql([429]);
      expect(checks.count).to.equal(5);
    });

    it(`lets five of forty parallel guesses reach ${door}`, async () => {
      const { checks, atOnce } = await start();
      expect(await atOnce(40, 'guess', send)).to.eql([...times(5, wrong), ...times(35, 429)]);
      expect(checks.count).to.equal(5);
    });
  }

  it('admits forty parallel valid requests, which cost nothing', async () => {
    const { inTurn, atOnce } = await start();
    expect(await atOnce(40, 'alice-pw')).to.eql(times(40, 200));
    expect(await inTurn(6, 'guess')).to.eql([...times(5, 401), 429]);
  });

  it('admits parallel valid requests on the last try, and they do not wipe the count', async () => {
    const { inTurn, atOnce } = await start();
    await inTurn(4, 'guess');
    expect(await atOnce(12, 'alice-pw')).to.eql(times(12, 200));
    expect(await atOnce(12, 'guess')).to.eql([401, ...times(11, 429)]);
  });

  it('lets five guesses through a crowd of valid requests, and no more', async () => {
    const { atOnce } = await start();
    const [, guesses] = await Promise.all([
      atOnce(15, 'alice-pw'),
      atOnce(15, 'guess'),
      atOnce(15, 'alice-pw'),
    ]);
    expect(guesses).to.eql([...times(5, 401), ...times(10, 429)]);
  });

  it('keeps one count for every way in, and stops sessions too', async () => {
    const { checks, next, inTurn } = await start();
    const Cookie = cookieOf(await DOORS.LoginView[1](next(), 'alice-pw').expect(200));
    for (const [wrong, send] of Object.values(DOORS)) {
      expect(await inTurn(1, 'guess', send)).to.eql([wrong]);
    }

    checks.count = 0;
    await next().get('/').set({ Cookie }).expect(429);
    expect(checks.count).to.equal(0);
  });

  it('does not count failed CSRF checks or incomplete forms', async () => {
    const { next } = await start();
    const Cookie = cookieOf(await DOORS.LoginView[1](next(), 'alice-pw').expect(200));
    expect(await statusesOf(6, () => next().post('/').set({ Cookie }))).to.eql(times(6, 403));
    expect(await statusesOf(6, () => next().post('/login').send({}))).to.eql(times(6, 400));
  });

  it('stops one /64 until it is reset, but no other address and no anonymous request', async () => {
    const { next, inTurn, store } = await start();
    const from = (address) => (client, password) =>
      tryPassword(client, password).set('X-Forwarded-For', address);
    await inTurn(5, 'guess', from('2001:db8::1'));

    expect(await inTurn(2, 'alice-pw', from('2001:db8::2'))).to.eql([429, 429]);
    expect(await inTurn(2, 'alice-pw', from('2001:db8:0:1::1'))).to.eql([200, 200]);
    await next().get('/').set('X-Forwarded-For', '2001:db8::1').expect(200, { user: null });

    await store.reset({ address: '2001:db8::1' });
    expect(await inTurn(2, 'alice-pw', from('2001:db8::2'))).to.eql([200, 200]);
  });
}

describe('authFailureRate on the in-process store', () => {
  specify(() => [new MemoryThrottleStore()]);
});

describeWithRedis('authFailureRate across two instances on one Redis', () => {
  let redis;
  let prefixes = 0;
  before(async () => void (redis = await startRedis()));
  after(() => redis.stop());
  const connect = useClients();

  specify(() => {
    const options = { ...PATIENT, prefix: `spec-${prefixes++}` };
    return [1, 2].map(() => new RedisThrottleStore(connect(redis), options));
  });
});

describe('authFailureRate', () => {
  const later = useCleanup();
  const limiting = (verify, settings = {}) =>
    clientWith({
      authFailureRate: '2/min',
      authenticators: [new TokenAuthentication({ verify })],
      ...settings,
    });
  const thrice = (client, headers = as('nobody')) =>
    statusesOf(3, () => client.get('/').set(headers));

  it('is off by default', async () => {
    const client = clientWith({ authenticators: [token] });
    expect(await statusesOf(30, () => client.get('/').set(as('nobody')))).to.eql(times(30, 401));
  });

  it('has a code of its own and a true Retry-After, which refused tries do not put off', async () => {
    const { clock, throttleStore } = stoppedClock();
    const client = limiting(byToken, { throttleStore });
    await client.get('/').set(as('nobody'));
    clock.now = 20_000;
    await client.get('/').set(as('nobody'));

    const { body } = await client
      .get('/')
      .set(as('nobody'))
      .expect(429)
      .expect('Retry-After', '40');
    expect(body.code).to.equal('too_many_auth_failures');
    clock.now = 59_999;
    await client.get('/').set(as('alice')).expect(429).expect('Retry-After', '1');
    clock.now = 60_000;
    await client.get('/').set(as('alice')).expect(200);
    expect(await thrice(client)).to.eql([401, 429, 429]);
  });

  it('counts malformed credentials, and those of an inactive user', async () => {
    for (const headers of [{ Authorization: 'Token a b' }, as('gone')]) {
      expect(await thrice(limiting(byToken), headers)).to.eql([401, 401, 429]);
    }
  });

  for (const [what, verify] of Object.entries({
    'ctx.throw(401)': (_key, request) => request.ctx.throw(401),
    NotAuthenticated: () => Promise.reject(new NotAuthenticated()),
    'an AuthenticationFailed of another status': () =>
      Promise.reject(new AuthenticationFailed('No.', { status: 403 })),
  })) {
    it(`counts a check that refuses by ${what}`, async () => {
      expect((await thrice(limiting(verify)))[2]).to.equal(429);
    });
  }

  it('does not hold a broken database against the client', async () => {
    expect(await thrice(limiting(() => Promise.reject(new Error('down'))))).to.eql([500, 500, 500]);
  });

  for (const [Base, options] of [
    [BasicAuthentication, { verify: byPassword }],
    [TokenAuthentication, { verify: byToken }],
    [SessionAuthentication, { getUser: byId }],
  ]) {
    it(`covers a subclass of ${Base.name} that reads its credentials elsewhere`, async () => {
      class Elsewhere extends Base {
        authenticateHeader = () => 'Elsewhere';
        authenticate = () => Promise.reject(new AuthenticationFailed());
      }
      const client = clientWith({
        authFailureRate: '2/min',
        authenticators: [new Elsewhere(options)],
      });
      expect(await thrice(client, {})).to.eql([401, 401, 429]);
    });
  }

  it('lets a request by an authenticator that says, even late, that it has nothing to check', async () => {
    class Idle extends BaseAuthentication {
      hasCredentials = async () => false;
      authenticate = () => null;
    }
    const client = clientWith({ authFailureRate: '2/min', authenticators: [token, Idle] });
    expect(await thrice(client)).to.eql([401, 401, 429]);
    await client.get('/').expect(200);
  });

  it('counts a failure before it frees the place of its check, however slow the store', async () => {
    const throttleStore = new MemoryThrottleStore();
    const consume = throttleStore.consume.bind(throttleStore);
    throttleStore.consume = async (limits) => {
      if (limits.length === 1) await sleep(50);
      return consume(limits);
    };
    const client = limiting(byToken, { throttleStore });
    expect(await thrice(client)).to.eql([401, 401, 429]);
  });

  it('asks the store once for each of many parallel requests to one instance', async () => {
    const throttleStore = new MemoryThrottleStore();
    const consume = throttleStore.consume.bind(throttleStore);
    let calls = 0;
    throttleStore.consume = (limits) => (calls++, consume(limits));
    const client = limiting((key) => sleep(20, byToken(key)), { throttleStore });
    await Promise.all(
      times(10, 200).map((status) => client.get('/').set(as('bob')).expect(status)),
    );
    expect(calls).to.equal(10);
  });

  it('goes on once the place of a check that hangs on this instance has lapsed', async () => {
    const { clock, throttleStore } = stoppedClock();
    // The half minute passes on the store's clock and on the process's timers together.
    const { setTimeout } = globalThis;
    later(() => (globalThis.setTimeout = setTimeout));
    globalThis.setTimeout = (callback, ms, ...rest) =>
      ms === 30_000
        ? setTimeout(() => ((clock.now += ms), callback()), 20)
        : setTimeout(callback, ms, ...rest);

    // The first check ends only when a second has begun.
    let finish;
    const verify = (key) =>
      finish ? (finish(byToken(key)), byToken(key)) : new Promise((resolve) => (finish = resolve));
    const client = limiting(verify, { authFailureRate: '1/min', throttleStore });
    const responses = await Promise.all([1, 2].map(() => client.get('/').set(as('bob'))));
    expect(responses.map(({ status }) => status)).to.eql([200, 200]);
  });

  it('goes on once the place of a check that hangs on another instance has lapsed', async () => {
    const { clock, throttleStore } = stoppedClock();
    const settings = { authFailureRate: '1/min', throttleStore };
    let finish;
    let hanging;
    await new Promise((started) => {
      const verify = () => new Promise((resolve) => started((finish = resolve)));
      hanging = limiting(verify, settings)
        .get('/')
        .set(as('alice'))
        .then(({ status }) => status);
    });

    const waiting = limiting(() => ({ id: clock.now }), settings)
      .get('/')
      .set(as('bob'))
      .then(({ body }) => body);
    await sleep(50);
    clock.now = 30_000;
    const body = await waiting;
    finish(byId('alice'));

    expect([body, await hanging]).to.eql([{ user: 30_000 }, 200]);
  });

  for (const [outcome, status, checks] of [
    ['unavailable', 503, 0],
    ['allowed', 200, 1],
  ]) {
    it(`answers ${status} while a store that cannot count says "${outcome}"`, async () => {
      const throttleStore = Object.assign(new MemoryThrottleStore(), {
        outage: new Error('down'),
        consume: () => ({ outcome, usage: [], refund() {} }),
      });
      let count = 0;
      const client = limiting((key) => (count++, byToken(key)), { throttleStore });
      await client.get('/').set(as('alice')).expect(status);
      expect([count, client.errors]).to.eql([checks, [throttleStore.outage]]);
    });
  }
});
