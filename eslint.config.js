import js from '@eslint/js';
import { defineConfig, globalIgnores } from 'eslint/config';
import globals from 'globals';
import ts from 'typescript-eslint';

/** The layers of lib/, lowest first. A layer imports only from itself and those before it. */
const LAYERS = [
  ['http'],
  ['policies'],
  ['views'],
  ['resources'],
  ['openapi', 'browsable', 'testing'],
];

const layerRules = LAYERS.slice(0, -1).map((folders, level) => {
  const above = LAYERS.slice(level + 1).flat();
  const regex = `^(\\.\\./)+(${above.join('|')})/|^koa-rest-framework`;
  return {
    files: folders.map((folder) => `lib/${folder}/**`),
    rules: {
      'no-restricted-imports': ['error', { patterns: [{ regex, message: 'Imports point down.' }] }],
    },
  };
});

export default defineConfig(
  globalIgnores(['dist', 'coverage']),
  js.configs.recommended,
  ts.configs.recommended,
  { languageOptions: { globals: globals.node } },
  { files: ['spec/**'], languageOptions: { globals: globals.mocha } },
  {
    files: ['lib/**/*.ts', 'example-app/**/*.ts'],
    extends: [ts.configs.recommendedTypeChecked],
    languageOptions: {
      parserOptions: { project: ['tsconfig.build.json', 'example-app/tsconfig.json'] },
    },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
    },
  },
  {
    rules: {
      '@typescript-eslint/no-unused-vars': [
        'error',
        { argsIgnorePattern: '^_', ignoreRestSiblings: true },
      ],
    },
  },
  layerRules,
);
