// Each fixture states what must compile, and with @ts-expect-error what must not.

import { readFileSync, readdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import { expect } from 'chai';
import ts from 'typescript';
import { INSTALL_TIMEOUT, compile, fromTarball } from './consumer.js';

const FIXTURES = {
  'user.ts': 'take the User and UserTypes that an app declares',
  'delegation.ts': "type what a request delegates, an app's own members included",
  'overrides.ts': 'refuse overrides and settings that are misspelt or mistyped',
  'redeclare.ts': 'let a subclass of a subclass redeclare its policies, as docs/views.md says',
  'bodyparser.ts': 'compile beside @types/koa-bodyparser',
};

describe('the built declarations', function () {
  this.timeout(INSTALL_TIMEOUT);
  let folder, errors, read;
  before(async () => {
    folder = await fromTarball();
    ({ errors, read } = await compile(folder, Object.keys(FIXTURES)));
  });

  for (const [fixture, behaviour] of Object.entries(FIXTURES)) {
    it(behaviour, () => {
      expect(read.map((path) => basename(path))).to.include(fixture);
      expect(errors.filter((line) => line.startsWith(fixture))).to.deep.equal([]);
    });
  }

  it('compile with skipLibCheck off', () => {
    const isOfFixture = (line) => Object.keys(FIXTURES).some((name) => line.startsWith(name));
    expect(errors.filter((line) => !isOfFixture(line))).to.deep.equal([]);
  });

  it("do not load koa-body's, which redeclare the body of a request", () => {
    const packages = read.map((path) => /node_modules\/([^/]+)/.exec(path)?.[1]);
    expect(packages).to.include('koa-rest-framework').and.not.to.include('koa-body');
  });

  it('hold no any', () => {
    const dist = join(folder, 'node_modules/koa-rest-framework/dist');
    const files = readdirSync(dist, { recursive: true, encoding: 'utf8' });
    const declarations = files.filter((file) => file.endsWith('.d.ts'));
    const hasAny = (node) =>
      node.kind === ts.SyntaxKind.AnyKeyword || ts.forEachChild(node, hasAny);
    const parse = (file) =>
      ts.createSourceFile(file, readFileSync(join(dist, file), 'utf8'), ts.ScriptTarget.Latest);

    expect(declarations).to.include('index.d.ts');
    expect(declarations.filter((file) => hasAny(parse(file)))).to.deep.equal([]);
  });
});
