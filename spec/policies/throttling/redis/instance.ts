// One instance of an app limited to 100 requests a minute, which http.spec.ts runs as a process.

import { Cluster, Redis } from 'ioredis';
import Koa from 'koa';
import { AnonRateThrottle, APIView, restFramework } from 'koa-rest-framework';
import { RedisThrottleStore } from 'koa-rest-framework/redis';

const { url, addresses, options, clockShiftMs } = JSON.parse(process.argv[2]);

const dateNow = Date.now;
const performanceNow = performance.now.bind(performance);
Date.now = () => dateNow() + clockShiftMs;
performance.now = () => performanceNow() + clockShiftMs;

class PingView extends APIView {
  get() {
    return { pid: process.pid };
  }
}

const server = new Koa()
  .use(
    restFramework({
      throttles: [AnonRateThrottle],
      throttleRates: { anon: '100/min' },
      throttleStore: new RedisThrottleStore(url ? new Redis(url) : new Cluster(addresses), options),
    }),
  )
  .use(PingView.asView())
  .listen({ port: 0, host: '127.0.0.1', backlog: 1024 }, () => process.send(server.address()));

process.on('disconnect', () => process.exit());
