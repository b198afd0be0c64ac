import { setImmediate as tick } from 'node:timers/promises';
import { expect } from 'chai';
import {
  AnonRateThrottle,
  BaseThrottle,
  ImproperlyConfigured,
  IsAuthenticated,
  MemoryThrottleStore,
  ScopedRateThrottle,
  SimpleRateThrottle,
  UserRateThrottle,
  restFramework,
} from 'koa-rest-framework';
import { apiClient, apiOf, clientOf } from '../../support/app.js';
import {
  WhoView,
  as,
  clientWith,
  statusesOf,
  stoppedClock,
  token,
} from '../../support/policies.js';
import { routesOf } from '../../support/routes.js';

const throttledBy = (...throttles) =>
  clientWith({ authenticators: [token], numProxies: 1, throttles });
const from = (address) => ({ 'X-Forwarded-For': address });
const inTurn = (client, ...headers) =>
  statusesOf(headers.length, (index) => client.get('/').set(headers[index]));

/** Gives the statuses of GETs to views, which are given as their overrides by path. */
function visiting(settings, views) {
  const routes = Object.entries(views).map(([name, overrides]) => [
    `/${name}`,
    WhoView.asView(overrides),
  ]);
  const client = apiClient(settings, routesOf(Object.fromEntries(routes)));
  return (...names) => statusesOf(names.length, (index) => client.get(`/${names[index]}`));
}

describe('AnonRateThrottle', () => {
  it('counts anonymous requests by address, and exempts users', async () => {
    const client = throttledBy(new AnonRateThrottle({ rate: '1/min' }));
    expect(await inTurn(client, from('192.0.2.1'), from('192.0.2.1'), from('192.0.2.2'))).to.eql([
      200, 429, 200,
    ]);
    expect(await inTurn(client, as('bob'), as('bob'))).to.eql([200, 200]);
  });
});

describe('UserRateThrottle', () => {
  it('follows a user from address to address, and counts the anonymous by address', async () => {
    const client = throttledBy(new UserRateThrottle({ rate: '1/min' }));
    expect(
      await inTurn(client, as('bob'), { ...as('bob'), ...from('192.0.2.1') }, as('alice')),
    ).to.eql([200, 429, 200]);
    expect(await inTurn(client, {}, {}, from('192.0.2.1'))).to.eql([200, 429, 200]);
  });
});

describe('the unauthenticatedUser', () => {
  for (const Throttle of [AnonRateThrottle, UserRateThrottle]) {
    it(`is counted by address by ${Throttle.name}`, async () => {
      const client = clientWith({
        unauthenticatedUser: { id: 'guest' },
        numProxies: 1,
        throttles: [new Throttle({ rate: '1/min' })],
      });
      expect(await inTurn(client, {}, {}, from('192.0.2.1'))).to.eql([200, 429, 200]);
    });
  }
});

describe('ScopedRateThrottle', () => {
  const settings = {
    throttles: [ScopedRateThrottle],
    throttleRates: { uploads: '2/min', contacts: '1/min', reports: '100/day' },
  };
  const views = {
    a: { throttleScope: 'uploads' },
    a2: { throttleScope: 'uploads' },
    b: { throttleScope: 'reports' },
    c: { throttleScope: 'contacts' },
    free: {},
  };

  it('shares a count between the views of one scope', async () => {
    expect(await visiting(settings, views)('a', 'a2', 'a', 'a2')).to.eql([200, 200, 429, 429]);
  });

  it('keeps scopes apart on one store, whether their windows differ or not', async () => {
    expect(await visiting(settings, views)('b', 'b', 'c', 'a', 'a')).to.eql([
      200, 200, 200, 200, 200,
    ]);
  });

  it('does not limit a view without a scope, unless it has a scope of its own', async () => {
    expect(await visiting(settings, views)('free', 'free', 'free')).to.eql([200, 200, 200]);
    const throttles = [new ScopedRateThrottle({ scope: 'contacts' })];
    expect(await visiting({ ...settings, throttles }, views)('free', 'free', 'a')).to.eql([
      200, 429, 200,
    ]);
  });

  it("counts in the view's scope even with a rate of its own", async () => {
    const own = {
      throttleScope: 'uploads',
      throttles: [new ScopedRateThrottle({ rate: '1/min' })],
    };
    expect(await visiting(settings, { ...views, own })('a', 'own')).to.eql([200, 429]);
  });

  it('closes a view whose scope has no rate', async () => {
    expect(await visiting(settings, { typo: { throttleScope: 'upload' } })('typo')).to.eql([500]);
  });
});

