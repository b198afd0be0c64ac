// The request body and the success response of an operation.

import { STATUS_CODES } from 'node:http';
import { GenericAPIView } from '../generics/generic-view.js';
import { impliedAction } from '../generics/implied-operation.js';
import type { OfferedSelection } from '../generics/offered-selection.js';
import { EVENT_STREAM } from '../http/events.js';
import { isJSON } from '../http/media-type.js';
import { underlyingDefinition } from '../serializers/definition.js';
import { FORM_TYPES } from '../serializers/form-input.js';
import type { JSONSchema } from '../serializers/standard-schema.js';
import type { APIView } from '../views/api-view.js';
import { CONFIG } from '../views/as-view.js';
import { type Described, type Operation, type SchemaKind, takesBody } from '../views/operation.js';
import type { Components } from './components.js';
import { wrappedRequest, wrappedSuccess } from './envelopes.js';
import type { Content, RequestBodyObject, ResponseObject } from './objects.js';
import { listingView } from './parameters.js';
import type { RouteOperation } from './route-operations.js';
import { acceptSuffix } from './versions.js';

/** The media types that a view responds in. HTML is left out, unless it is all there is. */
export function responseTypes({ renderedTypes }: APIView): readonly string[] {
  if (renderedTypes.length === 0) return ['application/json'];
  const nonHTML = renderedTypes.filter((type) => !type.startsWith('text/html'));
  return nonHTML.length > 0 ? nonHTML : renderedTypes;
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
    const envelope = isJSON(type) ? view[CONFIG].envelope : null;
    // A form holds named fields, and so cannot be a list.
    if (!FORM_TYPES.includes(type)) {
      content[type] = { schema: wrappedRequest(envelope, orBulk(routeOp, schema)) };
    } else if (schema.type !== 'array') content[type] = { schema };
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
    listSchema(routeOp, components) ??
    orBulk(routeOp, payload(output, 'response', components, routeOp.selection));
  // Bytes go out as they are, through no renderer.
  if (schema.format === 'binary') {
    return { [status]: { description, content: { 'application/octet-stream': { schema } } } };
  }
  if (schema.contentMediaType === EVENT_STREAM) {
    return { [status]: { description, content: { [EVENT_STREAM]: { schema } } } };
  }
  const wrapped = wrappedSuccess(routeOp.view[CONFIG].envelope, status, schema, components);
  const content: Content = {};
  for (const type of responseTypes(routeOp.view)) {
    // The output of any other renderer has no known schema.
    content[type + acceptSuffix(routeOp)] = isJSON(type) ? { schema: wrapped } : {};
  }
  return { [status]: { description, content } };
}

function listSchema(routeOp: RouteOperation, components: Components): JSONSchema | undefined {
  const view = listingView(routeOp);
  if (!view) return undefined;
  const shown = routeOp.operation.output ?? view.getSerializer(view.request);
  const results = payload([shown].flat(), 'response', components, routeOp.selection);
  return view.$options.pagination?.getResponseSchema(results) ?? results;
}

function payload(
  given: Operation['input'],
  kind: SchemaKind,
  components: Components,
  selection?: OfferedSelection,
): JSONSchema {
  if (!given) return {};
  const one = (Array.isArray(given) ? given[0] : given) as Described;
  const isSelected = underlyingDefinition(one) === selection?.definition;
  const schema = components.schemaFor(one, kind, isSelected ? selection?.variant : undefined);
  return Array.isArray(given) ? { type: 'array', items: schema } : schema;
}

/** Where `maxBulkCreate` allows it, a list is accepted in place of one record, and is returned. */
function orBulk({ view }: RouteOperation, one: JSONSchema): JSONSchema {
  const most = view instanceof GenericAPIView ? (view.$options.maxBulkCreate ?? 0) : 0;
  if (most === 0 || impliedAction(view as GenericAPIView) !== 'create') return one;
  return { oneOf: [one, { type: 'array', items: one, minItems: 1, maxItems: most }] };
}
