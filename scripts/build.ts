// Builds the package into dist/. `--outDir` names another folder, and `--noCheck` skips type checking.

import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import * as assets from '../lib/browsable/assets/embedded.js';
import { withFastSpreads } from './fast-spreads.js';

const root = fileURLToPath(new URL('..', import.meta.url));
const { values } = parseArgs({
  options: { outDir: { type: 'string' }, noCheck: { type: 'boolean' } },
});
const outDir = resolve(values.outDir ?? join(root, 'dist'));

// A folder that the caller names may hold other files.
if (values.outDir === undefined) rmSync(outDir, { recursive: true, force: true });

const tsc = ['node_modules/typescript/bin/tsc', '-p', 'tsconfig.build.json', '--outDir', outDir];
if (values.noCheck) tsc.push('--noCheck');
const { status } = spawnSync(process.execPath, tsc, { cwd: root, stdio: 'inherit' });
if (status !== 0) process.exit(status ?? 1);

// The compiled module would read files at run time, which a bundler cannot follow.
const literals = Object.entries(assets).map(
  ([name, text]) => `export const ${name} = ${JSON.stringify(text)};\n`,
);
writeFileSync(join(outDir, 'browsable/assets/embedded.js'), literals.join(''));

// The titles of built-in views, the names of errors and an audit's lists come from the names of
// these classes, which an app's minifier would otherwise change. To redefine `name` as a value would
// make V8 keep the class as a dictionary, on which `instanceof` takes five times as long.
for (const file of readdirSync(outDir, { recursive: true, encoding: 'utf8' })) {
  if (!file.endsWith('.js') || !existsSync(join(root, 'lib', file.replace(/js$/, 'ts')))) continue;
  const path = join(outDir, file);
  const named = readFileSync(path, 'utf8').replace(
    /^(?:export )?class (\w+)\b.*\{$/gm,
    `$&\n    static get name() { return "$1"; }`,
  );
  writeFileSync(path, withFastSpreads(named));
}
