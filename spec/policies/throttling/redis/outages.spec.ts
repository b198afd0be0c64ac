import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { inspect } from 'node:util';
import { expect } from 'chai';
import { RedisThrottleStore } from 'koa-rest-framework/redis';
import { CLIENT_KINDS, closeClient, useClientsOf } from '../../../support/redis-clients.js';
import { eventually } from '../../../support/redis-groups.js';
import { describeWithRedis, startRedis } from '../../../support/redis.js';
import {
  admitted,
  outcomeOf,
  PATIENT,
  perMinute,
  remainingOf,
  scriptCalls,
  startRelay,
  startSilentServer,
  useCleanup,
  useClients,
} from '../../../support/throttle-stores.js';

const recovery = (store) => eventually('the store has recovered', () => store.outage === null);

function stallFor(ms: number): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
}

function onSilentServer(kind) {
  const open = useClientsOf(kind);
  let server;
  before(async () => (server = await startSilentServer()));
  after(() => server.stop());

  it('counts the same limits in process by default, and waits only once', async () => {
    const store = new RedisThrottleStore(open(server), { timeout: 20 });

    expect(await admitted(store, 2, perMinute(3))).to.equal(2);
    expect(store.outage.message).to.include('no answer within 20 ms');

    const waited = nextTurn('waited');
    expect(await Promise.race([admitted(store, 5, perMinute(3)), waited])).to.equal(1);
  });

  for (const [onFailure, outcome] of [
    ['allow', 'allowed'],
    ['deny', 'unavailable'],
  ]) {
    it(`answers "${outcome}", with no usage, under onFailure: '${onFailure}'`, async () => {
      const store = new RedisThrottleStore(open(server), { timeout: 20, onFailure });

      for (const ask of ['consume', 'consume', 'peek']) {
        expect(await store[ask]([perMinute(1)])).to.deep.include({ outcome, usage: [] });
      }
    });
  }

  it('rejects a reset, but drops the counts kept in process', async () => {
    const store = new RedisThrottleStore(open(server), { timeout: 20 });
    await store.consume([perMinute(1)]);

    const error = await store.reset().catch((reason) => reason);

    expect(error.message).to.include('The reset is incomplete');
    expect(await outcomeOf(store, perMinute(1))).to.equal('allowed');
  });
}

