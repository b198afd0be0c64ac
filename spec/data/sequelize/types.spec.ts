import { execFileSync } from 'node:child_process';
import { cpSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { builtPackage } from '../../docs/build.js';
import { INSTALL_TIMEOUT, compile } from '../../package/consumer.js';

describe("the built package's Sequelize entry", function () {
  this.timeout(INSTALL_TIMEOUT);

  it('types the fields and paths of typed models, and takes untyped ones in CommonJS', async () => {
    // Sequelize is found in the folder above. From here the package has only its `exports`.
    const built = await builtPackage();
    const folder = join(built, 'sequelize-app');
    for (const part of ['package.json', 'dist']) {
      cpSync(join(built, part), join(folder, 'node_modules/koa-rest-framework', part), {
        recursive: true,
      });
    }
    writeFileSync(join(folder, 'package.json'), '{ "type": "module" }');
    cpSync(new URL('fixtures', import.meta.url), folder, { recursive: true });

    const { errors } = await compile(folder, [
      '--declaration',
      '--skipLibCheck',
      'true',
      'typed.ts',
      'untyped.cts',
    ]);

    expect(errors).to.eql([]);
    const output = execFileSync(process.execPath, [join(folder, 'untyped.cjs')], {
      encoding: 'utf8',
    });
    expect(output.trim()).to.equal('id,title,tags,names');
  });
});
