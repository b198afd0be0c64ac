import { fork } from 'node:child_process';
import { once } from 'node:events';
import { get } from 'node:http';
import { expect } from 'chai';
import { Redis } from 'ioredis';
import { AnonRateThrottle, APIView } from 'koa-rest-framework';
import { RedisThrottleStore } from 'koa-rest-framework/redis';
import { apiOf, listen } from '../../../support/app.js';
import { eventually, startCluster, startSentinel } from '../../../support/redis-groups.js';
import { describeWithRedis, startRedis } from '../../../support/redis.js';
import {
  PATIENT,
  startSilentServer,
  useCleanup,
  useClients,
} from '../../../support/throttle-stores.js';

function statusFrom(port: number): Promise<number> {
  return new Promise((resolve, reject) => {
    get({ host: '127.0.0.1', port, agent: false }, (response) =>
      resolve(response.resume().statusCode),
    ).on('error', reject);
  });
}

/** Sends requests all at once, shared among the ports, and counts the answers by status. */
async function statuses(count: number, ...ports: number[]) {
  const requests = Array.from({ length: count }, (_, index) =>
    statusFrom(ports[index % ports.length]),
  );
  const counts: Record<number, number> = {};
  for (const status of await Promise.all(requests)) counts[status] = (counts[status] ?? 0) + 1;
  return counts;
}

describeWithRedis('2,000 parallel requests to 4 processes limited to 100/min', function () {
  this.timeout(60_000);
  const later = useCleanup();

  async function flood(redis, clockShifts = [0, 0, 0, 0]) {
    const ports = clockShifts.map(async (clockShiftMs) => {
      const settings = JSON.stringify({ ...redis, clockShiftMs, options: PATIENT });
      const child = fork(new URL('instance.ts', import.meta.url), [settings], {
        execArgv: ['--import=tsx'],
      });
      later(() => child.kill() && once(child, 'exit'));
      const [{ port }] = await once(child, 'message');
      return port;
    });
    return statuses(2000, ...(await Promise.all(ports)));
  }

  it('admit exactly 100 on one Redis', async () => {
    const server = await startRedis();
    later(() => server.stop());

    expect(await flood({ url: server.url })).to.deep.equal({ 200: 100, 429: 1900 });
  });

  it('admit exactly 100 on a 3-node Cluster', async () => {
    const cluster = await startCluster();
    later(() => cluster.stop());

    expect(await flood({ addresses: cluster.addresses })).to.deep.equal({ 200: 100, 429: 1900 });
  });

  it('admit exactly 100 with their clocks set apart', async () => {
    const server = await startRedis();
    later(() => server.stop());
    const shifts = [-3_600_000, -61_000, 61_000, 86_400_000];

    expect(await flood({ url: server.url }, shifts)).to.deep.equal({ 200: 100, 429: 1900 });
  });
});

describeWithRedis('an app limited to 10/min whose Redis fails', function () {
  this.timeout(40_000);
  const later = useCleanup();
  const open = useClients();

  class PingView extends APIView {
    get() {
      return 'pong';
    }
  }

  async function serve(client, options = {}) {
    const store = new RedisThrottleStore(client, options);
    const heard = [];
    const settings = {
      throttles: [AnonRateThrottle],
      throttleRates: { anon: '10/min' },
      throttleStore: store,
    };
    const app = apiOf(settings, PingView.asView())
      .on('error', (error) => heard.push(error))
      .on('throttleStore:recovered', () => heard.push('recovered'));
    const { port, close } = await listen(app);
    later(close);
    return { store, heard, send: (count) => statuses(count, port) };
  }

  async function oneRedis(fail, mend) {
    const server = await startRedis();
    later(() => server.stop());
    return { client: open(server), fail: () => server[fail](), mend: () => server[mend]() };
  }

  const faults = {
    'killed and restarted': () => oneRedis('kill', 'restart'),
    'frozen and thawed': () => oneRedis('freeze', 'thaw'),
    'failed over': async () => {
      const group = await startSentinel();
      later(() => group.stop());
      return {
        client: open(new Redis(group.options)),
        fail: () => group.primary.kill(),
        mend() {},
      };
    },
  };

  for (const [name, arrange] of Object.entries(faults)) {
    it(`keeps its limit when Redis is ${name}, and hears once each way`, async () => {
      const { client, fail, mend } = await arrange();
      await client.ping();
      const { store, heard, send } = await serve(client);

      await fail();
      expect(await send(30)).to.deep.equal({ 200: 10, 429: 20 });
      const { outage } = store;
      await mend();
      await eventually('the store has recovered', () => store.outage === null);

      expect(await send(30)).to.deep.equal({ 200: 10, 429: 20 });
      expect(outage).to.be.an('error');
      expect(heard).to.have.ordered.members([outage, 'recovered']);
    });
  }

  for (const [onFailure, status] of [
    ['deny', 503],
    ['allow', 200],
  ]) {
    it(`answers ${status} under '${onFailure}' when the server never replies`, async () => {
      const server = await startSilentServer();
      later(() => server.stop());
      const { store, heard, send } = await serve(open(server), { onFailure });

      expect([await send(20), await send(20)]).to.deep.equal([{ [status]: 20 }, { [status]: 20 }]);
      expect(heard).to.have.ordered.members([store.outage]);
    });
  }
});
