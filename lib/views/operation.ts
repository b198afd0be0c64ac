// What a view says of its input and output, for OPTIONS, OpenAPI and the browsable API.

import { ImproperlyConfigured, checkOptions, isRecord } from '../http/configuration.js';

/** Which of its shapes a serializer is asked for. */
export type SchemaKind = 'request' | 'patch' | 'response';

/** A serializer, or a JSON Schema. */
export type Described =
  { toJSONSchema(kind: SchemaKind): object } | Readonly<Record<string, unknown>>;

/** One method of a view. It describes, and enforces nothing: the handler still does the validating. */
export interface Operation {
  /** The body: `[Book]` is a list of them, and null is none. */
  input?: Described | readonly Described[] | null;
  /** The answer: `[Book]` is a list of them, and null is none. */
  output?: Described | readonly Described[] | null;
  /** The query parameters that the handler reads, as the fields of an object. */
  query?: Described;
  /** The same for request headers. */
  headers?: Described;
  /** The same for the parameters of the path, which are otherwise described as text. */
  params?: Described;
  /** On a generic view: whether the handler answers through `respondWithList`. */
  paginated?: boolean;
  /** The status of a success. By default 200, or 204 if `output` is null. */
  status?: number;
  /** The statuses of errors that the handler itself can throw. */
  errors?: readonly number[];
  /** Whether credentials can be left out, where a permission of the app's own decides that. */
  anonymous?: boolean;
  summary?: string;
  description?: string;
  tags?: readonly string[];
  operationId?: string;
  deprecated?: boolean;
}

const METHODS = ['get', 'post', 'put', 'patch', 'delete'] as const;

/** What holds for all of a view's methods, and under a method's name what holds for that alone. */
export type ViewSchema = Operation & { [Method in (typeof METHODS)[number]]?: Operation };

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

/** What a view's `schema` says of one HTTP method. */
export function declaredOperation(schema: ViewSchema, method: string): Operation {
  const { get, post, put, patch, delete: remove, ...common } = schema;
  const own = { GET: get, HEAD: get, POST: post, PUT: put, PATCH: patch, DELETE: remove }[method];
  return { ...common, ...own };
}

/** A self-contained JSON Schema of a serializer, or a JSON Schema as it is. */
export function schemaOf(
  described: Described,
  kind: SchemaKind,
): Readonly<Record<string, unknown>> {
  const isSerializer = typeof described.toJSONSchema === 'function';
  const serializer = described as { toJSONSchema(kind: SchemaKind): Record<string, unknown> };
  return isSerializer ? serializer.toJSONSchema(kind) : described;
}

/** A field's JSON Schema, with whether the field itself is `required` in place of that keyword. */
export type InputField = Readonly<Record<string, unknown>> & { readonly required: boolean };

/** The fields that a method's body takes, or null if it is not known to be one object. */
export function inputFields(
  { input }: Operation,
  method: string,
): Record<string, InputField> | null {
  if (!input || Array.isArray(input)) return null;
  const schema = schemaOf(input as Described, method === 'PATCH' ? 'patch' : 'request');
  const { properties, required = [] } = schema as {
    properties?: Record<string, object>;
    required?: string[];
  };
  if (!properties) return null;
  return Object.fromEntries(
    Object.entries(properties).map(([name, field]) => [
      name,
      { ...field, required: required.includes(name) },
    ]),
  );
}
