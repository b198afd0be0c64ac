// Each fixture states what must compile, and with @ts-expect-error what must not.

import { fileURLToPath } from 'node:url';
import { expect } from 'chai';
import ts from 'typescript';

const FIXTURES = {
  'serializer-types.ts': 'are inferred by serializer(), which refuses misspelt fields',
  'model-types.ts': 'are inferred by modelSerializer(), which refuses misspelt fields',
};
const pathOf = (relative) => fileURLToPath(new URL(relative, import.meta.url));

describe('the types of validated data and of output', function () {
  this.timeout(240_000);
  let program;
  before(() => {
    const { config } = ts.readConfigFile(pathOf('../../tsconfig.json'), ts.sys.readFile);
    const { options } = ts.parseJsonConfigFileContent(config, ts.sys, pathOf('../..'));
    program = ts.createProgram(
      Object.keys(FIXTURES).map((name) => pathOf(`fixtures/${name}`)),
      options,
    );
  });
  after(() => (program = undefined));

  for (const [name, behaviour] of Object.entries(FIXTURES)) {
    it(behaviour, () => {
      const file = program.getSourceFile(pathOf(`fixtures/${name}`));
      const faults = [
        ...program.getSyntacticDiagnostics(file),
        ...program.getSemanticDiagnostics(file),
      ];
      const lines = faults.map(({ start, messageText }) => {
        const { line } = file.getLineAndCharacterOfPosition(start);
        return `${name}:${line + 1} ${ts.flattenDiagnosticMessageText(messageText, '\n')}`;
      });
      expect(lines).to.deep.equal([]);
    });
  }
});
