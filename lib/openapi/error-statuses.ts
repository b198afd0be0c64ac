// Which errors a call can give, going by its policies and by what its view declares.

import { LoginView, ObtainTokenView } from '../accounts/views.js';
import { OrderingFilter } from '../generics/filters.js';
import { GenericAPIView } from '../generics/generic-view.js';
import { LimitOffsetPagination } from '../generics/pagination/counted.js';
import { ViewSet } from '../generics/viewsets.js';
import { isSafeMethod } from '../http/request.js';
import { SessionAuthentication } from '../policies/authentication/session.js';
import {
  AnonRateThrottle,
  type BaseThrottle,
  SimpleRateThrottle,
} from '../policies/throttling/throttles.js';
import { CONFIG } from '../views/as-view.js';
import { admits, authenticatorsOf, overrides } from './access.js';
import { takesBody } from './bodies.js';
import { listingView } from './parameters.js';
import type { RouteOperation } from './route-operations.js';
import { parameterNames } from './routes.js';

export async function errorStatusesOf(call: RouteOperation): Promise<number[]> {
  const { view, operation } = call;
  const [first] = authenticatorsOf(view);
  // Wrong credentials are refused even by an open view: with a 401 only if it has a challenge.
  const refusal = first && ((await first.authenticateHeader(view.request)) ? 401 : 403);
  const statuses = [
    mayBeInvalid(call) && 400,
    refusal,
    mayBeForbidden(call) && 403,
    mayBeMissing(call) && 404,
    mayBeThrottled(call) && 429,
    ...(operation.errors ?? []),
  ];
  return [...new Set(statuses.filter((status) => typeof status === 'number'))];
}

function mayBeInvalid(call: RouteOperation): boolean {
  const list = listingView(call);
  const isFiltered = list?.$activeFilters.some(
    // OrderingFilter drops what it does not know.
    (each) => !(each instanceof OrderingFilter) && each.getParameters(list.$filterable).length > 0,
  );
  return takesBody(call) || call.operation.query !== undefined || isFiltered === true;
}

function mayBeForbidden(call: RouteOperation): boolean {
  const authenticators = authenticatorsOf(call.view);
  if (mayRefuseValues(call)) return true;
  if (authenticators.length === 0) return admits(call, 'anonymous') !== true;

  const hasSessions = authenticators.some((each) => each instanceof SessionAuthentication);
  if (hasSessions && !isSafeMethod(call.method)) return true;
  return admits(call, 'user') !== true || admits(call, 'staff') !== true;
}

function mayRefuseValues(call: RouteOperation): boolean {
  const { view, method } = call;
  if (!(view instanceof GenericAPIView) || !takesBody(call)) return false;
  if (overrides(view, GenericAPIView, 'getScope') || call.parents.length > 0) return true;
  return method === 'POST' && overrides(view, GenericAPIView, 'checkCreatePermissions');
}

function mayBeMissing(call: RouteOperation): boolean {
  const { view, parents, path, operation } = call;
  const paginator = listingView(call)?.$paginator;
  // An offset past the end gives an empty page. A bad page number or cursor is a 404.
  if (paginator && !(paginator instanceof LimitOffsetPagination)) return true;
  if (parents.length > 0 || (view instanceof GenericAPIView && view.$isAboutObject)) return true;
  if (parameterNames(path).length === 0) return false;
  // A handler is taken to look its parameters up, unless it has listed its errors.
  return operation.errors === undefined || (view instanceof ViewSet && 'getObject' in view);
}

function mayBeThrottled(call: RouteOperation): boolean {
  const { view, method } = call;
  const config = view[CONFIG];
  const takesPassword =
    method === 'POST' && (view instanceof ObtainTokenView || view instanceof LoginView);
  if (config.authFailures && (takesPassword || authenticatorsOf(view).length > 0)) return true;
  return config.build(view.getThrottles(), 'throttle').some((each) => mayRefuse(each, call));
}

function mayRefuse(throttle: BaseThrottle, call: RouteOperation): boolean {
  if (!(throttle instanceof SimpleRateThrottle)) return true;
  const scope = throttle.scopeFor(call.view.throttleScope);
  if (scope === null) return false;
  const { rate = call.view[CONFIG].throttleRates[scope] } = throttle;
  // Permissions come first, so a caller whom they refuse never meets a throttle.
  const isForAnonymous = !overrides(throttle, AnonRateThrottle, 'getKey');
  return rate !== null && !(isForAnonymous && admits(call, 'anonymous') === false);
}
