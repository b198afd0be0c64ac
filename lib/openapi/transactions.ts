// What a transactional source adds to an operation: its row's ETag, conditional requests, conflicts.

import { requiresIfMatch } from '../generics/generic-options.js';
import { GenericAPIView } from '../generics/generic-view.js';
import { isSafeMethod } from '../http/request.js';
import type { Parameter, ResponseObject } from './objects.js';
import type { RouteOperation } from './route-operations.js';

const TEXT = { type: 'string' };

const ETAG = { ETag: { description: 'The entity tag of the record.', schema: TEXT } };

const IF_NONE_MATCH: Parameter = {
  name: 'If-None-Match',
  in: 'header',
  required: false,
  description: 'The ETag of a cached response. If it is current, the response is a 304.',
  schema: TEXT,
};

const IF_MATCH: Parameter = {
  name: 'If-Match',
  in: 'header',
  description: 'The ETag of the record as it was read. If it is stale, the response is a 412.',
  schema: TEXT,
};

const ROW_ACTIONS: Readonly<Record<string, string>> = {
  GET: 'retrieve',
  PUT: 'update',
  PATCH: 'partialUpdate',
  DELETE: 'destroy',
};

/** The conditional request header that an operation honours, if any. */
export function conditionalParameters(routeOp: RouteOperation): Parameter[] {
  const { view, method } = routeOp;
  if (isSafeMethod(method)) return sendsETag(routeOp) ? [IF_NONE_MATCH] : [];
  if (!(view instanceof GenericAPIView) || !view.$isTransactional) return [];
  if (!view.$isAboutObject && !rowActionOf(routeOp)) return [];
  return [{ ...IF_MATCH, required: requiresIfMatch(view.$options, method) }];
}

/** The success response with its ETag, and a read's 304, where the operation sends them. */
export function withETag(
  routeOp: RouteOperation,
  success: Record<string, ResponseObject>,
): Record<string, ResponseObject> {
  if (!sendsETag(routeOp)) return success;
  const notModified = { description: 'The cached response is current.', headers: ETAG };
  return {
    200: { ...success[200]!, headers: ETAG },
    ...(isSafeMethod(routeOp.method) && { 304: notModified }),
  };
}

/** The description of each error that a transaction or a precondition can cause, by status. */
export function transactionErrors(routeOp: RouteOperation): Map<number, string> {
  const errors = new Map<number, string>();
  const ifMatch = conditionalParameters(routeOp).find(({ name }) => name === IF_MATCH.name);
  if (routeOp.view.$isAtomic) {
    errors.set(
      409,
      'The request conflicts with stored data, or with a concurrent request. ' +
        'Retry it if the code is `transaction_conflict`.',
    );
  }
  if (ifMatch) errors.set(412, 'The record has changed since it was read. Fetch it again.');
  if (ifMatch?.required) errors.set(428, 'The If-Match header is missing.');
  return errors;
}

function sendsETag(routeOp: RouteOperation): boolean {
  const { view, operation } = routeOp;
  const action = rowActionOf(routeOp);
  if (!action || action === 'destroy') return false;
  if (operation.output === null || (operation.status ?? 200) !== 200) return false;
  // A bare GenericAPIView has the standard action only through a mixin.
  return (view as GenericAPIView).$isAboutObject || action in view;
}

/** The standard action on a transactional row, which a method stands for outside a viewset. */
function rowActionOf({ view, method, operation }: RouteOperation): string | undefined {
  if (!(view instanceof GenericAPIView) || !view.$isTransactional) return undefined;
  if (view.action !== null) return Object.values(ROW_ACTIONS).find((name) => name === view.action);
  const namesRow = !operation.paginated && view.$lookup.param in view.request.params;
  return view.$isAboutObject || namesRow ? ROW_ACTIONS[method] : undefined;
}
