// The id, the summary and the tag of each operation.

import { createHash } from 'node:crypto';
import { ImproperlyConfigured } from '../core/option-validators.js';
import { capitalized, displayName } from '../core/text.js';
import { actionOf } from '../generics/viewsets.js';
import { CONFIG } from '../views/as-view.js';
import { type RouteOperation, labelOf } from './route-operations.js';
import { PARAMETER } from './routes.js';

/**
 * The first of an operation's candidates that no other has. No id depends on the order of the
 * routes or on the version, so a generated client keeps its method names.
 */
export function operationIds(routeOps: readonly RouteOperation[]): Map<RouteOperation, string> {
  const candidates = new Map(routeOps.map((routeOp) => [routeOp, candidatesOf(routeOp)]));
  const claimants = new Map<string, RouteOperation[]>();
  for (const [routeOp, ids] of candidates) {
    for (const id of new Set(ids)) claimants.set(id, [...(claimants.get(id) ?? []), routeOp]);
  }

  const ids = new Map<RouteOperation, string>();
  for (const [routeOp, own] of candidates) {
    const declared = routeOp.operation.operationId;
    const duplicate = claimants
      .get(declared ?? '')
      ?.find((other) => other !== routeOp && other.operation.operationId === declared);
    if (duplicate) {
      throw new ImproperlyConfigured(
        `${labelOf(routeOp)} and ${labelOf(duplicate)} both have the operationId "${declared}". ` +
          "Change one, or write it under a method's name: schema: { get: { operationId } }.",
      );
    }
    ids.set(routeOp, declared ?? own.find((id) => claimants.get(id)!.length === 1) ?? own.at(-1)!);
  }
  return ids;
}

function candidatesOf(routeOp: RouteOperation): string[] {
  const { operation, method, routeName, version } = routeOp;
  if (operation.operationId !== undefined) return [operation.operationId];

  const path = segmentsOf(routeOp).join('/');
  const byPath = camelCase(`${path.replace(PARAMETER, 'by $1') || 'root'} ${method.toLowerCase()}`);
  const digest = createHash('sha256')
    .update(routeOp.path.replace(`/${version}/`, '/'))
    .digest('hex');
  const fallbacks = [byPath, `${byPath}_${digest.slice(0, 8)}`];
  if (routeName === '' || routeName.endsWith(':')) return fallbacks;

  const name = routeName.split(':').filter((part) => part !== version);
  return [camelCase(withVerb(name.join(' '), routeOp)), ...fallbacks];
}

/** `book-detail` becomes `book retrieve`, and `me` becomes `me get`. */
function withVerb(routeName: string, { view, method }: RouteOperation): string {
  const action = view.action === null ? undefined : actionOf(view);
  if (action?.path === null) return `${routeName.replace(/-(list|detail)$/, '')} ${action.name}`;
  const handlers = [...view[CONFIG].handlers.keys()].filter((each) => !/HEAD|OPTIONS/.test(each));
  return action && handlers.length === 1 ? routeName : `${routeName} ${method.toLowerCase()}`;
}

export function summaryOf({ view }: RouteOperation): string {
  const action = view.action === null ? undefined : actionOf(view);
  if (action?.path !== null) return view.viewName;
  return `${view.viewName.replace(/ (List|Detail)$/, '')} ${capitalized(displayName(action.name))}`;
}

/** The first word of the path that tells resources apart. */
export function tagOf(routeOp: RouteOperation): string {
  return segmentsOf(routeOp).find((each) => !/^(api|v\d+)$|\{/.test(each)) ?? 'api';
}

function segmentsOf({ path, version }: RouteOperation): string[] {
  return path.split('/').filter((segment) => segment !== '' && segment !== version);
}

function camelCase(text: string): string {
  const [first = '', ...rest] = text.match(/[\p{L}\p{N}]+/gu) ?? [];
  return first + rest.map(capitalized).join('');
}
