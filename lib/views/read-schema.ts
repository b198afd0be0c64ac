// Checks a view's `schema` option.

import { ImproperlyConfigured, checkOptions, isRecord } from '../http/configuration.js';
import { METHODS, type Operation, type ViewSchema } from './operation.js';

type Rule = readonly [what: string, test: (value: unknown) => boolean];

const isText = (value: unknown): boolean => typeof value === 'string';
const isDescribed = (value: unknown): boolean => isRecord(value) && !('~standard' in value);
const isStatus = (value: unknown, least: number, most: number): boolean =>
  Number.isInteger(value) && (value as number) >= least && (value as number) <= most;

const WRAP = "Wrap a validation library's schema: serializer(schema)";
const TEXT: Rule = ['text', isText];
const FLAG: Rule = ['true or false', (value) => typeof value === 'boolean'];
const FIELDS: Rule = [`a serializer or a JSON Schema. ${WRAP}`, isDescribed];
const PAYLOAD: Rule = [
  `a serializer or a JSON Schema, a list of one, or null. ${WRAP}`,
  (value) =>
    value === null || isDescribed(Array.isArray(value) && value.length === 1 ? value[0] : value),
];

const RULES: Readonly<Record<keyof Operation, Rule>> = {
  input: PAYLOAD,
  output: PAYLOAD,
  query: FIELDS,
  headers: FIELDS,
  params: FIELDS,
  paginated: FLAG,
  status: ['a status from 200 to 399', (value) => isStatus(value, 200, 399)],
  errors: [
    'a list of statuses from 400 to 599',
    (value) => Array.isArray(value) && value.every((each) => isStatus(each, 400, 599)),
  ],
  anonymous: FLAG,
  summary: TEXT,
  description: TEXT,
  tags: ['a list of words', (value) => Array.isArray(value) && value.every(isText)],
  operationId: TEXT,
  deprecated: FLAG,
};
const KEYS = Object.keys(RULES);

export function readSchema(value: unknown, where: string): ViewSchema {
  checkOperation(value, where, [...KEYS, ...METHODS]);
  const schema = value as ViewSchema;
  for (const method of METHODS) {
    if (schema[method] !== undefined) checkOperation(schema[method], `${where}.${method}`, KEYS);
  }
  return schema;
}

function checkOperation(operation: unknown, where: string, known: readonly string[]): void {
  checkOptions(where, operation, known);
  for (const [name, [what, test]] of Object.entries(RULES)) {
    const value = (operation as Record<string, unknown>)[name];
    if (value === undefined || test(value)) continue;
    throw new ImproperlyConfigured(`${where}.${name} must be ${what}.`);
  }
}
