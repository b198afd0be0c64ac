// The request body and the success response of an operation.

import { STATUS_CODES } from 'node:http';
import { GenericAPIView } from '../generics/generic-view.js';
import { FORM_TYPES } from '../serializers/form-input.js';
import type { JSONSchema } from '../serializers/standard-schema.js';
import type { APIView } from '../views/api-view.js';
import type { Described, Operation, SchemaKind } from '../views/operation.js';
import type { Components } from './components.js';
import type { Content, RequestBodyObject, ResponseObject } from './objects.js';
import { listingView } from './parameters.js';
import type { RouteOperation } from './route-operations.js';
import { acceptSuffix } from './versions.js';

export function isJSON(mediaType: string): boolean {
  return /^[^;]*[/+]json\s*(;|$)/i.test(mediaType);
}

/** The media types that a view responds in. HTML is left out, unless it is all there is. */
export function responseTypes({ renderedTypes }: APIView): readonly string[] {
  if (renderedTypes.length === 0) return ['application/json'];
  const nonHTML = renderedTypes.filter((type) => !type.startsWith('text/html'));
  return nonHTML.length > 0 ? nonHTML : renderedTypes;
}

/** A view that says nothing of its input may still read some, on a method that usually has it. */
export function takesBody({ method, operation: { input } }: RouteOperation): boolean {
  if (method === 'GET' || input === null) return false;
  return method !== 'DELETE' || input !== undefined;
}

export function requestBodyOf(
  routeOp: RouteOperation,
  components: Components,
): RequestBodyObject | undefined {
  if (!takesBody(routeOp)) return undefined;
  const { method, view, operation } = routeOp;
  const schema = payload(operation.input, method === 'PATCH' ? 'patch' : 'request', components);

  const content: Content = {};
  // With no parser the handler reads the stream itself, whatever its type.
  for (const type of view.parsedTypes.length > 0 ? view.parsedTypes : ['*/*']) {
    // A form holds named fields, and so cannot be a list.
    if (!FORM_TYPES.includes(type)) content[type] = { schema: orBulk(routeOp, schema) };
    else if (schema.type !== 'array') content[type] = { schema };
  }
  return { required: operation.input !== undefined, content };
}

/** The success response, under its status. */
export function successOf(
  routeOp: RouteOperation,
  components: Components,
): Record<string, ResponseObject> {
  const { output, status = output === null ? 204 : 200 } = routeOp.operation;
  const description = STATUS_CODES[status] ?? 'Success';
  if (output === null || status === 204) return { [status]: { description } };

  const schema =
    listSchema(routeOp, components) ?? orBulk(routeOp, payload(output, 'response', components));
  // Bytes go out as they are, through no renderer.
  if (schema.format === 'binary') {
    return { [status]: { description, content: { 'application/octet-stream': { schema } } } };
  }
  const content: Content = {};
  for (const type of responseTypes(routeOp.view)) {
    // The output of any other renderer has no known schema.
    content[type + acceptSuffix(routeOp)] = isJSON(type) ? { schema } : {};
  }
  return { [status]: { description, content } };
}

function listSchema(routeOp: RouteOperation, components: Components): JSONSchema | undefined {
  const view = listingView(routeOp);
  if (!view) return undefined;
  const shown = routeOp.operation.output ?? view.getSerializer(view.request);
  const results = payload([shown].flat(), 'response', components);
  return view.$options.pagination?.getResponseSchema(results) ?? results;
}

function payload(given: Operation['input'], kind: SchemaKind, components: Components): JSONSchema {
  if (!given) return {};
  if (!Array.isArray(given)) return components.schemaFor(given as Described, kind);
  return { type: 'array', items: components.schemaFor(given[0] as Described, kind) };
}

/** Where `maxBulkCreate` allows it, a list is accepted in place of one record, and is returned. */
function orBulk({ view }: RouteOperation, one: JSONSchema): JSONSchema {
  const most = view instanceof GenericAPIView ? (view.$options.maxBulkCreate ?? 0) : 0;
  if (most === 0 || view.$impliedOperation().status !== 201) return one;
  return { oneOf: [one, { type: 'array', items: one, minItems: 1, maxItems: most }] };
}
