// The error responses of an operation: which statuses it can return, and the body of each.

import { STATUS_CODES } from 'node:http';
import { LoginView, ObtainTokenView } from '../accounts/views.js';
import { isOverridden } from '../core/objects.js';
import { OrderingFilter } from '../generics/filters.js';
import { GenericAPIView } from '../generics/generic-view.js';
import { unlessAnonymous } from '../generics/implied-operation.js';
import { LimitOffsetPagination } from '../generics/pagination/counted.js';
import { ViewSet } from '../generics/viewsets.js';
import { defaultExceptionHandler, problemDetailsHandler } from '../http/exception-handlers.js';
import { isJSON } from '../http/media-type.js';
import { isSafeMethod } from '../http/request.js';
import { SessionAuthentication } from '../policies/authentication/session.js';
import { DRAFTS } from '../policies/throttling/enforce.js';
import {
  AnonRateThrottle,
  type BaseThrottle,
  SimpleRateThrottle,
} from '../policies/throttling/throttles.js';
import type { Definition } from '../serializers/definition.js';
import type { JSONSchema } from '../serializers/standard-schema.js';
import { CONFIG } from '../views/as-view.js';
import { type Described, schemaOf, schemaOrigins, takesBody } from '../views/operation.js';
import { admits, permissionsOf } from './access.js';
import { responseTypes } from './bodies.js';
import { type Components, reference } from './components.js';
import { constant, templateSchema } from './envelopes.js';
import type { Content, ResponseObject } from './objects.js';
import { listingView } from './parameters.js';
import type { RouteOperation } from './route-operations.js';
import { parameterNames } from './routes.js';
import { transactionErrors } from './transactions.js';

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

/** The statuses that follow from the view's policies, and those that it declares. */
export async function errorStatusesOf(routeOp: RouteOperation): Promise<number[]> {
  const { view, operation } = routeOp;
  const [first] = view.$policies('authenticators');
  // Wrong credentials are refused even by an open view: with a 401 only if it has a challenge.
  const refusal = first && ((await first.authenticateHeader(view.request)) ? 401 : 403);
  const statuses = [
    takesBody(routeOp) && 400,
    mayBeInvalid(routeOp) && view[CONFIG].validationErrorStatus,
    refusal,
    mayBeForbidden(routeOp) && 403,
    mayBeMissing(routeOp) && 404,
    mayConflict(routeOp) && 409,
    mayBeThrottled(routeOp) && 429,
    ...transactionErrors(routeOp).keys(),
    ...(operation.errors ?? []),
  ];
  return [...new Set(statuses.filter((status) => typeof status === 'number'))];
}

function mayBeInvalid(routeOp: RouteOperation): boolean {
  const list = listingView(routeOp);
  const isFiltered = list?.$activeFilters.some(
    // OrderingFilter drops what it does not know.
    (each) => !(each instanceof OrderingFilter) && each.getParameters(list.$filterable).length > 0,
  );
  const { operation, selection } = routeOp;
  return takesBody(routeOp) || Boolean(operation.query ?? selection ?? isFiltered);
}

function mayBeForbidden(routeOp: RouteOperation): boolean {
  const authenticators = routeOp.view.$policies('authenticators');
  if (mayRefuseValues(routeOp) || hasGuardedInput(inputDefinition(routeOp))) return true;
  if (authenticators.length === 0) return admits(routeOp, 'anonymous') !== true;

  const hasSessions = authenticators.some((each) => each instanceof SessionAuthentication);
  if (hasSessions && !isSafeMethod(routeOp.method)) return true;
  return admits(routeOp, 'user') !== true || admits(routeOp, 'staff') !== true;
}

function mayRefuseValues(routeOp: RouteOperation): boolean {
  const { view, method } = routeOp;
  if (!(view instanceof GenericAPIView) || !takesBody(routeOp)) return false;
  if (isOverridden(view, GenericAPIView, 'getScope') || routeOp.parents.length > 0) return true;
  return method === 'POST' && isOverridden(view, GenericAPIView, 'checkCreatePermissions');
}

function inputDefinition(routeOp: RouteOperation): Definition | undefined {
  const [input] = takesBody(routeOp) ? [routeOp.operation.input ?? []].flat() : [];
  const origin = input && schemaOrigins.get(schemaOf(input, 'request'));
  return origin?.definition as Definition | undefined;
}

/** Related rows are stored in a transaction even if the request is not atomic. */
function mayConflict(routeOp: RouteOperation): boolean {
  const fields = inputDefinition(routeOp)?.fields ?? [];
  return fields.some(({ readOnly, relation }) => relation && !readOnly);
}

/** Whether only some users may write a field, at any depth. */
function hasGuardedInput(definition: Definition | undefined): boolean {
  return (definition?.fields ?? []).some(({ name, readOnly, nested, relation }) => {
    if (readOnly) return false;
    const children = relation?.takes === 'children' ? relation.nesting : null;
    return (
      !!definition!.access.get(name)?.write || hasGuardedInput((nested ?? children)?.definition)
    );
  });
}

