import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import { Cluster, Redis } from 'ioredis';
import { ImproperlyConfigured } from 'koa-rest-framework';
import { RedisThrottleStore } from 'koa-rest-framework/redis';
import { describeWithRedis, startRedis } from '../../../support/redis.js';
import {
  admitted,
  outcomeOf,
  PATIENT,
  perMinute,
  remainingOf,
  scriptCalls,
  useCleanup,
  useClients,
} from '../../../support/throttle-stores.js';

describe('the options of RedisThrottleStore', () => {
  for (const [options, message] of [
    [{ timeOut: 5 }, 'Write "timeout"'],
    [{ timeout: 0 }, '"timeout"'],
    [{ timeout: '250' }, '"timeout"'],
    [{ prefix: '' }, '"prefix"'],
    [{ onFailure: 'open' }, '"local", "allow" or "deny"'],
  ]) {
    it(`cannot be ${JSON.stringify(options)}`, () => {
      const client = new Redis({ path: '/nonexistent/redis.sock', lazyConnect: true });
      expect(() => new RedisThrottleStore(client, options)).to.throw(ImproperlyConfigured, message);
    });
  }

  it('cannot switch off hash tags on a Cluster', () => {
    const client = new Cluster([], { lazyConnect: true, keyPrefix: '{}' });
    expect(() => new RedisThrottleStore(client)).to.throw(ImproperlyConfigured, '"{}"');
  });
});

