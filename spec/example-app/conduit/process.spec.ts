import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect } from 'chai';
import supertest from 'supertest';

describe('npm run example:conduit', function () {
  this.timeout(90_000);
  let folder, running;
  beforeEach(() => (folder = mkdtempSync(join(tmpdir(), 'conduit-'))));
  afterEach(async () => {
    await stop();
    rmSync(folder, { recursive: true });
  });

  async function start(DATABASE_URL) {
    const env = { ...process.env, PORT: '0', DATABASE_URL };
    running = spawn('npm', ['run', 'example:conduit'], {
      env,
      stdio: ['ignore', 'pipe', 'inherit'],
    });
    let output = '';
    while (!/Conduit is at .*\n/.test(output)) output += (await once(running.stdout, 'data'))[0];
    return supertest(/Conduit is at (\S+)/.exec(output)![1]);
  }

  async function stop() {
    if (running.kill()) await once(running, 'close');
  }

  it('creates its tables at a bare path, and finds its data again at the file: URL', async () => {
    const file = join(folder, 'conduit.db');
    const user = { username: 'ann', email: 'ann@example.com', password: 'ann-secret' };
    const { body } = await (await start(file)).post('/users').send({ user }).expect(201);
    await stop();
    expect(existsSync(file)).to.equal(true);

    const api = await start(`file:${file}`);

    await api.get('/user').set('Authorization', `Token ${body.user.token}`).expect(200, body);
  });
});
