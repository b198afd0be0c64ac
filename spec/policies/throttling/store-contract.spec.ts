import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import { Cluster } from 'ioredis';
import { Cluster as ValkeyCluster } from 'iovalkey';
import * as nodeRedis from 'redis';
import { MemoryThrottleStore } from 'koa-rest-framework';
import { RedisThrottleStore } from 'koa-rest-framework/redis';
import { CLIENT_KINDS, useClientsOf } from '../../support/redis-clients.js';
import { startCluster } from '../../support/redis-groups.js';
import { describeWithRedis, startRedis } from '../../support/redis.js';
import {
  admitted,
  outcomeOf,
  PATIENT,
  perMinute,
  remainingOf,
  useClients,
} from '../../support/throttle-stores.js';

function keepsTheContract(newStore) {
  let store;
  beforeEach(() => (store = newStore()));

  it('admits 5 of 20 calls made at the same moment', async () => {
    expect(await admitted(store, 20, perMinute(5))).to.equal(5);
  });

  it('charges all limits or none, whoever they count', async () => {
    const own = perMinute(5, { scope: 'day' });
    const shared = perMinute(5, { client: 'a:192.0.2.1' });

    for (let call = 0; call < 5; call++) await store.consume([own, perMinute(2), shared]);

    expect([await remainingOf(store, own), await remainingOf(store, shared)]).to.deep.equal([3, 3]);
  });

  it('admits a client who waits as long as it was told', async () => {
    const limit = perMinute(1, { windowMs: 300 });
    let decision;
    do decision = await store.consume([limit]);
    while (decision.outcome === 'allowed');

    const until = performance.now() + decision.usage[0].waitMs;
    while (performance.now() < until) await sleep(until - performance.now());

    expect(await outcomeOf(store, limit)).to.equal('allowed');
  });

  it('refunds once, and only its own charge', async () => {
    const first = await store.consume([perMinute(10, { cost: 2 })]);
    await store.consume([perMinute(10, { cost: 2 })]);

    await Promise.all([first.refund(), first.refund()]);
    await first.refund();

    expect(await remainingOf(store, perMinute(10))).to.equal(8);
  });

  it('puts a refund after earlier calls and before later ones, awaited or not', async () => {
    const lease = await store.consume([perMinute(1)]);

    const earlier = outcomeOf(store, perMinute(1));
    const refund = lease.refund();
    const later = outcomeOf(store, perMinute(1));

    expect([await earlier, await later]).to.deep.equal(['refused', 'allowed']);
    await refund;
  });

  it('does not let a refund from before a reset take back a newer hit', async () => {
    const old = await store.consume([perMinute(10)]);
    await store.reset();
    await store.consume([perMinute(10)]);

    await old.refund();

    expect(await remainingOf(store, perMinute(10))).to.equal(9);
  });

  it('resets one client in every scope, and then all', async () => {
    const limits = [
      perMinute(1),
      perMinute(1, { scope: 'other' }),
      perMinute(1, { client: 'u:alice2' }),
    ];
    const outcomes = () => Promise.all(limits.map((limit) => outcomeOf(store, limit)));
    await outcomes();
    expect(await outcomes()).to.deep.equal(['refused', 'refused', 'refused']);

    await store.reset({ user: 'alice' });
    expect(await outcomes()).to.deep.equal(['allowed', 'allowed', 'refused']);

    await store.reset();
    expect(await outcomes()).to.deep.equal(['allowed', 'allowed', 'allowed']);
  });

  it('resets charges that were still on their way', async () => {
    const charging = admitted(store, 3, perMinute(10));

    await store.reset();

    expect([await charging, await remainingOf(store, perMinute(10))]).to.deep.equal([3, 10]);
  });

  it('takes wildcards in a reset literally', async () => {
    await store.consume([perMinute(1, { client: 'k:*' })]);
    await store.consume([perMinute(1, { client: 'k:other' })]);

    await store.reset('*');

    expect(await remainingOf(store, perMinute(1, { client: 'k:*' }))).to.equal(1);
    expect(await remainingOf(store, perMinute(1, { client: 'k:other' }))).to.equal(0);
  });

  it('gives every pair of scope and client a log of its own', async () => {
    const long = 'x'.repeat(10_000);
    const texts = [
      '',
      'a',
      'a:b',
      'b',
      'b:a',
      'a b',
      '{a}',
      'a}:b',
      '}',
      '{}',
      '\ud800',
      '\udc00',
      '\ufffd',
      `${long}1`,
      `${long}2`,
    ];
    const limits = texts.flatMap((scope) => texts.map((client) => perMinute(1, { scope, client })));

    const first = await Promise.all(limits.map((limit) => outcomeOf(store, limit)));
    const second = await Promise.all(limits.map((limit) => outcomeOf(store, limit)));

    expect([...new Set(first)]).to.deep.equal(['allowed']);
    expect([...new Set(second)]).to.deep.equal(['refused']);
  });

  it('admits a request with no limits', async () => {
    expect(await store.consume([])).to.deep.include({ outcome: 'allowed', usage: [] });
  });

  it('refuses numbers that it cannot count with', () => {
    for (const bad of [
      { cost: NaN },
      { cost: -1 },
      { cost: 0.5 },
      { limit: Infinity },
      { windowMs: 0 },
    ]) {
      expect(() => store.consume([perMinute(1, bad)])).to.throw(RangeError, 'scope "api"');
    }
  });
}

