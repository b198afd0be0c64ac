// The README's samples, run as they are written by plain Node, on a build of the package.

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import supertest from 'supertest';
import { BUILD_TIMEOUT, builtPackage } from './build.js';
import { ROOT, blocksOf, proseOf } from './markdown.js';

const blocks = blocksOf('README.md');
const samples = blocks.filter(({ language }) => language === 'js').map(({ code }) => code);
const fixture = (name) => join(ROOT, 'spec/docs/fixtures', name);

describe("the README's samples", function () {
  this.timeout(BUILD_TIMEOUT);
  let child;
  afterEach(async () => {
    if (child?.kill()) await once(child, 'exit');
  });

  async function start(code) {
    const cwd = await builtPackage();
    writeFileSync(join(cwd, 'app.mjs'), code);
    child = spawn(process.execPath, ['--require', fixture('loopback.cjs'), 'app.mjs'], {
      cwd,
      env: { ...process.env, PORT: '0' },
      stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
    });
    const port = await new Promise((resolve, reject) => {
      child.once('message', resolve);
      child.once('exit', () => reject(new Error('The sample ended without serving.')));
    });
    return supertest(`http://127.0.0.1:${port}`);
  }

  it('are the two that run here', () => {
    expect(samples).to.have.lengthOf(2);
  });

  it('answer the curl line three times, then with 429, and with 401 without the token', async () => {
    const curl = blocks.find(({ code }) => code.startsWith('curl')).code;
    const [, header, value, port, path] = /^curl -i -H '(.+): (.+)' localhost:(\d+)(\S+)\n$/.exec(
      curl,
    );
    const [, answer] = /The answer is `(.+?)`/.exec(proseOf('README.md'));
    expect(samples[0]).to.include(`PORT ?? ${port})`);
    const client = await start(samples[0]);
    const send = () => client.get(path).set(header, value);

    for (let sent = 0; sent < 3; sent++) await send().expect(200, answer);
    await send().expect(429).expect('Retry-After', /^\d+$/);
    await client.get(path).expect(401);
  });

  it("serve each user's own notes, with validation, pages and search", async () => {
    const around = readFileSync(fixture('notes.txt'), 'utf8');
    const client = await start(around.replace('// The sample.', () => samples[1]));
    const as = (user, method, path) => client[method](path).set('Authorization', `Token ${user}`);
    const note = { id: 1, title: 'Milk', text: 'Two pints' };

    await as(1, 'post', '/notes/').send({ title: note.title, text: note.text }).expect(201, note);
    await as(1, 'post', '/notes/').send({ title: 'Bread', text: 'Rye' }).expect(201);
    await as(1, 'post', '/notes/').send({ text: 'No title' }).expect(400);
    await as(1, 'get', '/notes/1/').expect(200, note);
    await as(1, 'get', '/notes/?search=pints').expect(200, {
      next: null,
      previous: null,
      results: [note],
    });

    await client.get('/notes/').expect(401);
    await as(2, 'get', '/notes/1/').expect(404);
    expect((await as(2, 'get', '/notes/').expect(200)).body.results).to.deep.equal([]);

    await as(1, 'patch', '/notes/1/')
      .send({ title: 'Cream' })
      .expect(200, { ...note, title: 'Cream' });
    await as(1, 'delete', '/notes/1/').expect(204);
    await as(1, 'get', '/notes/1/').expect(404);
  });
});
