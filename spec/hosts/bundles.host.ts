import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { expect } from 'chai';
import { BUILD_TIMEOUT } from '../docs/build.js';
import { tourAt } from './fixtures/tour.js';
import { projectNamed, sample, shell } from './project.js';

const [commonJS, copyAssets] = sample('deployment', 'server.cjs').trim().split('\n');
const COMMANDS = { cjs: commonJS, mjs: sample('deployment', 'server.mjs').trim() };
const DOCUMENTED = '--minify --keep-names';

describe('an app that esbuild has bundled', function () {
  this.timeout(BUILD_TIMEOUT);
  let project, deployed, child;
  before(async () => (project = await projectNamed('bundles')));
  beforeEach(() => (deployed = mkdtempSync(join(tmpdir(), 'koa-rest-framework-bundle-'))));
  afterEach(() => {
    child?.kill();
    rmSync(deployed, { recursive: true });
  });

  /** Builds as the manual says, with other flags, into a folder that has no node_modules above it. */
  async function build(extension, flags) {
    expect(COMMANDS[extension]).to.include(DOCUMENTED);
    const command = COMMANDS[extension].replace(DOCUMENTED, flags);
    await shell(project, `rm -rf out\n${command}\n${copyAssets}`);
    cpSync(join(project, 'out'), deployed, { recursive: true });
  }

  /** Resolves to the port, or to what was printed if the process ends instead. */
  function start(extension, options) {
    const args = [`server.${extension}`, JSON.stringify(options)];
    child = spawn(process.execPath, args, { cwd: deployed, env: {} });
    return Promise.race([
      once(child.stdout, 'data').then(([line]) => Number(line)),
      text(child.stderr).then((printed) => /^\w+: .*/m.exec(printed)?.[0] ?? printed),
    ]);
  }

  async function expectToWork(extension, options = {}) {
    const port = await start(extension, { assetsDir: '.', ...options });
    expect(port).to.be.a('number');
    await tourAt(port);
  }

  for (const extension of ['cjs', 'mjs']) {
    for (const flags of [DOCUMENTED, '', '--target=es2020', `--target=es2020 ${DOCUMENTED}`]) {
      it(`works as .${extension} with ${flags || 'no flags'}`, async () => {
        await build(extension, flags);

        await expectToWork(extension);
      });
    }

    for (const flags of ['--minify', '--target=es2020 --minify']) {
      it(`asks for names as .${extension} with ${flags}, and works once it has them`, async () => {
        await build(extension, flags);

        expect(await start(extension, { assetsDir: '.' })).to.match(
          /^ImproperlyConfigured: The viewset at "\/books".*"basename".*--keep-names/,
        );
        await expectToWork(extension, { namesAll: true });
      });
    }

    it(`says at start-up, as .${extension}, how to give the docs page its files`, async () => {
      await build(extension, DOCUMENTED);

      expect(await start(extension, {})).to.match(/^ImproperlyConfigured: DocsView.*"assetsDir"/);
    });
  }

  it('works with async functions lowered too', async () => {
    await build(
      'cjs',
      '--target=es2020 --supported:async-await=false --supported:async-generator=false --supported:for-await=false',
    );

    await expectToWork('cjs');
  });
});
