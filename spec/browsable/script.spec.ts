import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect } from 'chai';
import ts from 'typescript';
import { viewOf } from '../support/views.js';
import { site } from './pages.js';

describe("the browsable API's script", () => {
  let folder;
  before(() => (folder = mkdtempSync(join(tmpdir(), 'browsable-script-'))));
  after(() => rmSync(folder, { recursive: true }));

  it('type-checks strictly against the DOM', async function () {
    this.timeout(120_000);
    const { text } = await site(viewOf(() => ({})).asView()).visitor.get('/');
    const file = join(folder, 'script.mjs');
    writeFileSync(file, /<script type="module">([^]+?)<\/script>/.exec(text)[1]);

    const program = ts.createProgram([file], {
      allowJs: true,
      checkJs: true,
      strict: true,
      noUnusedLocals: true,
      noEmit: true,
      skipLibCheck: true,
      types: [],
      lib: ['lib.es2022.d.ts', 'lib.dom.d.ts'],
      module: ts.ModuleKind.NodeNext,
    });

    const complaints = ts.formatDiagnostics(
      ts.getPreEmitDiagnostics(program),
      ts.createCompilerHost({}),
    );
    expect(complaints).to.equal('');
  });
});
