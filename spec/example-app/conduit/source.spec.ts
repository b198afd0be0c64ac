import { readFileSync, readdirSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { expect } from 'chai';
import { check, resolveConfig } from 'prettier';
import ts from 'typescript';

const FOLDER = new URL('../../../example-app/conduit/', import.meta.url);
const { AnyKeyword, AsExpression, NonNullExpression, TypeAssertionExpression } = ts.SyntaxKind;

const files = readdirSync(FOLDER)
  .filter((name) => name !== 'README.md')
  .map((name) => fileURLToPath(new URL(name, FOLDER)))
  .map((path) => ({ path, text: readFileSync(path, 'utf8') }));

/** Each place where the code overrules the compiler. */
function escapesIn(text) {
  const found = text.match(/@ts-\w+|eslint-disable|prettier-ignore/g) ?? [];
  const visit = (node) => {
    const kinds = [AnyKeyword, AsExpression, NonNullExpression, TypeAssertionExpression];
    if (kinds.includes(node.kind) || node.exclamationToken) found.push(node.getText());
    ts.forEachChild(node, visit);
  };
  visit(ts.createSourceFile('file.ts', text, ts.ScriptTarget.Latest, true));
  return found;
}

describe("Conduit's source", () => {
  it('has at most 350 non-blank formatted lines, comments included', async () => {
    for (const { path, text } of files) {
      const options = { ...(await resolveConfig(path)), filepath: path };
      expect(await check(text, options), path).to.equal(true);
    }
    const lines = files.flatMap(({ text }) => text.split('\n')).filter((line) => line.trim());

    expect(lines.length).to.be.within(1, 350);
  });

  it('has no cast, no non-null assertion and no any', () => {
    expect(escapesIn('let a!: any; f(a!, a as B, <B>a, !a);')).to.have.length(5);

    expect(files.flatMap(({ text }) => escapesIn(text))).to.deep.equal([]);
  });

  it('imports no file from outside its folder', () => {
    const imports = files.flatMap(({ text }) => ts.preProcessFile(text).importedFiles);
    const names = imports.map(({ fileName }) => fileName);

    expect(names).to.include('./tables.js');
    expect(names.filter((name) => name.includes('..'))).to.deep.equal([]);
  });
});