function inOutage(kind) {
  const later = useCleanup();
  const open = useClientsOf(kind);
  const openAdmin = useClients();
  let server;

  beforeEach(async () => {
    server = await startRedis();
    later(() => server.stop());
  });

  /** A store that has been talking to Redis, as in a running app. */
  async function storeInUse(client, options = {}) {
    const store = new RedisThrottleStore(client, { onFailure: 'allow', ...options });
    await eventually('the store has reached Redis', async () => {
      await store.peek([perMinute(1)]);
      return store.outage === null;
    });
    return store;
  }

  async function relayed() {
    const relay = await startRelay(server);
    later(() => relay.stop());
    return relay;
  }

  const remainingInRedis = (limit) =>
    remainingOf(new RedisThrottleStore(openAdmin(server), PATIENT), limit);

  it('replays nothing into a restarted Redis, and recovers with no request to prompt it', async () => {
    const store = await storeInUse(open(server));
    await server.kill();

    expect(await admitted(store, 25, perMinute(10))).to.equal(25);
    const { outage } = store;
    expect(await admitted(store, 25, perMinute(10))).to.equal(25);
    expect(outage).to.be.an('error').that.equals(store.outage);

    await server.restart();
    await recovery(store);

    expect(await outcomeOf(store, perMinute(10))).to.equal('allowed');
    expect(await remainingInRedis(perMinute(10))).to.equal(9);
  });

  it('charges nothing for calls that a frozen Redis runs when it thaws', async () => {
    const store = await storeInUse(open(server));
    const redis = openAdmin(server);
    await store.consume([perMinute(10)]);
    await redis.config('RESETSTAT');
    await redis.watch('throttle:v1:{u:alice}:api:60000');
    server.freeze();

    await admitted(store, 5, perMinute(10));
    expect(store.outage).to.be.an('error');
    await sleep(20);
    server.thaw();
    await recovery(store);

    expect(await redis.info('commandstats')).to.include('evalsha');
    // Any write to the watched log, even one since refunded, would abort this transaction.
    expect(await redis.multi().ping().exec()).to.eql([[null, 'PONG']]);
    expect(await remainingOf(store, perMinute(10))).to.equal(9);
  });

  it('reports a second outage with a new error', async () => {
    const store = await storeInUse(open(server));
    const outages = [];
    for (let round = 0; round < 2; round++) {
      server.freeze();
      await store.consume([perMinute(10)]);
      outages.push(store.outage);
      server.thaw();
      await recovery(store);
    }

    expect(outages[0]).to.be.an('error');
    expect(outages[1]).to.be.an('error').that.does.not.equal(outages[0]);
  });

  it('counts a resent command once', async () => {
    const relay = await relayed();
    const store = await storeInUse(open(relay), PATIENT);
    const redis = openAdmin(server);
    await redis.config('RESETSTAT');
    relay.hold('replies');

    const decision = store.consume([perMinute(10)]);
    await eventually('Redis has answered', () => relay.holding('replies'));
    relay.cut();

    expect((await decision).usage[0].remaining).to.equal(9);
    expect(await scriptCalls(redis)).to.equal(2);
    expect(await remainingOf(store, perMinute(10))).to.equal(9);
    expect(store.outage).to.equal(null);
  });

  it('takes back a charge whose answer came too late to be used', async () => {
    const relay = await relayed();
    const store = await storeInUse(open(relay), { onFailure: 'deny', timeout: 500 });
    relay.hold('replies');

    expect(await outcomeOf(store, perMinute(10))).to.equal('unavailable');
    expect(await remainingInRedis(perMinute(10))).to.equal(9);
    relay.release('replies');
    await recovery(store);

    expect(await remainingOf(store, perMinute(10))).to.equal(10);
  });

  it('takes back a charge whose answer was lost with a connection that stayed down', async () => {
    const relay = await relayed();
    const store = await storeInUse(open(relay), { onFailure: 'deny' });
    relay.hold('replies');

    const outcome = outcomeOf(store, perMinute(10));
    await eventually('Redis has answered', () => relay.holding('replies'));
    relay.cut();
    relay.hold('commands');
    expect(await outcome).to.equal('unavailable');
    expect(await remainingInRedis(perMinute(10))).to.equal(9);
    relay.release('commands');
    await recovery(store);

    expect(await remainingOf(store, perMinute(10))).to.equal(10);
  });

  it('makes a refund from during the outage once Redis is back', async () => {
    const store = await storeInUse(open(server));
    const lease = await store.consume([perMinute(1)]);
    server.freeze();
    await store.peek([perMinute(1)]);

    await lease.refund();
    server.thaw();
    await recovery(store);

    expect(await remainingOf(store, perMinute(1))).to.equal(1);
  });

  it('stays in one outage while Redis answers but is too full to write, and names no client', async () => {
    const store = await storeInUse(open(server));
    const redis = openAdmin(server);
    await redis.config('SET', 'maxmemory', '1');

    await store.consume([perMinute(10)]);
    const { outage } = store;
    await redis.config('RESETSTAT');
    await eventually('Redis has been probed twice', async () => (await scriptCalls(redis)) >= 2);

    expect(store.outage).to.equal(outage);
    expect(inspect(outage, { depth: null }))
      .to.include('OOM')
      .and.not.include('alice');
    await redis.config('SET', 'maxmemory', '0');
    await recovery(store);
  });

  it('falls back on a closed client, and recovers when that is opened again', async () => {
    const client = open(server);
    const store = await storeInUse(client, { onFailure: 'deny' });
    await closeClient(kind, client);

    expect(await outcomeOf(store, perMinute(1))).to.equal('unavailable');
    await sleep(250);
    await client.connect();

    await eventually(
      'a request is admitted',
      async () => (await outcomeOf(store, perMinute(1))) === 'allowed',
    );
  });

  describe('that is none', () => {
    it('waits past its timeout for a client that is still connecting', async () => {
      const relay = await relayed();
      relay.hold('commands');
      const store = new RedisThrottleStore(open(relay), { timeout: 500, onFailure: 'deny' });

      const outcome = outcomeOf(store, perMinute(1));
      await sleep(650);
      relay.release('commands');

      expect([await outcome, store.outage]).to.deep.equal(['allowed', null]);
    });

    // The rest is the store's own timing, the same on every client.
    if (kind !== 'ioredis') return;

    it('waits past its timeout while Redis works through earlier calls', async () => {
      const relay = await relayed();
      const store = await storeInUse(open(relay), { timeout: 1000, onFailure: 'deny' });
      relay.hold('replies');
      const outcomes = [];
      while (outcomes.length < 8) {
        outcomes.push(outcomeOf(store, perMinute(10)));
        await eventually('Redis has answered', () => relay.holding('replies') >= outcomes.length);
      }

      while (relay.holding('replies') > 0) {
        relay.releaseOne('replies');
        await sleep(170);
      }

      expect(await Promise.all(outcomes)).to.deep.equal(Array(8).fill('allowed'));
    });

    for (const enableAutoPipelining of [false, true]) {
      const moment = enableAutoPipelining ? 'before the client has written' : 'after it has sent';
      it(`is not fooled by a stall of its own event loop ${moment} a call`, async () => {
        const store = await storeInUse(open(server, { enableAutoPipelining }), {
          onFailure: 'deny',
        });

        const outcome = outcomeOf(store, perMinute(10));
        await nextTurn();
        stallFor(800);

        expect([await outcome, store.outage]).to.deep.equal(['allowed', null]);
        expect(await remainingInRedis(perMinute(10))).to.equal(9);
      });
    }
  });
}

for (const kind of CLIENT_KINDS) {
  describe(`RedisThrottleStore on ${kind}`, () => {
    describe('with a server that accepts and never replies', () => onSilentServer(kind));
    describeWithRedis('in an outage', () => inOutage(kind));
  });
}
