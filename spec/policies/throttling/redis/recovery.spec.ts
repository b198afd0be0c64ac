import { expect } from 'chai';
import { AnonRateThrottle } from 'koa-rest-framework';
import { RedisThrottleStore } from 'koa-rest-framework/redis';
import { SCRIPT } from '../../../../lib/policies/throttling/redis/script.js';
import { clientWith, statusesOf } from '../../../support/policies.js';
import { command, eventually } from '../../../support/redis-groups.js';
import { describeWithRedis, startRedis } from '../../../support/redis.js';
import {
  PATIENT,
  outcomeOf,
  perMinute,
  remainingOf,
  useCleanup,
  useClients,
} from '../../../support/throttle-stores.js';

describeWithRedis('the recovery of a RedisThrottleStore', () => {
  const open = useClients();
  const later = useCleanup();
  let server, admin;
  before(async () => (server = await startRedis()));
  beforeEach(() => (admin = open(server)).flushall());
  after(() => server.stop());

  /** An app that allows 3 requests a minute, and answers 503 when Redis cannot decide. */
  function appOn(redis, options = {}) {
    let replies = 0;
    const evalsha = redis.evalsha.bind(redis);
    redis.evalsha = (...args) => evalsha(...args).finally(() => replies++);
    const store = new RedisThrottleStore(redis, { ...PATIENT, ...options });
    const throttles = [new AnonRateThrottle({ rate: '3/min', scope: 'anon' })];
    const client = clientWith({ throttles, throttleStore: store });
    const request = async () => (await client.get('/')).status;

    async function expectOneOutage(cause) {
      const { outage } = store;
      expect(outage.message).to.match(cause);
      // The first reply may only set the clock, and a probe follows only one that has failed.
      const target = replies + 3;
      await eventually('Redis has been probed', () => replies >= target || !store.outage);
      expect(store.outage).to.equal(outage);
      expect(await request()).to.equal(503);
      expect(client.errors).to.eql([outage]);
    }
    async function expectRecovery() {
      await eventually('the store has recovered', () => store.outage === null);
      expect(await statusesOf(4, () => client.get('/'))).to.eql([200, 200, 200, 429]);
      expect(client.errors).to.have.length(1);
    }
    return { store, client, request, expectOneOutage, expectRecovery };
  }

  async function userWith(username, ...rules) {
    await admin.acl('SETUSER', username, 'reset', 'on', '>secret', '+@all', ...rules);
    return open(server, { username, password: 'secret' });
  }

  it('waits for each command of the script, spends no quota, and leaves no lasting key', async () => {
    const names = new Set([...SCRIPT.matchAll(/call\('(\w+)'/g)].map(([, name]) => name));
    expect([...names]).to.include.members(['LINDEX', 'LPOP', 'PEXPIRE', 'SET']);

    const cases = [...names].map(async (name) => {
      const app = appOn(await userWith(name, '~*', '-evalsha'), { prefix: name });
      await app.request();
      await admin.acl('SETUSER', name, '+evalsha', `-${name}`);
      await app.expectOneOutage(/NOPERM/);
      await admin.acl('SETUSER', name, `+${name}`);
      await app.expectRecovery();
    });
    await Promise.all(cases);

    for (const key of await admin.keys('*{receipt}*')) {
      expect(await admin.pttl(key), key).to.be.within(0, 4 * PATIENT.timeout);
    }
    expect(await admin.keys('*{a:*')).to.have.length(names.size);
  });

  it('waits for a command that only a refund needs, and then makes the refund', async () => {
    const app = appOn(await userWith('app', '~*', '-lpop'));
    await (await app.store.consume([perMinute(5)])).refund();
    await app.expectOneOutage(/can't run this command|NOPERM/);

    await admin.acl('SETUSER', 'app', '+lpop');
    await app.expectRecovery();
    expect(await remainingOf(app.store, perMinute(5))).to.equal(5);
  });

  for (const [what, ...patterns] of [
    ['only receipts', '~*{receipt}*'],
    ["only users' logs", '~*{receipt}*', '~*{u:*'],
    ['logs to be read but not written', '~*{receipt}*', '%R~*'],
  ]) {
    it(`waits while the ACL's key patterns allow ${what}`, async () => {
      const app = appOn(await userWith('app', ...patterns));
      await app.request();
      await app.expectOneOutage(/NOPERM/);

      await admin.acl('SETUSER', 'app', '~throttle:v1:*');
      await app.expectRecovery();
    });
  }

  it('waits while the server is out of memory', async () => {
    const app = appOn(open(server));
    later(() => command(server, 'CONFIG', 'SET', 'maxmemory', 0));
    await admin.config('SET', 'maxmemory', 1);
    await app.request();
    await app.expectOneOutage(/Redis: OOM/);

    await admin.config('SET', 'maxmemory', 0);
    await app.expectRecovery();
  });

  it('waits while the server is a read-only replica', async () => {
    const primary = await startRedis();
    later(() => primary.stop());
    later(() => command(server, 'REPLICAOF', 'NO', 'ONE'));
    await admin.replicaof(primary.host, primary.port);
    const app = appOn(open(server));
    await app.request();
    await app.expectOneOutage(/Redis: READONLY/);

    await admin.replicaof('NO', 'ONE');
    await app.expectRecovery();
  });

  it('waits while a standalone client sends keys of several slots to a Cluster node', async () => {
    const node = await startRedis({ mode: 'cluster' });
    later(() => node.stop());
    await command(node, 'CLUSTER', 'ADDSLOTSRANGE', 0, 16383);
    await eventually('the Cluster is up', async () =>
      String(await command(node, 'CLUSTER', 'INFO')).includes('cluster_state:ok'),
    );
    const app = appOn(open(node));
    await app.request();
    await app.expectOneOutage(/CROSSSLOT/);
  });

  for (const [what, name, ...values] of [
    ['a string', 'SET', 'text'],
    ['a hash', 'HSET', 'field', 'text'],
    ['a list of short text', 'RPUSH', 'x'],
    ['a list of invalid MessagePack', 'RPUSH', Buffer.from([0xc1])],
  ]) {
    describe(`when one client's key holds ${what}`, () => {
      it('is not needed: others are decided, and one error event names no client', async () => {
        const { store, client, request } = appOn(open(server));
        await request();
        const [key] = await admin.keys('*:anon*');
        await admin
          .multi()
          .del(key)
          .call(name, key, ...values)
          .exec();
        const before = await admin.dumpBuffer(key);

        for (let round = 0; round < 3; round++) {
          expect(await request()).to.equal(503);
          expect(await outcomeOf(store, perMinute(5))).to.equal('allowed');
          expect(store.outage).to.equal(null);
        }
        expect(client.errors).to.have.length(1);
        expect(client.errors[0].message).to.include('"anon').and.not.include('127.0.0.1');
        expect(await admin.dumpBuffer(key)).to.eql(before);

        await admin.del(key);
        expect(await request()).to.equal(200);
      });

      it('does not disturb its batch, and counts that client in process', async () => {
        const store = new RedisThrottleStore(open(server), { ...PATIENT, onFailure: 'local' });
        const [bob, daily] = [perMinute(5, { client: 'u:bob' }), perMinute(5, { scope: 'day' })];
        const key = 'throttle:v1:{u:alice}:api:60000';
        const charge = await store.consume([perMinute(1)]);
        await admin
          .multi()
          .del(key)
          .call(name, key, ...values)
          .exec();

        const [, ...outcomes] = await Promise.all([
          charge.refund(),
          outcomeOf(store, bob),
          outcomeOf(store, daily, perMinute(1)),
          outcomeOf(store, daily, perMinute(1)),
          outcomeOf(store, bob),
        ]);

        expect(outcomes).to.eql(['allowed', 'allowed', 'refused', 'allowed']);
        expect([await remainingOf(store, bob), await remainingOf(store, daily)]).to.eql([3, 5]);
        expect(store.outage).to.equal(null);
      });
    });
  }
});
