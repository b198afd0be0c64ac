import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { transformSync } from 'esbuild';
import { BUILD_TIMEOUT } from '../docs/build.js';
import { projectNamed, sample, shell } from './project.js';

describe("an app's tests", function () {
  this.timeout(BUILD_TIMEOUT);

  async function expectToPass(project, command) {
    await shell(project, `${command} --outputFile=results.json`);
    const results = JSON.parse(readFileSync(join(project, 'results.json'), 'utf8'));
    expect(results.numPassedTests).to.equal(results.numTotalTests).and.be.above(30);
  }

  const JEST_FLAGS = '--json --no-watchman --cacheDirectory=.cache';

  it("pass in Jest's ES module mode", async () => {
    const command = sample('testing', 'experimental-vm-modules').trim().replace('npx ', '');

    await expectToPass(await projectNamed('jest-esm'), `${command} ${JEST_FLAGS}`);
  });

  it("pass in Jest's CommonJS mode, with the manual's configuration", async () => {
    const project = await projectNamed('jest-cjs');
    const write = (file, text) => writeFileSync(join(project, file), text);
    write('package.json', '{ "private": true }');
    write('jest.config.cjs', sample('testing', 'transformIgnorePatterns'));
    write('to-commonjs.cjs', sample('testing', 'transformSync'));
    for (const file of ['app.js', 'tour.js', 'app.test.js']) {
      write(file, transformSync(readFileSync(join(project, file)), { format: 'cjs' }).code);
    }

    await expectToPass(project, `jest ${JEST_FLAGS}`);
  });

  for (const pool of ['forks', 'threads']) {
    it(`pass in Vitest's ${pool} pool`, async () => {
      const project = await projectNamed(`vitest-${pool}`);

      const flags = `--globals --pool=${pool} --reporter=default --reporter=json`;
      await expectToPass(project, `vitest run ${flags}`);
    });
  }
});
