// The body and the headers of each error, in the shape that the view's exception handler gives it.

import { STATUS_CODES } from 'node:http';
import { defaultExceptionHandler, problemDetailsHandler } from '../http/exception-handlers.js';
import type { JSONSchema } from '../serializers/standard-schema.js';
import { CONFIG } from '../views/as-view.js';
import type { Described } from '../views/operation.js';
import { permissionsOf } from './access.js';
import { answerTypes, isJSON } from './bodies.js';
import { type Components, reference } from './components.js';
import type { Content, ResponseObject } from './objects.js';
import type { RouteOperation } from './route-operations.js';

const TEXT = { type: 'string' };
const CODE = { ...TEXT, description: 'A stable word to tell this error by.' };
const MESSAGES = { type: 'array', items: TEXT };

const API_ERROR = {
  type: 'object',
  properties: { detail: TEXT, code: CODE },
  required: ['detail', 'code'],
};

const FIELD_ERRORS = {
  type: 'object',
  description: 'Messages by field. The items of a list go by their index.',
  additionalProperties: { anyOf: [MESSAGES, reference('FieldErrors')] },
};

const DESCRIPTIONS: Readonly<Record<number, string>> = {
  400: 'The input cannot be read, or is not valid.',
  401: 'The credentials are missing or wrong.',
  403: 'The caller may not do this.',
  404: 'There is nothing at this address.',
  429: 'There have been too many requests.',
};

const HEADERS: Readonly<Record<number, ResponseObject['headers']>> = {
  401: { 'WWW-Authenticate': { description: 'How to authenticate.', schema: TEXT } },
  429: {
    'Retry-After': {
      description: 'The seconds to wait, if that is known.',
      schema: { type: 'integer', minimum: 0 },
    },
  },
};

export function errorResponse(
  call: RouteOperation,
  status: number,
  components: Components,
): ResponseObject {
  return {
    description: DESCRIPTIONS[status] ?? STATUS_CODES[status] ?? 'Error',
    headers: HEADERS[status],
    content: errorContent(call, status, components),
  };
}

function errorContent(call: RouteOperation, status: number, components: Components): Content {
  const handler = call.view[CONFIG].exceptionHandler;
  if (!handler) return { 'text/plain': { schema: TEXT } };

  const content: Content = {};
  for (const type of answerTypes(call.view)) {
    if (!isJSON(type)) content[type] = {};
    else if (handler === problemDetailsHandler) {
      content['application/problem+json'] = { schema: problemSchema(components) };
    } else if (handler === defaultExceptionHandler) {
      content[type] = { schema: defaultSchema(call, status, components) };
    } else {
      const { schema = {} } = handler as { schema?: Described };
      content[type] = { schema: components.schemaFor(schema, 'response') };
    }
  }
  return content;
}

function defaultSchema(
  { view, parents }: RouteOperation,
  status: number,
  components: Components,
): JSONSchema {
  const error = components.addSchema('APIError', API_ERROR);
  if (status === 400) return { anyOf: [...validationSchemas(components), error] };

  // A permission whose message is not text sends it as the whole body.
  const permissions = status === 403 ? [view, ...parents].flatMap(permissionsOf) : [];
  const hasOwnBody = permissions.some(({ message }) => typeof message === 'object');
  return hasOwnBody ? { anyOf: [error, { type: ['object', 'array'] }] } : error;
}

function problemSchema(components: Components): JSONSchema {
  return components.addSchema('ProblemDetails', {
    type: 'object',
    description: 'RFC 9457.',
    properties: {
      type: { ...TEXT, format: 'uri-reference' },
      title: TEXT,
      status: { type: 'integer' },
      detail: TEXT,
      code: CODE,
      errors: { anyOf: validationSchemas(components) },
    },
    required: ['type', 'status', 'detail', 'code'],
  });
}

function validationSchemas(components: Components): JSONSchema[] {
  return [components.addSchema('FieldErrors', FIELD_ERRORS), MESSAGES];
}
