import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect } from 'chai';
import ts from 'typescript';
import { MAX_CHARACTERS } from '../../lib/browsable/json.js';
import { viewOf } from '../support/views.js';
import { site } from './pages.js';

describe("the browsable API's script", () => {
  let folder;
  before(() => (folder = mkdtempSync(join(tmpdir(), 'browsable-script-'))));
  after(() => rmSync(folder, { recursive: true }));

  it('truncates a response at the same length as the server', async () => {
    const { text } = await site(viewOf(() => ({})).asView()).visitor.get('/');

    const [, limit] = /const MAX_CHARACTERS = ([\d_]+);/.exec(text);

    expect(Number(limit.replaceAll('_', ''))).to.equal(MAX_CHARACTERS);
  });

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
