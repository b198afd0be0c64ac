// Each sample is a module. It may use what the samples above it on its page declare or import, and
// what preludes/common.ts and preludes/<page>.ts export. The tutorial's files get none of that.

import { cpSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { expect } from 'chai';
import ts from 'typescript';
import { BUILD_TIMEOUT, builtPackage } from './build.js';
import { MANUAL, ROOT, blocksOf } from './markdown.js';

const OPTIONS = {
  strict: true,
  noImplicitOverride: true,
  target: ts.ScriptTarget.ES2023,
  lib: ['lib.es2023.d.ts'],
  module: ts.ModuleKind.NodeNext,
  types: ['node'],
};

/** The names that a module declares, imports or exports again at its top level. */
function namesIn(code, isWanted = (_statement) => true) {
  const namesOf = (node) => {
    if (ts.isModuleDeclaration(node) || ts.isExpressionStatement(node)) return [];
    if (ts.isForOfStatement(node)) return [];
    const names = node.name && ts.isIdentifier(node.name) ? [node.name.text] : [];
    if (names.length > 0 && !ts.isImportClause(node)) return names;
    ts.forEachChild(node, (child) => void names.push(...namesOf(child)));
    return names;
  };
  const { statements } = ts.createSourceFile('sample.ts', code, ts.ScriptTarget.Latest);
  return statements.filter(isWanted).flatMap(namesOf);
}

/** Makes the text of each sample's file. What it adds comes last, so that lines keep their numbers. */
function inContext(folder, page, samples) {
  const origins = new Map();
  for (const prelude of ['common', basename(page, '.md')]) {
    const path = join(folder, `${prelude}.ts`);
    if (!existsSync(path)) continue;
    const exported = namesIn(readFileSync(path, 'utf8'), (each) => !ts.isImportDeclaration(each));
    for (const name of exported) origins.set(name, prelude);
  }
  return samples.map(({ code, line }) => {
    const [module, own] = [`line-${line}`, namesIn(code)];
    const imports = [...origins]
      .filter(([name]) => !own.includes(name) && new RegExp(`\\b${name}\\b`).test(code))
      .map(([name, origin]) => `import { ${name} } from './${origin}.js';`);
    for (const name of own) origins.set(name, module);
    return { module, line, text: [code, ...imports, `export { ${own} };`].join('\n') };
  });
}

/** Names each sample as the prose before it does. */
const asFiles = (samples) =>
  samples.map(({ code, lead, line }) => {
    const module = [...lead.matchAll(/`([\w-]+)\.ts`/g)].at(-1)?.[1];
    return { module: module ?? `line-${line}`, line, text: code };
  });

describe("the manual's TypeScript samples", function () {
  this.timeout(BUILD_TIMEOUT);
  let root, host;
  before(async () => {
    root = await builtPackage();
    // Pages augment `User` in different ways, so each is a program. They share what is parsed.
    const parsed = new Map();
    const plain = ts.createCompilerHost(OPTIONS);
    const getSourceFile = (path, options) =>
      parsed.get(path) ?? parsed.set(path, plain.getSourceFile(path, options)).get(path);
    host = { ...plain, getSourceFile, getCurrentDirectory: () => root };
  });
  after(() => (host = undefined));

  function errorsIn(page, samples) {
    const folder = join(root, 'samples', basename(page, '.md'));
    cpSync(join(ROOT, 'spec/docs/preludes'), folder, { recursive: true });
    const files = page === 'docs/tutorial.md' ? asFiles(samples) : inContext(folder, page, samples);
    const paths = files.map(({ module, line, text }) => {
      const path = join(folder, `${module}.ts`);
      writeFileSync(path, '\n'.repeat(line) + text, { flag: 'wx' });
      return path;
    });
    const program = ts.createProgram(paths, OPTIONS, host);
    const ours = program.getSourceFiles().filter(({ fileName }) => fileName.startsWith(folder));
    expect(ours).to.have.lengthOf.at.least(samples.length);
    return ours
      .flatMap((file) => [
        ...program.getSyntacticDiagnostics(file),
        ...program.getSemanticDiagnostics(file),
      ])
      .map((diagnostic) => ts.formatDiagnostic(diagnostic, host));
  }

  for (const page of MANUAL) {
    const samples = blocksOf(page).filter(({ language }) => /^(ts|typescript)$/.test(language));
    if (samples.length === 0) continue;
    it(`compile strictly in ${page}`, () => {
      const errors = errorsIn(page, samples);
      expect(errors, errors.join('')).to.have.lengthOf(0);
    });
  }

  it('are refused, at their line, for a name or an option that the package lacks', () => {
    const code = `import { Missing, restFramework } from 'koa-rest-framework';
      app.use(restFramework({ permission: [] }));`;

    const errors = errorsIn('wrong.md', [{ code, line: 10 }]);

    expect(errors).to.have.lengthOf(2);
    expect(errors[0]).to.match(/\(11,.*'Missing'/);
    expect(errors[1]).to.match(/\(12,.*'permission'/);
  });
});
