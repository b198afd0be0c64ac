// Runs every spec file that has a seeded property, with a new seed and ten times the inputs.
// FUZZ_SEED repeats a run, and FUZZ_SCALE changes its length. Arguments are passed on to mocha.

import { spawnSync } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { readFileSync, readdirSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';

const { FUZZ_SEED = String(randomInt(2 ** 31)), FUZZ_SCALE = '10' } = process.env;

const files = readdirSync('spec', { recursive: true, encoding: 'utf8' })
  .filter((name) => name.endsWith('.spec.ts'))
  .map((name) => join('spec', name))
  .filter((path) => readFileSync(path, 'utf8').includes('/support/property.js'));

console.log(`FUZZ_SEED=${FUZZ_SEED} FUZZ_SCALE=${FUZZ_SCALE}, over ${files.length} files`);
const mocha = createRequire(import.meta.url).resolve('mocha/bin/mocha.js');
const options = ['--reporter=dot', `--timeout=${20_000 * Number(FUZZ_SCALE)}`];
const { status } = spawnSync(
  process.execPath,
  [mocha, ...options, ...process.argv.slice(2), ...files],
  { env: { ...process.env, FUZZ_SEED, FUZZ_SCALE }, stdio: 'inherit' },
);
process.exitCode = status ?? 1;
