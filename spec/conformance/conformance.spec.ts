import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { expect } from 'chai';
import { Redis } from 'ioredis';
import { RedisThrottleStore } from 'koa-rest-framework/redis';
import Koa2 from 'koa2';
import { listen } from '../support/app.js';
import { describeWithRedis, startRedis } from '../support/redis.js';
import { createService } from './service/app.js';
import { memoryLibrary, sqliteLibrary } from './service/libraries.js';

const file = (name) => fileURLToPath(new URL(name, import.meta.url));

async function expectAllToPass(service, suite) {
  const cases = file(`cases/${suite}.json`);
  const { url, close } = await listen(service);
  const output = await new Promise((resolve) => {
    execFile(process.execPath, [file('replay.mjs'), url, cases], (_, out, err) =>
      resolve(out + err),
    );
  });
  await close();

  const { length } = JSON.parse(readFileSync(cases, 'utf8'));
  expect(output).to.equal(`${length} passed, 0 failed\n`);
}

describe('conformance with Django REST framework', () => {
  const suites = [
    'dispatch',
    'versioning',
    'authentication',
    'permissions',
    'throttling',
    'parsing',
  ];
  for (const suite of suites) {
    it(`passes the ${suite} cases`, async () => {
      await expectAllToPass(createService(await memoryLibrary()), suite);
    });
  }

  for (const [name, open] of Object.entries({
    MemorySource: memoryLibrary,
    SQLite: sqliteLibrary,
  })) {
    for (const suite of ['resources', 'filtering', 'pagination']) {
      it(`passes the ${suite} cases on ${name}`, async () => {
        await expectAllToPass(createService(await open()), suite);
      });
    }
  }

  describe('on Koa 2', () => {
    for (const suite of [...suites, 'resources', 'filtering', 'pagination']) {
      it(`passes the ${suite} cases`, async () => {
        const service = createService(await memoryLibrary(), undefined, Koa2);

        expect(service).to.be.an.instanceOf(Koa2);
        await expectAllToPass(service, suite);
      });
    }
  });

  describeWithRedis('on Redis', () => {
    let server, client;
    before(async () => {
      server = await startRedis();
      client = new Redis(server.url);
    });
    after(async () => {
      client.disconnect();
      await server.stop();
    });

    it('passes the throttling cases', async () => {
      const store = new RedisThrottleStore(client, { onFailure: 'deny', timeout: 5000 });

      await expectAllToPass(createService(await memoryLibrary(), store), 'throttling');

      expect(await client.info('commandstats')).to.match(/cmdstat_eval/);
    });
  });
});
