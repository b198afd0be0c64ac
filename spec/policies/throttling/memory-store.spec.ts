import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect } from 'chai';
import { ImproperlyConfigured, MemoryThrottleStore } from 'koa-rest-framework';
import { eventually } from '../../support/redis-groups.js';
import { perMinute } from '../../support/throttle-stores.js';

/** Runs a module in a process of its own, and gives what it printed once that has ended. */
async function run(source: string): Promise<string> {
  const code = `import { MemoryThrottleStore } from 'koa-rest-framework'; ${source}`;
  const args = ['--import=tsx', '--expose-gc', '--input-type=module', '--eval', code];
  return (await promisify(execFile)(process.execPath, args, { timeout: 18_000 })).stdout;
}

describe('MemoryThrottleStore', () => {
  it('answers synchronously', () => {
    const store = new MemoryThrottleStore({ now: () => 0 });

    expect(store.consume([perMinute(2)])).to.deep.include({
      outcome: 'allowed',
      usage: [{ remaining: 1, resetMs: 60_000, waitMs: 0 }],
    });
  });

  it('is not moved by a change of the date', () => {
    const store = new MemoryThrottleStore();
    const { now } = Date;
    store.consume([perMinute(1)]);

    Date.now = () => now() + 3_600_000;
    try {
      expect(store.consume([perMinute(1)]).outcome).to.equal('refused');
    } finally {
      Date.now = now;
    }
  });

  it('keeps counting when a given clock is set back', () => {
    let time = 10_000;
    const store = new MemoryThrottleStore({ now: () => time });
    store.consume([perMinute(2)]);
    time = 0;
    store.consume([perMinute(2)]);

    expect(store.consume([perMinute(2)]).usage[0].waitMs).to.equal(70_000);
  });

  it('stays within maxKeys under 100,000 clients, and shrinks as their logs expire', () => {
    let time = 0;
    const store = new MemoryThrottleStore({ maxKeys: 10_000, now: () => time });
    for (let id = 0; id < 100_000; id++) {
      store.consume([perMinute(1, { client: `u:${id}`, windowMs: 1000 })]);
    }
    expect(store.size).to.equal(10_000);

    time = 1000;
    store.consume([perMinute(1)]);

    expect(store.size).to.equal(1);
  });

  it('shrinks while idle', async () => {
    let time = 0;
    const store = new MemoryThrottleStore({ now: () => time });
    store.consume([perMinute(1)]);
    expect(store.size).to.equal(1);

    time = 60_000;

    await eventually('the store is empty', () => store.size === 0);
  });

  it('keeps nothing for a peek, a refusal or a cost of 0', () => {
    const store = new MemoryThrottleStore();

    store.peek([perMinute(1)]);
    store.consume([perMinute(1), perMinute(1, { scope: 'export', cost: 2 })]);
    store.consume([perMinute(1, { cost: 0 })]);

    expect(store.size).to.equal(0);
  });

  describe('when full', () => {
    const remaining = (store, limit) => store.peek([limit]).usage[0].remaining;

    it('forgets the idlest client', () => {
      const store = new MemoryThrottleStore({ maxKeys: 2 });
      const [a, b, c] = ['a', 'b', 'c'].map((client) => perMinute(10, { client }));

      for (const limit of [a, b, a, c]) store.consume([limit]);

      expect([a, b, c].map((limit) => remaining(store, limit))).to.deep.equal([8, 10, 9]);
    });

    it('drops an expired log rather than a live one', () => {
      let time = 0;
      const store = new MemoryThrottleStore({ maxKeys: 2, now: () => time });
      store.consume([perMinute(10)]);
      store.consume([perMinute(10, { windowMs: 5 })]);

      time = 5;
      store.consume([perMinute(10, { client: 'u:bob' })]);

      expect(remaining(store, perMinute(10))).to.equal(9);
    });

    it('does not let a flood of new clients free one who is at the limit', () => {
      const store = new MemoryThrottleStore({ maxKeys: 10, now: () => 0 });
      store.consume([perMinute(2, { cost: 2 })]);

      for (let id = 0; id < 1000; id++) store.consume([perMinute(2, { client: `u:${id}` })]);

      expect(store.consume([perMinute(2)]).outcome).to.equal('refused');
    });

    it('does not let a flood under one window push out the logs of another', () => {
      const store = new MemoryThrottleStore({ maxKeys: 10, now: () => 0 });
      const daily = perMinute(10, { windowMs: 86_400_000 });
      store.consume([daily]);

      for (let id = 0; id < 1000; id++) store.consume([perMinute(2, { client: `u:${id}` })]);

      expect(remaining(store, daily)).to.equal(9);
    });
  });

  it('holds little for long names and huge costs, sets one timer, and lets the process end', async () => {
    const output = await run(`
      import { createHook } from 'node:async_hooks';
      let timers = 0;
      createHook({ init: (_id, type) => void (timers += type === 'Timeout') }).enable();
      const store = new MemoryThrottleStore();
      const heap = () => (gc(), process.memoryUsage().heapUsed);
      const before = heap();
      for (let id = 0; id < 1000; id++) {
        const client = String(id).padEnd(100_000, 'x');
        store.consume([{ scope: 'api', client, windowMs: 86_400_000, limit: 1e12, cost: 1e9 }]);
      }
      console.log(JSON.stringify({ bytes: heap() - before, size: store.size, timers }));
    `);

    const { bytes, size, timers } = JSON.parse(output);
    expect({ size, timers }).to.deep.equal({ size: 1000, timers: 1 });
    expect(bytes).to.be.below(5_000_000);
  });

  for (const [options, message] of [
    [{ maxkeys: 5 }, 'Write "maxKeys"'],
    [{ maxKeys: 0 }, '"maxKeys"'],
    [{ now: 5 }, '"now"'],
  ]) {
    it(`refuses the options ${JSON.stringify(options)}`, () => {
      expect(() => new MemoryThrottleStore(options)).to.throw(ImproperlyConfigured, message);
    });
  }
});
