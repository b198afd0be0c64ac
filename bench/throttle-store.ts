// What the Redis store costs in memory and time, on a redis-server that this script starts.

import assert from 'node:assert/strict';
import { cpus } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { Redis } from 'ioredis';
import type { ThrottleLimit } from 'koa-rest-framework';
import { RedisThrottleStore } from 'koa-rest-framework/redis';
import { startRedis } from '../spec/support/redis.js';

const DAY = 86_400_000;
const ROUNDS = 21;

const server = await startRedis();
const redis = new Redis(server.url);
const store = new RedisThrottleStore(redis, { timeout: 10_000, onFailure: 'deny' });

let clients = 0;
function newLog(limit: number, windowMs = DAY, cost = 1): ThrottleLimit {
  return { scope: 'user', client: `u:${1_000_000 + clients++}`, windowMs, limit, cost };
}

async function info(section: string, pattern: RegExp): Promise<string> {
  return pattern.exec(await redis.info(section))![1]!;
}

async function fill(logs: ThrottleLimit[], hitsEach: number): Promise<void> {
  const hits = logs.flatMap((log) => Array<ThrottleLimit>(hitsEach).fill(log));
  for (let start = 0; start < hits.length; start += 1000) {
    const chunk = hits.slice(start, start + 1000).map((log) => store.consume([log]));
    for (const { outcome } of await Promise.all(chunk)) assert.equal(outcome, 'allowed');
  }
}

/** The growth of all that Redis has allocated for data, so keys and TTLs count too. */
async function bytesPerLog(count: number, hitsEach: number, cost = 1): Promise<number> {
  const allocated = async () => {
    const memory = await redis.info('memory');
    const field = (name: string) => Number(new RegExp(`${name}:(\\d+)`).exec(memory)![1]);
    return field('used_memory') - field('mem_clients_normal');
  };
  await redis.flushall();
  const before = await allocated();
  await fill(
    Array.from({ length: count }, () => newLog(hitsEach * cost, DAY, cost)),
    hitsEach,
  );
  await sleep(300); // Redis recounts its clients' buffers ten times a second.
  return ((await allocated()) - before) / count;
}

interface Timing {
  whole: number;
  redis: number;
}

/** One decision on its own, in microseconds: from call to answer, and inside Redis. */
async function timeDecision(log: ThrottleLimit, expected: string): Promise<Timing> {
  // A new store remembers no refusal. A few calls of its own teach it Redis's clock, and wake both
  // processes up, so that every case starts alike.
  const fresh = new RedisThrottleStore(redis, { timeout: 10_000, onFailure: 'deny' });
  const warmUp = newLog(20);
  for (let call = 0; call < 20; call++) await fresh.consume([warmUp]);
  await redis.config('RESETSTAT');

  const start = performance.now();
  const { outcome } = await fresh.consume([log]);
  const whole = (performance.now() - start) * 1000;

  assert.equal(outcome, expected);
  return { whole, redis: Number(await info('commandstats', /cmdstat_evalsha:calls=1,usec=(\d+)/)) };
}

type Scenario = (limit: number) => Promise<Timing>;

const lastFreeHit: Scenario = async (limit) => {
  const log = newLog(limit);
  await fill([log], limit - 1);
  return timeDecision(log, 'allowed');
};

const refusal: Scenario = async (limit) => {
  const log = newLog(limit);
  await fill([log], limit);
  return timeDecision(log, 'refused');
};

/** Nine tenths of a full log leave the window with no decision in between. */
const mostJustExpired: Scenario = async (limit) => {
  const log = newLog(limit, limit > 1000 ? 2500 : 600);
  await fill([log], limit * 0.9);
  const expiresAt = performance.now() + log.windowMs;
  await sleep(300);
  await fill([log], limit * 0.1);
  await sleep(expiresAt - performance.now() + 5);

  const key = `throttle:v1:{${log.client}}:${log.scope}:${log.windowMs}`;
  assert.equal(await redis.llen(key), limit, 'Filling the log took longer than its window.');
  const timing = await timeDecision(log, 'allowed');
  assert.equal(await redis.llen(key), limit * 0.1 + 1);
  return timing;
};

function median(values: number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1]!;
}

function verdict(value: number, target: number): string {
  return `${value.toFixed(2)} (${value <= target ? 'met' : 'MISSED'})`;
}

async function compare(scenario: Scenario) {
  const small: Timing[] = [];
  const large: Timing[] = [];
  for (let round = 0; round < ROUNDS; round++) {
    await redis.flushall();
    small.push(await scenario(10));
    large.push(await scenario(100_000));
  }
  const columns = (part: keyof Timing) => {
    const [at10, at100k] = [small, large].map((runs) => median(runs.map((run) => run[part])));
    return {
      [`${part} 10`]: Math.round(at10!),
      [`${part} 100,000`]: Math.round(at100k!),
      [`${part} ratio`]: verdict(at100k! / at10!, 2),
    };
  };
  return { ...columns('whole'), ...columns('redis') };
}

try {
  const version = await info('server', /redis_version:(\S+)/);
  console.log(`Node ${process.version}, Redis ${version}, ${cpus().length} x ${cpus()[0]?.model}`);
  await fill([newLog(1000)], 1000);

  console.log('\nBytes per logged hit at 1,000 hits a key; the target is at most 20');
  console.table({
    'cost 1': verdict((await bytesPerLog(200, 1000)) / 1000, 20),
    'cost 50,000': verdict((await bytesPerLog(200, 1000, 50_000)) / 1000, 20),
  });

  console.log('\nBytes per client and limit, by the hits in its window');
  console.table({
    1: Math.round(await bytesPerLog(100_000, 1)),
    10: Math.round(await bytesPerLog(25_000, 10)),
    100: Math.round(await bytesPerLog(3000, 100)),
    1000: Math.round(await bytesPerLog(200, 1000)),
  });

  console.log(`\nOne decision at limits of 10 and 100,000: microseconds, median of ${ROUNDS}`);
  console.log(
    '"whole" is from call to answer, "redis" inside Redis; the target ratio is at most 2',
  );
  console.table({
    'last free hit': await compare(lastFreeHit),
    refusal: await compare(refusal),
    '90% just expired': await compare(mostJustExpired),
  });
} finally {
  redis.disconnect();
  await server.stop();
}
