import { readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { SCRIPT, STYLE } from '../../lib/browsable/assets/embedded.js';
import { BUILD_TIMEOUT, builtPackage } from '../docs/build.js';
import { ROOT } from '../docs/markdown.js';
import { run } from '../package/consumer.js';

describe("the browsable API's assets", () => {
  it('include every script and stylesheet in their folder', () => {
    const folder = join(ROOT, 'lib/browsable/assets');
    const files = readdirSync(folder).filter((name) => /\.(css|js)$/.test(name));

    expect(files).to.include.members(['script.js', 'base.css']);
    for (const name of files) {
      const text = readFileSync(join(folder, name), 'utf8').replaceAll('\r\n', '\n');
      expect((name.endsWith('.css') ? STYLE : SCRIPT).includes(text), name).to.equal(true);
    }
  });

  it('are embedded in the build, which needs no other file for them', async function () {
    this.timeout(BUILD_TIMEOUT);
    // The specs of the manual share this build.
    const folder = await builtPackage();
    const code = readFileSync(join(folder, 'dist/browsable/assets/embedded.js'));

    // A data: URL has no folder, so a module that read a file beside it would throw.
    const url = `data:text/javascript;base64,${code.toString('base64')}`;
    const print = 'import(process.argv[1]).then((all) => console.log(JSON.stringify(all)))';
    const printed = await run(folder, process.execPath, '--eval', print, url);

    expect(JSON.parse(printed)).to.eql({ SCRIPT, STYLE });
  });
});
