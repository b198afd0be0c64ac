import { expect } from 'chai';
import { MemoryThrottleStore, SimpleRateThrottle, UserRateThrottle } from 'koa-rest-framework';
import { as, clientWith, statusesOf, token } from '../../support/policies.js';

class Keyed extends SimpleRateThrottle {
  getKey = (request) => request.get('X-Key') || null;
}

const CALLERS = {
  alice: as('alice'),
  bob: as('bob'),
  v4: { 'X-Forwarded-For': '192.0.2.1' },
  v6: { 'X-Forwarded-For': '2001:db8::1' },
};

/** An app on which every caller has run out, in two scopes. */
async function exhausted() {
  const throttleStore = new MemoryThrottleStore();
  const throttles = ['hour', 'day'].map(
    (scope) => new UserRateThrottle({ scope, rate: `1/${scope}` }),
  );
  const client = clientWith({ authenticators: [token], numProxies: 1, throttles, throttleStore });
  const admitted = async () => {
    const names = Object.keys(CALLERS);
    const statuses = await statusesOf(names.length, (index) =>
      client.get('/').set(CALLERS[names[index]]),
    );
    return names.filter((_, index) => statuses[index] === 200);
  };
  await admitted();
  return { throttleStore, admitted };
}

describe('store.reset', () => {
  for (const [client, names] of [
    [{ user: 'alice' }, ['alice']],
    [{ address: '::ffff:192.0.2.1' }, ['v4']],
    [{ address: '2001:db8::ffff' }, ['v6']],
    ['alice', []],
    [undefined, ['alice', 'bob', 'v4', 'v6']],
  ]) {
    it(`of ${JSON.stringify(client) ?? 'nothing'} frees ${names.join(', ') || 'no user'}`, async () => {
      const { throttleStore, admitted } = await exhausted();
      await throttleStore.reset(client);
      expect(await admitted()).to.eql(names);
    });
  }

  it('of a key frees the client that a throttle knows by it', async () => {
    const throttleStore = new MemoryThrottleStore();
    const client = clientWith({ throttles: [new Keyed({ rate: '1/day' })], throttleStore });
    const twice = () => statusesOf(2, () => client.get('/').set('X-Key', 'k1'));
    expect(await twice()).to.eql([200, 429]);
    await throttleStore.reset('k1');
    expect(await twice()).to.eql([200, 429]);
  });
});