describe('several limits on one view', () => {
  const daily = new UserRateThrottle({ scope: 'daily', rate: '5/day' });
  const burst = new UserRateThrottle({ scope: 'burst', rate: '2/min' });

  for (const throttles of [
    [daily, burst],
    [burst, daily],
  ]) {
    it(`charge a refused request to none, with ${throttles[0].scope} first`, async () => {
      const { clock, throttleStore } = stoppedClock();
      const client = clientWith({ throttles, throttleStore });
      expect(await statusesOf(5, () => client.get('/'))).to.eql([200, 200, 429, 429, 429]);
      clock.now = 60_000;
      await client
        .get('/')
        .expect(200)
        .expect('RateLimit', /"daily";r=2;/);
    });
  }

  it('charge each of two clients that one scope counts', async () => {
    class ByAddress extends UserRateThrottle {
      getKey = (request) => ({ address: request.clientAddress });
    }
    const options = { scope: 'api', rate: '1/min' };
    const client = throttledBy(new UserRateThrottle(options), new ByAddress(options));
    expect(await inTurn(client, as('alice'), as('bob'))).to.eql([200, 429]);
  });

  it('charge one count once, at the lower limit and the higher cost, if two name it', async () => {
    const twins = [
      new UserRateThrottle({ scope: 'api', rate: '4/min' }),
      new UserRateThrottle({ scope: 'api', rate: '9/min', cost: 2 }),
    ];
    for (const throttles of [twins, twins.toReversed()]) {
      expect(await inTurn(throttledBy(...throttles), {}, {}, {})).to.eql([200, 200, 429]);
    }
  });
});

describe('throttles that have a rate and no scope', () => {
  const at = (rate) => ({ throttles: [new UserRateThrottle({ rate })] });

  it('count apart if their rates differ, and together if not', async () => {
    const visit = visiting({}, { wide: at('9/min'), narrow: at('1/min'), same: at('1/minute') });
    expect(await visit('wide', 'wide', 'narrow', 'same')).to.eql([200, 200, 200, 429]);
  });
});

describe('what a throttle counts', () => {
  const throttles = [new UserRateThrottle({ rate: '2/min' })];

  it('includes requests that fail later', async () => {
    const client = throttledBy(...throttles);
    await client.trace('/').expect(405);
    await client.post('/').type('json').send('{').expect(400);
    await client.get('/').expect(429);
  });

  it('leaves out requests that were refused earlier', async () => {
    const client = clientWith({
      authenticators: [token],
      permissions: [IsAuthenticated],
      throttles,
    });
    expect(await inTurn(client, {}, {}, {})).to.eql([401, 401, 401]);
  });

  it('is not shared by two apps', async () => {
    expect(await inTurn(throttledBy(...throttles), {}, {}, {})).to.eql([200, 200, 429]);
    await throttledBy(...throttles)
      .get('/')
      .expect(200);
  });
});

