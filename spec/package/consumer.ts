// Installs the package as a user would, from a copy of the tree, so that dist/ here is never built.

import { execFile } from 'node:child_process';
import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { promisify } from 'node:util';

/** An install builds the package, and on a cold cache downloads its toolchain first. */
export const INSTALL_TIMEOUT = 600_000;

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const INSTALL = ['install', '--prefer-offline', '--no-audit', '--no-fund'];

/** `npm test` and git hooks say in these where this project is, which would misdirect a child. */
const env = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^(npm_(package|lifecycle|config_local_prefix)|GIT_(DIR|INDEX|WORK))/.test(name),
  ),
);

/** Gives a command's output. If it fails, the error holds all that it printed. */
export async function run(cwd, command, ...args) {
  try {
    return (await promisify(execFile)(command, args, { cwd, env })).stdout;
  } catch (error) {
    error.message += error.stdout;
    throw error;
  }
}

function once(make) {
  let made;
  return () => (made ??= make());
}

const workspace = once(() => {
  const folder = mkdtempSync(join(tmpdir(), 'koa-rest-framework-'));
  process.once('exit', () => rmSync(folder, { recursive: true, force: true }));
  return folder;
});

/** The tracked files as they are now, in a repository of their own. */
const repository = once(async () => {
  const copy = join(workspace(), 'repository');
  for (const file of (await run(ROOT, 'git', 'ls-files', '-z')).split('\0')) {
    if (file && existsSync(join(ROOT, file))) cpSync(join(ROOT, file), join(copy, file));
  }
  const author = ['-c', 'user.name=Spec', '-c', 'user.email=spec@example.com'];
  await run(copy, 'git', 'init', '--quiet');
  await run(copy, 'git', 'add', '.');
  await run(copy, 'git', ...author, 'commit', '--quiet', '--no-gpg-sign', '--message', 'Copy');
  return copy;
});

async function install(name, ...packages) {
  const folder = join(workspace(), name);
  mkdirSync(folder);
  writeFileSync(join(folder, 'package.json'), '{ "private": true, "type": "module" }');
  await run(folder, 'npm', ...INSTALL, ...packages);
  cpSync(join(ROOT, 'spec/package/fixtures'), folder, { recursive: true });
  return folder;
}

const tarball = once(async () => {
  const copy = await repository();
  symlinkSync(join(ROOT, 'node_modules'), join(copy, 'node_modules'), 'junction');
  const printed = await run(copy, 'npm', 'pack', '--silent', '--pack-destination', workspace());
  return join(workspace(), printed.trim().split('\n').at(-1));
});

/** A folder with the tarball of `npm pack` installed, beside types that redeclare Koa's `body`. */
export const fromTarball = once(async () =>
  install('tarball', await tarball(), '@types/koa-bodyparser@4'),
);

/** A folder that had these exact versions before the tarball was installed. */
export async function besides(pinned) {
  const folder = await install('pinned', '--ignore-scripts', '--save-exact', ...pinned);
  await run(folder, 'npm', ...INSTALL, '--ignore-scripts', await tarball());
  return folder;
}

/** A folder with nothing but the package installed, from its repository. */
export const fromGit = once(async () => install('git', `git+${pathToFileURL(await repository())}`));

/**
 * Compiles fixtures strictly, library declarations included, and writes the JavaScript beside them.
 * Gives the compiler's complaints, and every file that it read.
 */
export async function compile(folder, files) {
  const tsc = join(ROOT, 'node_modules/typescript/bin/tsc');
  const strict = ['--strict', '--noImplicitOverride', '--skipLibCheck', 'false'];
  const target = ['--module', 'nodenext', '--target', 'es2023', '--types', 'node'];
  const flags = ['--ignoreConfig', '--listFiles', ...strict, ...target];
  const printed = await run(folder, process.execPath, tsc, ...flags, ...files).catch((error) => {
    if (!/error TS/.test(error.stdout)) throw error;
    return error.stdout;
  });
  const lines: string[] = printed.split('\n');
  return {
    errors: lines.filter((line) => /error TS/.test(line)),
    read: lines.filter((line) => line.endsWith('.ts')),
  };
}