describe('the store contract, in process', () => {
  keepsTheContract(() => new MemoryThrottleStore());
});

let stores = 0;
const newOptions = () => ({ ...PATIENT, prefix: `spec[${stores++}]` });
const UNUSUAL = {
  keyPrefix: 'app*:',
  lazyConnect: true,
  enableAutoPipelining: true,
  enableOfflineQueue: false,
};

describeWithRedis('the store contract, on one Redis', () => {
  let server;
  before(async () => (server = await startRedis()));
  after(() => server.stop());

  function onClient(kind, title, options = {}) {
    describe(`with ${kind} and ${title}`, () => {
      const open = useClientsOf(kind);
      keepsTheContract(() => new RedisThrottleStore(open(server, options), newOptions()));
    });
  }

  for (const kind of CLIENT_KINDS) onClient(kind, 'its defaults');

  for (const kind of ['ioredis', 'iovalkey']) {
    onClient(
      kind,
      'keyPrefix, lazyConnect, auto-pipelining, stringNumbers, RESP2 and no offline queue',
      { ...UNUSUAL, stringNumbers: true, protocol: 2 },
    );
  }

  // Version 4 has no type mappings.
  const { BLOB_STRING, NUMBER } = nodeRedis.RESP_TYPES ?? {};
  onClient('node-redis', 'keyPrefix, type mappings, asap, RESP2 and no offline queue', {
    keyPrefix: Buffer.from('äpp*:'),
    commandOptions: { typeMapping: { [BLOB_STRING]: Buffer, [NUMBER]: String }, asap: true },
    RESP: 2,
    disableOfflineQueue: true,
  });
});

describeWithRedis('the store contract, on a Cluster', () => {
  const open = useClients();
  let cluster;
  before(async () => (cluster = await startCluster()));
  after(() => cluster.stop());

  describe('with a default client', () => {
    keepsTheContract(
      () => new RedisThrottleStore(open(new Cluster(cluster.addresses)), newOptions()),
    );
  });

  describe('with keyPrefix, lazyConnect, auto-pipelining, stringNumbers and no offline queue', () => {
    const options = { ...UNUSUAL, redisOptions: { stringNumbers: true } };
    keepsTheContract(
      () => new RedisThrottleStore(open(new Cluster(cluster.addresses, options)), newOptions()),
    );
  });

  describe('with iovalkey and those options', () => {
    const options = { ...UNUSUAL, redisOptions: { stringNumbers: true } };
    keepsTheContract(
      () =>
        new RedisThrottleStore(open(new ValkeyCluster(cluster.addresses, options)), newOptions()),
    );
  });

  describe('with a hash tag in the prefix', () => {
    keepsTheContract(() => {
      const options = { ...PATIENT, prefix: `{é${stores++}}` };
      return new RedisThrottleStore(open(new Cluster(cluster.addresses)), options);
    });
  });
});
