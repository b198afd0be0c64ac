import { cpSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { builtPackage } from '../docs/build.js';
import { ROOT, blocksOf } from '../docs/markdown.js';
import { run } from '../package/consumer.js';

/** A new project that has the fixtures, and the one shared build in its node_modules. */
export async function projectNamed(name) {
  const built = await builtPackage();
  const folder = join(built, name);
  const installed = join(folder, 'node_modules/koa-rest-framework');
  mkdirSync(installed, { recursive: true });
  for (const part of ['package.json', 'dist']) {
    cpSync(join(built, part), join(installed, part), { recursive: true });
  }
  const swagger = 'node_modules/swagger-ui-dist';
  symlinkSync(join(ROOT, swagger), join(folder, swagger), 'junction');
  cpSync(join(ROOT, 'spec/hosts/fixtures'), folder, { recursive: true });
  writeFileSync(join(folder, 'package.json'), '{ "private": true, "type": "module" }');
  return folder;
}

/** The first code block of a page of the manual that holds this text. */
export function sample(page, text) {
  const block = blocksOf(`docs/${page}.md`).find(({ code }) => code.includes(text));
  if (!block) throw new Error(`No sample in docs/${page}.md has "${text}".`);
  return block.code;
}

/** Runs shell commands with the installed tools on the path, as an npm script would. */
export function shell(folder, script) {
  const path = [join(ROOT, 'node_modules/.bin'), process.env.PATH].join(delimiter);
  return run(folder, 'env', `PATH=${path}`, 'sh', '-ec', script);
}
