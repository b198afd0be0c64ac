import { expect } from 'chai';
import fc from 'fast-check';
import { Cluster } from 'ioredis';
import { MemoryThrottleStore } from 'koa-rest-framework';
import { RedisThrottleStore } from 'koa-rest-framework/redis';
import { check } from '../../support/property.js';
import { startCluster } from '../../support/redis-groups.js';
import { describeWithRedis, startRedis } from '../../support/redis.js';
import { PATIENT, useClients } from '../../support/throttle-stores.js';

/** Remembers every hit, and answers by adding them up and by trying each moment in turn. */
class NaiveStore {
  hits = [];

  decide(limits, now, charging) {
    const counted = ({ scope, client, windowMs }, at) =>
      this.hits.filter(
        (hit) =>
          hit.scope === scope &&
          hit.client === client &&
          hit.windowMs === windowMs &&
          at < hit.time + windowMs,
      );
    const room = (limit, at) =>
      counted(limit, at).reduce((left, hit) => left - hit.cost, limit.limit);
    const departures = (limit) => counted(limit, now).map((hit) => hit.time + hit.windowMs - now);

    const waits = limits.map(
      (limit) =>
        [0, ...departures(limit)].find(
          (wait) => limit.cost === 0 || limit.cost <= room(limit, now + wait),
        ) ?? Infinity,
    );
    const allowed = waits.every((wait) => wait === 0);
    const charged = allowed && charging ? limits.filter(({ cost }) => cost > 0) : [];
    const added = charged.map((limit) => ({ ...limit, time: now }));
    this.hits.push(...added);

    return {
      outcome: allowed ? 'allowed' : 'refused',
      usage: limits.map((limit, index) => ({
        remaining: Math.max(room(limit, now), 0),
        resetMs: departures(limit)[0] ?? 0,
        waitMs: waits[index],
      })),
      refund: () => (this.hits = this.hits.filter((hit) => !added.includes(hit))),
    };
  }
}

// Windows are long because Redis expires keys by its real clock. Steps of time land on, and just
// beside, their ends. The largest unit takes running totals past what a double holds exactly.
const scenarios = fc.constantFrom(1, 1, 50_000, 2 ** 47 + 1).chain((unit) => {
  const units = (...choices) => fc.oneof(...choices).map((count) => count * unit);
  const limit = fc.record({
    scope: fc.constantFrom('a', 'b'),
    client: fc.constantFrom('k:x', 'k:{y}'),
    windowMs: fc.constantFrom(60_000, 90_000),
    limit: units(fc.constantFrom(3, 60), fc.nat(60)),
    cost: units(fc.constant(1), fc.nat(3), fc.nat(40)),
  });
  const request = fc.uniqueArray(limit, {
    minLength: 1,
    maxLength: 3,
    selector: ({ scope, client, windowMs }) => `${scope} ${client} ${windowMs}`,
  });
  const pause = fc.oneof(
    fc.constantFrom(1, 999, 29_999, 30_000, 59_999, 60_000),
    fc.nat(1500),
    fc.nat(40_000),
  );

  // Requests come from a small set, so that they repeat and remembered refusals are put to use.
  return fc.array(request, { minLength: 1, maxLength: 4 }).chain((requests) => {
    const limits = fc.constantFrom(...requests);
    const step = fc.oneof(
      {
        weight: 12,
        arbitrary: fc.record({ consume: limits, times: fc.constantFrom(1, 1, 2, 12) }),
      },
      { weight: 6, arbitrary: fc.record({ pause }) },
      { weight: 6, arbitrary: fc.record({ untilHitLeaves: fc.nat(15), early: fc.nat(1) }) },
      { weight: 5, arbitrary: fc.record({ refund: fc.nat(30) }) },
      { weight: 2, arbitrary: fc.record({ peek: limits }) },
      { weight: 1, arbitrary: fc.record({ reset: fc.constantFrom('x', '{y}') }) },
    );
    return fc.array(step, { maxLength: 80, size: 'max' });
  });
});

