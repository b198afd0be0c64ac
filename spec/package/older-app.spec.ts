import { renameSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { INSTALL_TIMEOUT, besides, compile, run } from './consumer.js';

const PINNED = [
  'koa@2.15.4',
  '@koa/router@13.1.1',
  '@types/koa__router@12.0.4',
  'ioredis@5.4.1',
  'zod@3.25.76',
  'drizzle-orm@1.0.0-rc.6',
];

describe('the package, added to an app that pins older versions and a prerelease', function () {
  this.timeout(INSTALL_TIMEOUT);
  let folder;
  before(async () => (folder = await besides(PINNED)));

  const output = async (file) => (await run(folder, process.execPath, file)).trim();

  it('leaves them as they are, with no peer in conflict', async () => {
    const listed = await run(folder, 'npm', 'ls', '--depth', '0');

    for (const pin of PINNED) expect(listed).to.include(` ${pin}\n`);
  });

  it('serves a view from strict TypeScript', async () => {
    expect((await compile(folder, ['serve.ts'])).errors).to.deep.equal([]);
    expect(await output('serve.js')).to.equal('200 {"id":"3","owner":"alice"}');
  });

  it("reads a table without loading Zod or any of Drizzle's dialects", async () => {
    const { rows, packages, refusal } = JSON.parse(await output('source.mjs'));

    expect(rows).to.eql([{ id: 7 }]);
    expect(packages.filter((name) => /^(zod|drizzle)/.test(name))).to.have.members([
      'drizzle-orm',
      'drizzle-orm/version',
    ]);
    expect(refusal).to.match(/^ImproperlyConfigured: .* Zod 4\.2 or later, and found an older/);
  });

  it('reads a table with no Zod installed', async () => {
    const zod = join(folder, 'node_modules/zod');
    renameSync(zod, `${zod}-absent`);

    const printed = await output('source.mjs').finally(() => renameSync(`${zod}-absent`, zod));

    expect(JSON.parse(printed).rows).to.eql([{ id: 7 }]);
    expect(JSON.parse(printed).refusal).to.match(/^ImproperlyConfigured: .*npm install zod@4/);
  });
});