describeWithRedis('RedisThrottleStore', () => {
  const open = useClients();
  const later = useCleanup();
  let server, redis, store;
  const anotherInstance = (options = {}) =>
    new RedisThrottleStore(open(server), { ...PATIENT, ...options });

  before(async () => (server = await startRedis()));
  after(() => server.stop());
  beforeEach(async () => {
    redis = open(server);
    await redis.flushall();
    store = anotherInstance();
    await store.peek([perMinute(1)]);
    await redis.config('RESETSTAT');
  });

  it('admits exactly 10 of 100 parallel requests to two instances', async () => {
    const counts = await Promise.all(
      [store, anotherInstance()].map((each) => admitted(each, 50, perMinute(10))),
    );

    expect(counts[0] + counts[1]).to.equal(10);
  });

  it('keeps counts and resets apart by prefix, and leaves other keys alone', async () => {
    const nested = anotherInstance({ prefix: 'throttle:shop' });
    await redis.set('throttle:note', 'kept');
    await store.consume([perMinute(1)]);
    expect(await outcomeOf(nested, perMinute(1))).to.equal('allowed');

    await store.reset();

    expect(await remainingOf(nested, perMinute(1))).to.equal(0);
    expect(await redis.get('throttle:note')).to.equal('kept');
    expect(await redis.keys('throttle:v1:*')).to.deep.equal([]);
  });

  it('resets more clients than one scan finds', async () => {
    await Promise.all(
      Array.from({ length: 5000 }, (_, id) => store.consume([perMinute(1, { client: `u:${id}` })])),
    );

    await store.reset();

    expect(await redis.dbsize()).to.equal(0);
  });

  describe('in Redis', () => {
    const key = 'throttle:v1:{u:alice}:api:60000';

    it('writes the documented format, with one entry whatever the cost', async () => {
      await store.consume([perMinute(10_000_000, { cost: 50_000 })]);
      await store.consume([perMinute(10_000_000, { cost: 7 })]);

      const read = "return { cmsgpack.unpack(redis.call('LINDEX', KEYS[1], 1)) }";
      const [stamp, before, cost] = await redis.eval(read, 1, key);
      const [seconds] = await redis.time();
      expect([await redis.llen(key), before, cost]).to.deep.equal([2, 50_000, 7]);
      expect(stamp / 1e6).to.be.closeTo(Number(seconds), 20);
    });

    it('names long or unusual text by a fixed digest', async () => {
      await store.consume([perMinute(1, { client: `k:${'x'.repeat(100_000)}`, scope: 'a b' })]);

      expect(await redis.keys('*:60000')).to.deep.equal([
        'throttle:v1:{#AZD5nfrdUdTHzAFqIwJ2guPc1ym}:#h4fMnf0CFrqHZE2QKepVI-VfEDm:60000',
      ]);
    });

    it('leaves no key without a TTL, across windows and refunds', async () => {
      for (let round = 0; round < 60; round++) {
        const limits = [perMinute(3, { windowMs: 10 }), perMinute(1000)];
        const decisions = await Promise.all([0, 1, 2].map(() => store.consume(limits)));
        await decisions[round % 3].refund();
        const keys = await redis.keys('*');

        expect(keys).to.include(key);
        expect(await Promise.all(keys.map((name) => redis.pttl(name)))).not.to.include(-1);
      }
      expect(await redis.pttl(key)).to.be.within(1, 60_000);
    });

    it('takes at most 20 bytes a hit at 1,000 hits', async () => {
      await admitted(store, 1000, perMinute(1000));

      expect(await redis.memory('USAGE', key, 'SAMPLES', 0)).to.be.within(1000, 20_000);
    });

    it('reuses one receipt for calls that follow one another', async () => {
      for (let call = 0; call < 20; call++) await store.consume([perMinute(100)]);

      expect(await redis.keys('*{receipt}*')).to.have.length(1);
    });

    it('keeps a log in order behind a hit from a clock that ran ahead', async () => {
      const write =
        "redis.call('RPUSH', KEYS[1], cmsgpack.pack((redis.call('TIME')[1] + 100) * 1e6, 0, 1))";
      await redis.eval(write, 1, key);

      const hit = await store.consume([perMinute(2)]);
      const { usage } = await store.peek([perMinute(2, { cost: 2 })]);
      await hit.refund();

      expect(usage[0].waitMs).to.be.above(120_000);
      expect(await redis.pttl(key)).to.be.above(120_000);
      expect(await remainingOf(store, perMinute(2))).to.equal(1);
    });
  });

  describe('under load', () => {
    it("decides one turn's requests, with all their limits, in one script call", async () => {
      await admitted(store, 20, perMinute(100), perMinute(100, { client: 'a:192.0.2.1' }));

      expect(await scriptCalls(redis)).to.equal(1);
    });

    it('splits a large turn into several calls, and batches refunds too', async () => {
      const decisions = await Promise.all(
        Array.from({ length: 96 }, () => store.consume([perMinute(100)])),
      );
      await Promise.all(decisions.reverse().map((decision) => decision.refund()));

      expect(await scriptCalls(redis)).to.equal(10);
      expect(await remainingOf(store, perMinute(100))).to.equal(100);
    });
  });

  describe('after a refusal', () => {
    // The process's clock stands still, so a slow machine cannot outlast the second.
    let time;
    beforeEach(async () => {
      time = Math.ceil(performance.now());
      performance.now = () => time;
      later(() => delete performance.now);
    });

    it('refuses without asking Redis for a second, with a wait that runs down', async () => {
      await store.consume([perMinute(1)]);
      const { waitMs } = (await store.consume([perMinute(1)])).usage[0];
      await anotherInstance().reset();
      await redis.config('RESETSTAT');

      time += 999;
      expect((await store.consume([perMinute(1)])).usage[0].waitMs).to.equal(waitMs - 999);
      expect(await scriptCalls(redis)).to.equal(0);

      time += 1;
      expect(await outcomeOf(store, perMinute(1))).to.equal('allowed');
    });

    it('asks again for a raised limit, a lower cost, or a peek', async () => {
      await admitted(store, 2, perMinute(3, { cost: 2 }));
      expect(await outcomeOf(store, perMinute(3))).to.equal('allowed');

      expect(await outcomeOf(store, perMinute(3))).to.equal('refused');
      expect(await outcomeOf(store, perMinute(4))).to.equal('allowed');

      expect(await outcomeOf(store, perMinute(4))).to.equal('refused');
      await anotherInstance().reset();
      expect(await remainingOf(store, perMinute(4))).to.equal(4);
    });

    it('still refuses by itself while other clients spend a limit that all share', async () => {
      const everyone = perMinute(100, { client: 'k:all' });
      await admitted(store, 2, perMinute(1), everyone);
      await store.consume([perMinute(1, { client: 'u:bob' }), everyone]);
      await redis.config('RESETSTAT');

      const { outcome, usage } = await store.consume([perMinute(1), everyone]);

      expect([outcome, usage[1].remaining, await scriptCalls(redis)]).to.deep.equal([
        'refused',
        98,
        0,
      ]);
    });

    it('does not remember one that a refund has overtaken', async () => {
      const lease = await store.consume([perMinute(1)]);
      const refusal = store.consume([perMinute(1)]);
      const refund = lease.refund();
      await refusal;

      expect(await outcomeOf(store, perMinute(1))).to.equal('allowed');
      await refund;
    });
  });

  it('never lends more leases than the limit, and gets all of them back', async () => {
    const limits = [
      perMinute(5, { scope: 'checks' }),
      perMinute(5, { scope: 'failures', cost: 0 }),
    ];
    let held = 0;
    let mostHeld = 0;
    const borrow = async (_, index) => {
      let lease;
      while ((lease = await store.consume(limits)).outcome === 'refused') await sleep(2);
      mostHeld = Math.max(mostHeld, ++held);
      await sleep(index % 4);
      held--;
      await lease.refund();
    };

    await Promise.all(Array.from({ length: 100 }, borrow));

    expect(mostHeld).to.equal(5);
    expect(await redis.keys('*:60000')).to.deep.equal([]);
  });
});
