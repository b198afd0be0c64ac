import { cpSync, mkdtempSync, realpathSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { run } from '../package/consumer.js';
import { ROOT } from './markdown.js';

export const BUILD_TIMEOUT = 300_000;

let built;

/**
 * A folder in which the package's name means a fresh build, reached through its `exports`, and in
 * which every peer is installed. What is `@internal` is not declared there.
 */
export const builtPackage = () => (built ??= build());

async function build() {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'koa-rest-framework-docs-')));
  process.once('exit', () => rmSync(folder, { recursive: true, force: true }));
  cpSync(join(ROOT, 'package.json'), join(folder, 'package.json'));
  symlinkSync(join(ROOT, 'node_modules'), join(folder, 'node_modules'), 'junction');
  const script = ['--import', 'tsx', 'scripts/build.ts', '--noCheck'];
  await run(ROOT, process.execPath, ...script, '--outDir', join(folder, 'dist'));
  return folder;
}