describe('a SimpleRateThrottle of your own', () => {
  class Keyed extends SimpleRateThrottle {
    rate = '1/min';
    constructor(public getKey) {
      super();
    }
  }
  const key = (value) => ({ 'X-Key': value });

  it('counts by the key that it gives, which may be async, and exempts null', async () => {
    const client = throttledBy(new Keyed((request) => tick(request.get('X-Key') || null)));
    expect(await inTurn(client, key('a'), key('a'), key('b'), {}, {})).to.eql([
      200, 429, 200, 200, 200,
    ]);
  });

  it('cannot have a key pass for a user or an address', async () => {
    const client = throttledBy(new Keyed((request) => JSON.parse(request.get('X-Key'))));
    const keys = [
      { user: '192.0.2.1' },
      { address: '192.0.2.1' },
      '192.0.2.1',
      'u:192.0.2.1',
      'a:192.0.2.1',
    ];
    expect(await inTurn(client, ...keys.map((each) => key(JSON.stringify(each))))).to.eql([
      200, 200, 200, 200, 200,
    ]);
  });

  it('counts by address where a key has an address and no user', async () => {
    const client = throttledBy(
      new Keyed((request) => ({ user: request.user?.id, address: request.clientAddress })),
    );
    expect(await inTurn(client, from('192.0.2.1'), from('192.0.2.2'), from('192.0.2.2'))).to.eql([
      200, 200, 429,
    ]);
  });

  it('takes an id that is an object with a text form, as some databases give', async () => {
    const client = throttledBy(
      new Keyed((request) => ({ user: { toString: () => request.get('X-Key') } })),
    );
    expect(await inTurn(client, key('a'), key('b'), key('a'))).to.eql([200, 200, 429]);
  });

  for (const given of [undefined, 7, {}, { user: null }, { user: { id: 1 } }]) {
    it(`closes the view if its key is ${JSON.stringify(given)}`, async () => {
      const client = throttledBy(new Keyed(() => given));
      await client.get('/').expect(500);
      expect(client.errors[0].message).to.include('Keyed.getKey');
    });
  }

  it('is refused at start-up if it overrides allowRequest, which would not be the judge', () => {
    class Lenient extends UserRateThrottle {
      rate = '1/min';
      allowRequest = () => true;
    }
    expect(() => throttledBy(Lenient)).to.throw(ImproperlyConfigured, 'allowRequest');
  });

  for (const name of ['scope', 'rate', 'cost']) {
    it(`is refused at start-up if its ${name} is a method or getter, which would be ignored`, () => {
      class Hidden extends UserRateThrottle {
        [name]() {}
      }
      expect(() =>
        restFramework({ throttles: [Hidden], throttleRates: { user: '1/min' } }),
      ).to.throw(ImproperlyConfigured, `"${name}"`);
    });
  }

  it('is refused at start-up if a header could not hold its scope', () => {
    class 制限 extends Keyed {}
    for (const throttle of [
      new 制限(() => 'k'),
      new UserRateThrottle({ scope: 'a\nb', rate: '1/min' }),
    ]) {
      expect(() => throttledBy(throttle)).to.throw(ImproperlyConfigured, 'scope');
    }
  });
});

describe('a BaseThrottle of your own', () => {
  class Door extends BaseThrottle {
    isOpen = false;
    allowRequest = () => tick(this.isOpen);
  }

  it('is awaited, and refuses without a Retry-After', async () => {
    const { body, headers } = await throttledBy(Door).get('/').expect(429);
    expect(body.code).to.equal('throttled');
    expect(headers).not.to.have.property('retry-after');
  });

  it("spends nothing of the view's rates when it refuses", async () => {
    const door = new Door();
    const client = throttledBy(new UserRateThrottle({ rate: '1/min' }), door);
    await client.get('/').expect(429);
    door.isOpen = true;
    expect(await inTurn(client, {}, {})).to.eql([200, 429]);
  });
});

describe('a store that cannot decide', () => {
  it('closes the view with a 503, and the app hears of failure and recovery once each', async () => {
    class Failing extends MemoryThrottleStore {
      consume(limits) {
        return this.outage ? { outcome: 'unavailable', usage: [] } : super.consume(limits);
      }
    }
    const throttleStore = Object.assign(new Failing(), { outage: new Error('down') });
    const app = apiOf(
      { throttleStore, throttles: [new UserRateThrottle({ rate: '9/min' })] },
      WhoView.asView(),
    );
    let recoveries = 0;
    app.on('throttleStore:recovered', () => recoveries++);

    expect(await inTurn(clientOf(app), {}, {})).to.eql([503, 503]);
    throttleStore.outage = null;
    expect(await inTurn(clientOf(app), {}, {})).to.eql([200, 200]);
    expect([app.errors.length, recoveries]).to.eql([1, 1]);
  });
});
