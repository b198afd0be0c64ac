import { copyFile, mkdir, mkdtemp, rm, symlink, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { expect } from 'chai';
import openapiTS, { astToString } from 'openapi-typescript';
import ts from 'typescript';
import { listen } from '../support/app.js';
import { openShop } from './shop.js';

const local = (path) => fileURLToPath(new URL(path, import.meta.url));

describe("a client generated from the bookshop's document", function () {
  this.timeout(180_000);
  let server, folder;

  before(async () => {
    server = await listen((await openShop()).app);
    folder = await mkdtemp(join(tmpdir(), 'bookshop-client-'));
    const document = await (await fetch(`${server.url}/api/v1/openapi.json`)).json();
    const types = await openapiTS(document, { defaultNonNullable: false });

    await writeFile(join(folder, 'bookshop.ts'), astToString(types));
    await writeFile(join(folder, 'package.json'), '{ "type": "module" }');
    await copyFile(local('fixtures/client.ts'), join(folder, 'client.ts'));
    await mkdir(join(folder, 'node_modules'));
    await symlink(
      local('../../node_modules/openapi-fetch'),
      join(folder, 'node_modules/openapi-fetch'),
    );
  });

  after(async () => {
    await server?.close();
    if (folder) await rm(folder, { recursive: true });
  });

  it('compiles strictly, and refuses mistakes', () => {
    const program = ts.createProgram([join(folder, 'client.ts')], {
      strict: true,
      noEmit: true,
      skipLibCheck: true,
      module: ts.ModuleKind.NodeNext,
      target: ts.ScriptTarget.ES2023,
      types: [],
    });

    const problems = ts
      .getPreEmitDiagnostics(program)
      .map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, '\n'));
    expect(problems).to.deep.equal([]);
  });

  it('creates, lists, patches and deletes a book', async () => {
    const { visit } = await import(pathToFileURL(join(folder, 'client.ts')).href);

    expect(await visit(server.url)).to.deep.equal({
      genre: 'fiction',
      titles: ['Emma', 'Pride and Prejudice'],
      price: 500,
      deleted: 204,
      code: 'not_found',
    });
  });
});
