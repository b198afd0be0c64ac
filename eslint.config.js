import css from '@eslint/css';
import js from '@eslint/js';
import { defineConfig, globalIgnores } from 'eslint/config';
import { createTypeScriptImportResolver } from 'eslint-import-resolver-typescript';
import { importX } from 'eslint-plugin-import-x';
import globals from 'globals';
import ts from 'typescript-eslint';

/** The layers of lib/, lowest first. A layer imports only from itself and those before it. */
const LAYERS = [
  ['core'],
  ['http'],
  ['policies'],
  ['views'],
  ['data'],
  ['serializers'],
  ['generics'],
  ['accounts'],
  ['openapi', 'browsable', 'testing'],
];

/** What each layer may not import: those above it, and the entry points. */
const zones = LAYERS.map((folders, level) => ({
  target: folders.map((folder) => `lib/${folder}`),
  from: [...LAYERS.slice(level + 1).flat(), 'index.ts', 'drizzle.ts', 'sequelize.ts'].map(
    (above) => `lib/${above}`,
  ),
  message: 'Imports point down.',
}));

const CODE = '**/*.{js,cjs,mjs,ts,cts,mts}';
const PAGE_SCRIPT = 'lib/browsable/assets/script.js';
const OWN_NAME = { regex: '^koa-rest-framework', message: 'Import the module by its path.' };
const DRIZZLE = {
  regex: '^drizzle-orm(/|$)',
  message: 'Only lib/data/drizzle/ and lib/drizzle.ts import Drizzle.',
};
const SEQUELIZE = {
  regex: '^sequelize(/|$)',
  message: 'Only lib/data/sequelize/ and lib/sequelize.ts import Sequelize, and only its types.',
};

export default defineConfig(
  globalIgnores(['dist', 'coverage']),
  {
    files: ['**/*.css'],
    plugins: { css },
    language: 'css/css',
    extends: ['css/recommended'],
    rules: {
      // The variables are declared in base.css, and the rule sees one file at a time.
      'css/no-invalid-properties': ['error', { allowUnknownVariables: true }],
      // The exceptions are cosmetic: the page works in a browser that ignores them.
      'css/use-baseline': [
        'error',
        {
          available: 'newly',
          allowProperties: ['accent-color', 'resize'],
          allowFunctions: ['fit-content'],
        },
      ],
    },
  },
  { files: [CODE], extends: [js.configs.recommended, ts.configs.recommended] },
  { files: [CODE], ignores: [PAGE_SCRIPT], languageOptions: { globals: globals.node } },
  { files: [PAGE_SCRIPT], languageOptions: { globals: globals.browser } },
  { files: ['spec/**'], languageOptions: { globals: globals.mocha } },
  {
    files: ['lib/**/*.ts', 'example-app/**/*.ts'],
    extends: [ts.configs.recommendedTypeChecked],
    languageOptions: {
      parserOptions: {
        project: [
          'tsconfig.build.json',
          'example-app/tsconfig.json',
          'example-app/conduit/tsconfig.json',
        ],
      },
    },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
    },
  },
  {
    // This example shows that an app's types are inferred, with no help from assertions.
    files: ['example-app/conduit/**/*.ts'],
    rules: {
      '@typescript-eslint/explicit-function-return-type': 'off',
      '@typescript-eslint/consistent-type-assertions': ['error', { assertionStyle: 'never' }],
      '@typescript-eslint/no-non-null-assertion': 'error',
    },
  },
  {
    files: [CODE],
    rules: {
      curly: ['error', 'multi-line'],
      '@typescript-eslint/no-unused-vars': [
        'error',
        { argsIgnorePattern: '^_', ignoreRestSiblings: true },
      ],
    },
  },
  {
    files: ['lib/**/*.ts'],
    plugins: { 'import-x': importX },
    settings: {
      'import-x/extensions': ['.ts'],
      'import-x/parsers': { '@typescript-eslint/parser': ['.ts'] },
      'import-x/resolver-next': [createTypeScriptImportResolver()],
    },
    rules: {
      'import-x/no-cycle': ['error', { includeTypes: true, ignoreExternal: true }],
      'import-x/no-restricted-paths': ['error', { basePath: import.meta.dirname, zones }],
      'no-restricted-imports': ['error', { patterns: [OWN_NAME, DRIZZLE, SEQUELIZE] }],
      // An `import('...')` type would slip past these rules.
      'no-restricted-syntax': [
        'error',
        { selector: 'TSImportType', message: 'Write "import type".' },
      ],
    },
  },
  {
    files: ['lib/data/drizzle/**/*.ts', 'lib/drizzle.ts'],
    rules: { 'no-restricted-imports': ['error', { patterns: [OWN_NAME, SEQUELIZE] }] },
  },
  {
    files: ['lib/data/sequelize/**/*.ts', 'lib/sequelize.ts'],
    rules: {
      'no-restricted-imports': [
        'error',
        { patterns: [OWN_NAME, DRIZZLE, { ...SEQUELIZE, allowTypeImports: true }] },
      ],
    },
  },
);
