import { existsSync, readdirSync } from 'node:fs';
import { join, relative, sep } from 'node:path';
import { expect } from 'chai';
import manifest from '../../package.json' with { type: 'json' };
import { INSTALL_TIMEOUT, compile, fromGit, fromTarball, run } from './consumer.js';

const sources = { "npm pack's tarball": fromTarball, 'a git URL': fromGit };

for (const [source, install] of Object.entries(sources)) {
  describe(`the package, installed in an empty folder from ${source}`, function () {
    this.timeout(INSTALL_TIMEOUT);
    let folder;
    before(async () => (folder = await install()));

    const isInstalled = (...path) => existsSync(join(folder, 'node_modules', ...path));
    const output = async (file) => (await run(folder, process.execPath, file)).trim();

    it('brings no optional peer with it but zod, on which koa-body depends', () => {
      const optional = Object.keys(manifest.peerDependenciesMeta);

      expect(optional.filter((name) => isInstalled(name))).to.deep.equal(['zod']);
    });

    it('has every file that it exports', () => {
      const exported = Object.values(manifest.exports).flatMap((target) =>
        typeof target === 'string' ? [target] : Object.values(target),
      );
      const present = exported.filter((path) => isInstalled(manifest.name, path));

      expect(present).to.deep.equal(exported);
    });

    it('holds the build of lib/, the manifest, the manual and the licence, and no more', () => {
      const root = join(folder, 'node_modules', manifest.name);
      const others = readdirSync(root, { recursive: true, withFileTypes: true })
        .filter((entry) => entry.isFile())
        .map((entry) => relative(root, join(entry.parentPath, entry.name)).replaceAll(sep, '/'))
        .filter(
          (path) => !/^dist\/.+\.(c?js|d\.c?ts)$|^docs\/.+\.(md|png)$|^node_modules\//.test(path),
        );

      expect(existsSync(join(root, 'docs/tutorial.md'))).to.equal(true);
      expect(others).to.have.members(['LICENSE', 'README.md', 'package.json']);
    });

    it('loads the Sequelize entry point, which takes Sequelize from the models', async () => {
      const script = "console.log(typeof require('koa-rest-framework/sequelize').SequelizeSource)";

      expect(await run(folder, process.execPath, '--eval', script)).to.equal('function\n');
    });

    it('serves a view from JavaScript that imports it', async () => {
      expect(await output('serve.mjs')).to.equal('200 {"id":7,"data":{"a":"b"}}');
    });

    it('serves a view from JavaScript that requires it, with the same classes', async () => {
      expect(await output('serve.cjs')).to.equal('200 {"isOneCopy":true,"testApp":"function"}');
    });

    it('serves a view from strict TypeScript', async () => {
      expect((await compile(folder, ['serve.ts'])).errors).to.deep.equal([]);
      expect(await output('serve.js')).to.equal('200 {"id":"3","owner":"alice"}');
    });
  });
}