function mayBeMissing(routeOp: RouteOperation): boolean {
  const { view, parents, path, operation } = routeOp;
  const paginator = listingView(routeOp)?.$options.pagination;
  // An offset past the end returns an empty page. A bad page number or cursor is a 404.
  if (paginator && !(paginator instanceof LimitOffsetPagination)) return true;
  if (parents.length > 0 || (view instanceof GenericAPIView && view.$isAboutObject)) return true;
  if (parameterNames(path).length === 0) return false;
  // A handler is taken to look its parameters up, unless it has listed its errors.
  return operation.errors === undefined || (view instanceof ViewSet && 'getObject' in view);
}

function mayBeThrottled(routeOp: RouteOperation): boolean {
  const { view, method } = routeOp;
  const config = view[CONFIG];
  const takesPassword =
    method === 'POST' && (view instanceof ObtainTokenView || view instanceof LoginView);
  if (config.authFailures && (takesPassword || view.$policies('authenticators').length > 0)) {
    return true;
  }
  const hasLimit = (): boolean =>
    config.build(view.getThrottles(), 'throttle').some((each) => mayRefuse(each, routeOp));
  return unlessAnonymous(view.request, hasLimit, true);
}

function mayRefuse(throttle: BaseThrottle, routeOp: RouteOperation): boolean {
  if (!(throttle instanceof SimpleRateThrottle)) return true;
  const scope = throttle.scopeFor(routeOp.view.throttleScope);
  if (scope === null) return false;
  const { rate = routeOp.view[CONFIG].throttleRates[scope] } = throttle;
  // Permissions come first, so a caller whom they refuse never meets a throttle.
  const isForAnonymous = !isOverridden(throttle, AnonRateThrottle, 'getKey');
  return rate !== null && !(isForAnonymous && admits(routeOp, 'anonymous') === false);
}

/** An error's headers and body, in the format of the view's exception handler. */
export function errorResponse(
  routeOp: RouteOperation,
  status: number,
  components: Components,
): ResponseObject {
  return {
    description:
      transactionErrors(routeOp).get(status) ??
      inputErrorDescription(routeOp, status) ??
      DESCRIPTIONS[status] ??
      STATUS_CODES[status] ??
      'Error',
    headers: status === 429 ? { ...HEADERS[429], ...rateLimitHeaders(routeOp) } : HEADERS[status],
    content: errorContent(routeOp, status, components),
  };
}

/** What a function of the app's own sends is not known. */
function rateLimitHeaders({ view }: RouteOperation): ResponseObject['headers'] {
  const { rateLimitHeaders: draft, throttles } = view[CONFIG];
  if (typeof draft !== 'string' || throttles.length === 0) return undefined;
  const { remaining, reset } = DRAFTS[draft];
  return {
    RateLimit: {
      description: `For each rate limit, what is left (\`${remaining}\`) and the seconds until there is more (\`${reset}\`).`,
      schema: TEXT,
    },
    'RateLimit-Policy': {
      description: 'For each rate limit, its quota (`q`) and its window in seconds (`w`).',
      schema: TEXT,
    },
  };
}

/** Where input that is not valid has a status apart from input that cannot be read. */
function inputErrorDescription({ view }: RouteOperation, status: number): string | undefined {
  const { validationErrorStatus } = view[CONFIG];
  if (validationErrorStatus === 400) return undefined;
  return { 400: 'The input cannot be read.', [validationErrorStatus]: 'The input is not valid.' }[
    status
  ];
}

function errorContent(routeOp: RouteOperation, status: number, components: Components): Content {
  const handler = routeOp.view[CONFIG].exceptionHandler;
  if (!handler) return { 'text/plain': { schema: TEXT } };

  const content: Content = {};
  for (const type of responseTypes(routeOp.view)) {
    if (!isJSON(type)) content[type] = {};
    else if (handler === problemDetailsHandler) {
      content['application/problem+json'] = { schema: problemSchema(components) };
    } else if (handler === defaultExceptionHandler) {
      content[type] = {
        schema:
          wrappedError(routeOp, status, components) ?? defaultSchema(routeOp, status, components),
      };
    } else {
      const { schema = {} } = handler as { schema?: Described };
      const own = components.schemaFor(schema, 'response');
      // What it leaves to the default handler is wrapped.
      const wrapped = wrappedError(routeOp, status, components);
      content[type] = { schema: wrapped ? { anyOf: [wrapped, own] } : own };
    }
  }
  return content;
}

function wrappedError(
  { view }: RouteOperation,
  status: number,
  components: Components,
): JSONSchema | undefined {
  const template = view[CONFIG].envelope?.error;
  if (!template) return undefined;
  return templateSchema(template, (placeholder) => {
    if (placeholder !== '$errors') {
      return { $status: constant(status), $code: CODE, $message: TEXT, $messages: MESSAGES }[
        placeholder
      ];
    }
    return status === view[CONFIG].validationErrorStatus
      ? { anyOf: [...validationSchemas(components), constant(null)] }
      : { type: ['object', 'array', 'null'] };
  });
}

function defaultSchema(
  { view, parents }: RouteOperation,
  status: number,
  components: Components,
): JSONSchema {
  const error = components.addSchema('APIError', API_ERROR);
  if (status === 400 || status === view[CONFIG].validationErrorStatus) {
    return { anyOf: [...validationSchemas(components), error] };
  }

  // A permission whose message is not text sends it as the whole body.
  const permissions =
    status === 403 ? [view, ...parents].flatMap((each) => permissionsOf(each) ?? []) : [];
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
