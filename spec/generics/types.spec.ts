import { cpSync, existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { INSTALL_TIMEOUT, compile, fromTarball } from '../package/consumer.js';

describe('the built declarations of generic views, mixins, viewsets and routers', function () {
  this.timeout(INSTALL_TIMEOUT);

  it('type the rows, hooks and actions of a strict user who exports subclasses', async () => {
    const folder = await fromTarball();
    cpSync(new URL('fixtures/viewsets.ts', import.meta.url), join(folder, 'viewsets.ts'));

    const { errors } = await compile(folder, ['--declaration', 'viewsets.ts']);

    expect(errors).to.deep.equal([]);
    expect(existsSync(join(folder, 'viewsets.d.ts'))).to.equal(true);
  });
});
