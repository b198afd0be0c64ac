// Compares the built declarations with the reports in this folder. `--write` rewrites the reports.

import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { Extractor, ExtractorConfig } from '@microsoft/api-extractor';
import manifest from '../package.json' with { type: 'json' };

const root = join(import.meta.dirname, '..');
const write = process.argv.includes('--write');
const scratch = mkdtempSync(join(tmpdir(), 'koa-rest-framework-api-'));
process.once('exit', () => rmSync(scratch, { recursive: true, force: true }));

function configFor(name, declarations) {
  const compilerOptions = {
    target: 'ES2023',
    module: 'NodeNext',
    types: ['node'],
    strict: true,
    skipLibCheck: true,
  };
  return ExtractorConfig.prepare({
    configObjectFullPath: undefined,
    packageJsonFullPath: join(root, 'package.json'),
    configObject: {
      projectFolder: root,
      mainEntryPointFilePath: join(root, declarations),
      // Drizzle's declarations do not compile. Ours are checked by the package's specs.
      compiler: {
        overrideTsconfig: { compilerOptions, files: [declarations] },
        skipLibCheck: true,
      },
      newlineKind: 'lf',
      apiReport: {
        enabled: true,
        reportFileName: name,
        reportFolder: import.meta.dirname,
        reportTempFolder: scratch,
        // A type that an export mentions is part of the API, whether or not it can be imported.
        includeForgottenExports: true,
      },
      messages: { compilerMessageReporting: { default: { logLevel: 'error' } } },
    },
  });
}

for (const [path, { types }] of Object.entries(manifest.exports)) {
  if (!types) continue;
  const name = path === '.' ? 'main' : basename(path);
  const { succeeded, apiReportChanged } = Extractor.invoke(configFor(name, types), {
    localBuild: write,
    printApiReportDiff: !write,
    messageCallback(message) {
      // These name the compiler's version, and advise copying a file that is about to be deleted.
      message.handled = /^console-(preamble|compiler-version-notice|api-report-not-copied)$/.test(
        message.messageId,
      );
    },
  });
  if (succeeded) continue;
  const advice = apiReportChanged ? 'If the change is meant: npm run api:report' : 'See above.';
  console.error(`The check of api/${name}.api.md failed. ${advice}`);
  process.exitCode = 1;
}
