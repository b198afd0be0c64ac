import { expect } from 'chai';
import { Cluster, Redis } from 'ioredis';
import { RedisThrottleStore } from 'koa-rest-framework/redis';
import { command, eventually, startCluster, startSentinel } from '../../../support/redis-groups.js';
import { describeWithRedis } from '../../../support/redis.js';
import {
  admitted,
  outcomeOf,
  PATIENT,
  perMinute,
  remainingOf,
  scriptCalls,
  useClients,
} from '../../../support/throttle-stores.js';

const recovery = (store) => eventually('the store has recovered', () => store.outage === null);

describeWithRedis('RedisThrottleStore on a Cluster', function () {
  this.timeout(40_000);
  const open = useClients();
  const user = perMinute(3, { client: 'u:{alice}' });
  let cluster, address, addressNode;
  let stores = 0;

  const newStore = (options = {}) =>
    new RedisThrottleStore(open(new Cluster(cluster.addresses)), {
      ...PATIENT,
      prefix: `spec${stores++}`,
      ...options,
    });

  before(async () => {
    cluster = await startCluster();
    const client = new Cluster(cluster.addresses);
    await new RedisThrottleStore(client, PATIENT).consume([user]);
    const keys = await Promise.all(client.nodes('master').map((node) => node.keys('*:60000')));
    client.disconnect();

    // An address whose logs lie on another node than the user's.
    const userNode = await cluster.nodeOf(keys.flat()[0]);
    for (let host = 1; !addressNode || addressNode === userNode; host++) {
      address = perMinute(10, { client: `a:192.0.2.${host}` });
      addressNode = await cluster.nodeOf(`{${address.client}}`);
    }
  });
  after(() => cluster.stop());

  it('refunds what parallel refused requests charged in other slots', async () => {
    const store = newStore();

    expect(await admitted(store, 50, user, address)).to.equal(3);
    expect(await remainingOf(store, address)).to.equal(7);
  });

  for (const stringNumbers of [false, true]) {
    it(`counts and resets on every node with auto-pipelining${stringNumbers ? ' and stringNumbers' : ''}`, async () => {
      const options = { enableAutoPipelining: true, redisOptions: { stringNumbers } };
      const client = open(new Cluster(cluster.addresses, options));
      const store = new RedisThrottleStore(client, { ...PATIENT, prefix: `spec${stores++}` });
      const limits = Array.from({ length: 30 }, (_, id) => perMinute(1, { client: `u:${id}` }));
      const outcomes = async () => [
        ...new Set(await Promise.all(limits.map((limit) => outcomeOf(store, limit)))),
      ];

      expect([await outcomes(), await outcomes()]).to.eql([['allowed'], ['refused']]);
      await store.reset();
      expect(await outcomes()).to.eql(['allowed']);
    });
  }

  it('stops asking the other slots about a client who is over the limit', async () => {
    const store = newStore();
    const node = open(addressNode);
    const time = performance.now();
    performance.now = () => time;
    try {
      await admitted(store, 4, user, address);
      await store.consume([user, address]);
      await node.config('RESETSTAT');

      expect(await admitted(store, 20, user, address)).to.equal(0);
      expect(await scriptCalls(node)).to.equal(0);
    } finally {
      delete performance.now;
    }
  });

  describe('with a node frozen', () => {
    async function storeWithoutNode(onFailure) {
      const store = newStore({ onFailure, timeout: 500 });
      await store.peek([user, address]);
      await recovery(store);
      addressNode.freeze();
      return store;
    }
    afterEach(() => addressNode.thaw());

    it("refunds the other nodes' charges under 'deny', and keeps serving their clients", async () => {
      const store = await storeWithoutNode('deny');

      expect(await outcomeOf(store, user, address)).to.equal('unavailable');
      expect(await admitted(store, 5, user)).to.equal(3);
      expect(store.outage).to.be.an('error');

      addressNode.thaw();
      await recovery(store);
      expect(await remainingOf(store, address)).to.equal(10);
    });

    it("still enforces the other nodes' limits under 'allow'", async () => {
      const store = await storeWithoutNode('allow');

      expect(await admitted(store, 5, user, address)).to.equal(3);
      expect((await store.consume([user, address])).usage).to.have.length(2);
    });
  });

  it('counts in process for a node that is down, and returns to it when it is back', async () => {
    const store = newStore({ onFailure: 'local', timeout: 500 });
    await store.peek([user, address]);
    await addressNode.kill();

    expect(await admitted(store, 20, address)).to.equal(10);
    expect(store.outage).to.be.an('error');

    await addressNode.restart();
    await recovery(store);
    expect(await remainingOf(store, address)).to.equal(10);
  });
});

describeWithRedis('RedisThrottleStore under Sentinel', function () {
  this.timeout(40_000);
  const open = useClients();
  let group;
  before(async () => (group = await startSentinel()));
  after(() => group.stop());

  it('answers throughout a failover, and goes on from the counts that the replica has', async () => {
    const client = open(new Redis(group.options));
    await admitted(new RedisThrottleStore(client, PATIENT), 4, perMinute(10));
    await client.wait(1, 5000);
    const store = new RedisThrottleStore(client);
    await group.primary.kill();

    expect(await admitted(store, 20, perMinute(10))).to.equal(10);
    expect(store.outage).to.be.an('error');
    await recovery(store);

    expect(await admitted(store, 20, perMinute(10))).to.equal(6);
    expect(await command(group.replica, 'LLEN', 'throttle:v1:{u:alice}:api:60000')).to.equal(10);
  });
});