/** A log that always holds a hit, so that its running total only grows. */
const neverEmpty = Array.from({ length: 40 }, (_, index) => {
  const limit = {
    scope: 'a',
    client: 'k:x',
    windowMs: 60_000,
    limit: 2 ** 53 - 1,
    cost: 2 ** 51 + 1,
  };
  return index % 2 ? { pause: 25_000 } : { consume: [limit], times: 1 };
});

async function followsModel(steps, store, clock, { parallel }) {
  const model = new NaiveStore();
  const admissions = [];
  const compare = (actual, expected) => {
    expect([actual.outcome, actual.usage]).to.deep.equal([expected.outcome, expected.usage]);
    if (actual.outcome === 'allowed') admissions.unshift([actual, expected]);
  };

  for (const step of steps) {
    if (step.consume) {
      const decisions = [];
      for (let call = 0; call < step.times; call++) {
        decisions.push(parallel ? store.consume(step.consume) : await store.consume(step.consume));
      }
      for (const decision of decisions) {
        compare(await decision, model.decide(step.consume, clock.now, true));
      }
    } else if (step.peek) {
      compare(await store.peek(step.peek), model.decide(step.peek, clock.now, false));
    } else if (step.reset) {
      await store.reset(step.reset);
      model.hits = model.hits.filter(({ client }) => client !== `k:${step.reset}`);
    } else if ('refund' in step) {
      for (const decision of admissions[step.refund % admissions.length] ?? []) {
        await decision.refund();
      }
    } else if ('untilHitLeaves' in step) {
      const ends = model.hits.map(({ time, windowMs }) => time + windowMs - step.early);
      const ahead = ends.filter((end) => end > clock.now).sort((a, b) => a - b);
      clock.now = ahead[step.untilHitLeaves % ahead.length] ?? clock.now;
    } else {
      clock.now += step.pause;
    }
  }
}

describe('MemoryThrottleStore against a naive model', () => {
  it('agrees over random rates, costs, times and refunds', async () => {
    const property = fc.asyncProperty(scenarios, (steps) => {
      const clock = { now: 0 };
      return followsModel(steps, new MemoryThrottleStore({ now: () => clock.now }), clock, {
        parallel: true,
      });
    });
    await check(property, 500, [[neverEmpty]]);
  });
});

describeWithRedis('RedisThrottleStore against a naive model', function () {
  this.timeout(90_000);
  const open = useClients();
  const clock = { now: 1_800_000_000_000, micros: 0 };
  let server, cluster;
  let runs = 0;

  before(async () => ([server, cluster] = await Promise.all([startRedis(), startCluster()])));
  after(() => Promise.all([server.stop(), cluster.stop()]));
  beforeEach(() => (performance.now = () => clock.now));
  afterEach(() => delete performance.now);

  /** Makes the client run the store's own script with the spec's clock in place of TIME. */
  function onSpecClock(client) {
    const evaluate = client.eval.bind(client);
    let source, lastNow;
    client.eval = (script, ...args) => {
      source = script.replace("call('TIME')", '{ 0, ARGV[4] }');
      expect(source).not.to.equal(script);
      return client.evalsha('', ...args);
    };
    client.evalsha = async (_sha, keyCount, ...args) => {
      if (!source) throw new Error('NOSCRIPT');
      // Like a real clock, it has moved on by a microsecond for each task of the last call.
      if (clock.now !== lastNow) [lastNow, clock.micros] = [clock.now, 0];
      const time = clock.now * 1000 + clock.micros;
      clock.micros += JSON.parse(args.at(-1)).length;
      return evaluate(source, keyCount, ...args, time);
    };
    return client;
  }

  function checkAgainstModel(client, numRuns, options) {
    const property = fc.asyncProperty(scenarios, (steps) => {
      clock.now += 1;
      const store = new RedisThrottleStore(client, { ...PATIENT, prefix: `run${runs++}` });
      return followsModel(steps, store, clock, options);
    });
    return check(property, numRuns, [[neverEmpty]]);
  }

  it('agrees over random rates, costs, times and refunds', async () => {
    await checkAgainstModel(onSpecClock(open(server)), 500, { parallel: true });
  });

  it('agrees on a Cluster, for requests made one after another', async () => {
    await checkAgainstModel(onSpecClock(open(new Cluster(cluster.addresses))), 60, {
      parallel: false,
    });
  });
});
