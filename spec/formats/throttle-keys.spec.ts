import { expect } from 'chai';
import { Redis } from 'ioredis';
import { SimpleRateThrottle } from 'koa-rest-framework';
import { RedisThrottleStore } from 'koa-rest-framework/redis';
import { describeWithRedis, startRedis } from '../support/redis.js';
import { serve, viewOf } from '../support/views.js';
import { THROTTLE_KEYS, THROTTLE_LOG, THROTTLE_LOG_TIME } from './samples.js';

describeWithRedis('the stored format of throttle logs', () => {
  let server, redis;
  before(async () => {
    server = await startRedis();
    redis = new Redis(server.url);
  });
  beforeEach(() => redis.flushall());
  after(async () => {
    redis.disconnect();
    await server.stop();
  });

  function throttled(client) {
    class Throttle extends SimpleRateThrottle {
      getKey = () => client;
    }
    const options = { prefix: 'shop', onFailure: 'deny', timeout: 5000 } as const;
    return serve(
      viewOf(() => 'ok'),
      {
        throttles: [new Throttle({ scope: 'api', rate: '202/min' })],
        throttleStore: new RedisThrottleStore(redis, options),
      },
    ).client;
  }
  const logAt = async (key) => (await redis.lrangeBuffer(key, 0, -1)).map((b) => b.toString('hex'));

  for (const { kind, client, key } of THROTTLE_KEYS) {
    it(`counts the stored hits of ${kind}, and adds to them in their format`, async () => {
      await redis.rpush(key, ...THROTTLE_LOG.map((hit) => Buffer.from(hit, 'hex')));
      const api = throttled(client);

      await api.get('/').expect(200);
      const earliest = Date.now();
      const { headers } = await api.get('/').expect(429);

      const waitFrom = (time) => Math.ceil((THROTTLE_LOG_TIME + 60_000 - time) / 1000);
      expect(Number(headers['retry-after'])).to.be.within(waitFrom(Date.now()), waitFrom(earliest));
      expect(await logAt(key)).to.deep.equal([...THROTTLE_LOG, 'cf000e9326dd03c002ccc901']);
    });

    it(`starts the log of ${kind} under the same key, stamped in microseconds`, async () => {
      const earliest = Date.now();
      await throttled(client).get('/').expect(200);

      const [hit] = await logAt(key);
      expect(hit).to.match(/^cf[\da-f]{16}0001$/);
      expect(parseInt(hit.slice(2, 18), 16) / 1000).to.be.within(earliest, Date.now() + 1);
    });
  }
});
