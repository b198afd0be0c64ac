import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect } from 'chai';
import supertest from 'supertest';
import { describeWithRedis } from '../support/redis.js';

describe('npm start', function () {
  this.timeout(90_000);
  let folder, running;
  beforeEach(() => (folder = mkdtempSync(join(tmpdir(), 'bookshop-'))));
  afterEach(async () => {
    if (running.kill()) await once(running, 'close');
    rmSync(folder, { recursive: true });
  });

  async function start() {
    const env = { ...process.env, PORT: '0', REDIS_URL: '', DATABASE_URL: join(folder, 'shop.db') };
    running = spawn('npm', ['start'], { env, stdio: ['ignore', 'pipe', 'inherit'] });
    let output = '';
    while (!/curl .*\n/.test(output)) output += (await once(running.stdout, 'data'))[0];
    const [, origin, path] = /curl .* (http:\/\/127\.0\.0\.1:\d+)(\S+)/.exec(output)!;
    return { shop: supertest(origin), path };
  }

  it('serves the URL that it prints, ends cleanly on SIGTERM, and keeps its data', async () => {
    const first = await start();
    await first.shop.get(first.path).auth('alice', 'alice-pw').expect(200);
    const credentials = { username: 'alice', password: 'alice-pw' };
    const { token } = (await first.shop.post('/api/v1/auth/token/').send(credentials)).body;
    const book = { title: 'Emma', author: 'Jane Austen' };
    const created = await first.shop
      .post('/api/v1/books/')
      .set('Authorization', `Token ${token}`)
      .send(book)
      .expect(201);

    running.kill('SIGTERM');
    expect(await once(running, 'close')).to.deep.equal([0, null]);

    const { shop } = await start();
    const { body } = await shop
      .get(`/api/v1/books/${created.body.id}/`)
      .set('Authorization', `Token ${token}`)
      .expect(200);
    expect(body).to.include(book);
  });
});

describeWithRedis('npm run example:shared-limit', function () {
  this.timeout(90_000);

  it('shows two instances admitting 100 requests between them', async () => {
    const env = { ...process.env, REDIS_URL: '' };
    const { stdout } = await promisify(execFile)('npm', ['run', 'example:shared-limit'], { env });

    expect(stdout).to.include('Together they admitted 100.').and.include('gets 429');
  });
});
