import { once } from 'node:events';
import { expect } from 'chai';
import { Redis } from 'ioredis';
import { Redis as Valkey } from 'iovalkey';
import * as nodeRedis from 'redis';
import { ImproperlyConfigured } from 'koa-rest-framework';
import { RedisThrottleStore } from 'koa-rest-framework/redis';
import { CLIENT_KINDS, useClientsOf } from '../../../support/redis-clients.js';
import { eventually } from '../../../support/redis-groups.js';
import { describeWithRedis, startRedis } from '../../../support/redis.js';
import {
  admitted,
  outcomeOf,
  PATIENT,
  perMinute,
  remainingOf,
  startRelay,
  useCleanup,
  useClients,
} from '../../../support/throttle-stores.js';

describeWithRedis('the clients of RedisThrottleStore', () => {
  const open = Object.fromEntries(CLIENT_KINDS.map((kind) => [kind, useClientsOf(kind)]));
  const openAdmin = useClients();
  const later = useCleanup();
  let server, admin;
  before(async () => (server = await startRedis()));
  beforeEach(() => (admin = openAdmin(server)).flushall());
  after(() => server.stop());

  const storeOn = (kind, options = {}) =>
    new RedisThrottleStore(open[kind](server, options), PATIENT);

  for (const keyPrefix of [undefined, 'shop:']) {
    it(`share one window, ${keyPrefix ? 'under' : 'without'} a keyPrefix`, async () => {
      const stores = CLIENT_KINDS.map((kind) => storeOn(kind, { keyPrefix }));

      const counts = await Promise.all(stores.map((store) => admitted(store, 6, perMinute(15))));

      expect(counts.reduce((sum, count) => sum + count)).to.equal(15);
      expect(await admin.keys('*:60000')).to.eql([
        `${keyPrefix ?? ''}throttle:v1:{u:alice}:api:60000`,
      ]);
      await stores.at(-1).reset();
      expect(await admin.dbsize()).to.equal(0);
    });
  }

  for (const kind of CLIENT_KINDS) {
    it(`carry on when Redis has lost its scripts: ${kind}`, async () => {
      const store = storeOn(kind);
      await store.consume([perMinute(5)]);
      await admin.script('FLUSH');

      expect(await admitted(store, 100, perMinute(5))).to.equal(4);
    });
  }

  it('serve any number of stores with one set of listeners', () => {
    const client = open['node-redis'](server);
    const counts = [0, 1].map(() => {
      new RedisThrottleStore(client);
      return client.listenerCount('ready');
    });

    expect(counts[1]).to.equal(counts[0]);
  });

  it('are left for the app to connect on node-redis, and the outage says so', async () => {
    const client = open['node-redis'](server, { lazyConnect: true });
    const store = new RedisThrottleStore(client, PATIENT);

    expect(await outcomeOf(store, perMinute(1))).to.equal('unavailable');
    expect(store.outage.message).to.include('connect() has not been called');

    await client.connect();
    await eventually(
      'a request is admitted',
      async () => (await outcomeOf(store, perMinute(1))) === 'allowed',
    );
  });

  it('are followed through a reconnect after the app has removed its last listener', async () => {
    const relay = await startRelay(server);
    later(() => relay.stop());
    const client = open['node-redis'](relay);
    await once(client, 'ready');
    const store = new RedisThrottleStore(client, PATIENT);

    relay.cut();

    expect(await remainingOf(store, perMinute(3))).to.equal(3);
  });

  describe('are refused at start-up, with what is needed,', () => {
    const refuses = (client, message) =>
      expect(() => new RedisThrottleStore(client)).to.throw(ImproperlyConfigured, message);

    /** The client as an older version has it: without a method that came later. */
    const lacking = (client, method) =>
      new Proxy(client, {
        get: (target, name) => target[name],
        has: (target, name) => name !== method && name in target,
      });

    it('if they are none', () => {
      const pending = Promise.resolve(open['node-redis'](server));
      for (const client of [undefined, null, 'redis://cache', { prefix: 'shop' }, pending]) {
        refuses(client, /ioredis client.*iovalkey.*node-redis/);
      }
    });

    it('if they are too old', () => {
      const options = { port: server.port, lazyConnect: true };
      refuses(new Redis({ ...options, maxScriptsCachingTime: 60_000 }), 'ioredis 5.4 or later');
      refuses(lacking(new Valkey(options), 'setSocketTimeout'), 'ioredis 5.4 or later');
      refuses(lacking(open['node-redis'](server), 'hExpire'), 'node-redis 4.7 or later');
    });

    it("if they are node-redis's cluster, sentinel or pool", () => {
      const { url, host, port } = server;
      const clients = [
        nodeRedis.createCluster({ rootNodes: [{ url }] }),
        nodeRedis.createSentinel?.({ name: 'main', sentinelRootNodes: [{ host, port }] }),
        nodeRedis.createClientPool?.({ url }),
      ];
      for (const client of clients.filter(Boolean)) refuses(client, 'createClient()');
    });

    it('if they answer by callback', () => {
      refuses(nodeRedis.createClient({ url: server.url, legacyMode: true }), 'legacyMode: false');
    });
  });
});
