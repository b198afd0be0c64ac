// What a view says of its input and output, for OPTIONS, OpenAPI and the browsable API.

import type { APIRequest } from '../http/request.js';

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
  /** One line, for OpenAPI's list of operations. */
  summary?: string;
  /** By default, the view's own. */
  description?: string;
  /** The groups that OpenAPI lists it under. */
  tags?: readonly string[];
  /** Its unique name in OpenAPI, by which generated clients call it. */
  operationId?: string;
  /** Marks it so in OpenAPI. It goes on working. */
  deprecated?: boolean;
}

/** The methods that a `schema` can describe one by one. */
export const METHODS = ['get', 'post', 'put', 'patch', 'delete'] as const;

/** What holds for all of a view's methods, and under a method's name what holds for that alone. */
export type ViewSchema = Operation & { [Method in (typeof METHODS)[number]]?: Operation };

/** A view that says nothing of its input may still read some, on a method that usually has it. */
export function takesBody({
  method,
  operation,
}: {
  method: string;
  operation: Operation;
}): boolean {
  if (method === 'GET' || operation.input === null) return false;
  return method !== 'DELETE' || operation.input !== undefined;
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

type Schema = Readonly<Record<string, unknown>>;

/** The serializer that wrote the schema of a body. It knows what differs from request to request. */
export interface SchemaOrigin {
  readonly definition: object;
  readonly kind: SchemaKind;
  /** The schema of what this request may send. `findRow` finds the row that it would update. */
  forRequest(request: APIRequest, findRow: () => Promise<object | undefined>): Promise<Schema>;
}

/** By schema, so that it is found through whatever passes a serializer's `toJSONSchema` on. */
export const schemaOrigins = new WeakMap<object, SchemaOrigin>();

/** The schema of a method's body, unless that is a list or is not described. */
export function inputSchema({ input }: Operation, method: string): Schema | undefined {
  if (!input || Array.isArray(input)) return undefined;
  return schemaOf(input as Described, method === 'PATCH' ? 'patch' : 'request');
}

/** A field's JSON Schema, with whether the field itself is `required` in place of that keyword. */
export type InputField = Schema & { readonly required: boolean };

/** The fields of a body, or null if it is not known to be one object. */
export function inputFields(schema: Schema | undefined): Record<string, InputField> | null {
  const { properties, required = [] } = (schema ?? {}) as {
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
