import { cpSync, existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { INSTALL_TIMEOUT, compile, fromTarball } from '../package/consumer.js';

describe('the built declarations of generic views, mixins, viewsets and routers', function () {
  this.timeout(INSTALL_TIMEOUT);

  it('type the rows, hooks and actions of a strict user who exports subclasses', async () => {
    const folder = await fromTarball();
    const files = ['viewsets.ts', 'typed-views.ts', 'relations.ts', 'related-sources.ts'];
    for (const file of files) {
      cpSync(new URL(`fixtures/${file}`, import.meta.url), join(folder, file));
    }

    const { errors } = await compile(folder, ['--declaration', ...files]);

    expect(errors).to.deep.equal([]);
    expect(existsSync(join(folder, 'viewsets.d.ts'))).to.equal(true);
  });
});
