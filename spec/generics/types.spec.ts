import { cpSync, existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { builtPackage } from '../docs/build.js';
import { INSTALL_TIMEOUT, compile, fromTarball } from '../package/consumer.js';

describe('the built declarations of generic views, mixins, viewsets and routers', function () {
  this.timeout(INSTALL_TIMEOUT);

  it('type the rows, hooks and actions of a strict user who exports subclasses', async () => {
    const folder = await fromTarball();
    const files = ['viewsets.ts', 'typed-views.ts'];
    for (const file of files) {
      cpSync(new URL(`fixtures/${file}`, import.meta.url), join(folder, file));
    }

    const { errors } = await compile(folder, ['--declaration', ...files]);

    expect(errors).to.deep.equal([]);
    expect(existsSync(join(folder, 'viewsets.d.ts'))).to.equal(true);
  });

  it('type the paths and relation fields of a user who exports sources and serializers', async () => {
    // Drizzle is found in the folder above. From here the package has only its `exports`.
    const built = await builtPackage();
    const folder = join(built, 'app');
    for (const part of ['package.json', 'dist']) {
      const installed = join(folder, 'node_modules/koa-rest-framework', part);
      cpSync(join(built, part), installed, { recursive: true });
    }
    writeFileSync(join(folder, 'package.json'), '{ "type": "module" }');
    const files = ['related-sources.ts', 'relations.ts', 'generic-helpers.ts'];
    for (const file of files) {
      cpSync(new URL(`fixtures/${file}`, import.meta.url), join(folder, file));
    }

    const { errors } = await compile(folder, ['--declaration', '--skipLibCheck', 'true', ...files]);

    expect(errors).to.deep.equal([]);
    expect(existsSync(join(folder, 'relations.d.ts'))).to.equal(true);
  });
});
