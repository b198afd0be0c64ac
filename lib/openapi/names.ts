// What each call is known by: its operation id, its summary and its tag.

import { createHash } from 'node:crypto';
import { ImproperlyConfigured } from '../core/option-validators.js';
import { capitalized, displayName } from '../core/text.js';
import { actionOf } from '../generics/viewsets.js';
import { CONFIG } from '../views/as-view.js';
import { type RouteOperation, labelOf } from './route-operations.js';
import { PARAMETER } from './routes.js';

/**
 * The first of a call's candidates that no other call has. No id depends on the order of the
 * routes or on the version, so a generated client keeps its method names.
 */
export function operationIds(calls: readonly RouteOperation[]): Map<RouteOperation, string> {
  const candidates = new Map(calls.map((call) => [call, candidatesOf(call)]));
  const claimants = new Map<string, RouteOperation[]>();
  for (const [call, ids] of candidates) {
    for (const id of new Set(ids)) claimants.set(id, [...(claimants.get(id) ?? []), call]);
  }

  const ids = new Map<RouteOperation, string>();
  for (const [call, own] of candidates) {
    const declared = call.operation.operationId;
    const twin = claimants
      .get(declared ?? '')
      ?.find((other) => other !== call && other.operation.operationId === declared);
    if (twin) {
      throw new ImproperlyConfigured(
        `${labelOf(call)} and ${labelOf(twin)} both have the operationId "${declared}". ` +
          "Change one, or write it under a method's name: schema: { get: { operationId } }.",
      );
    }
    ids.set(call, declared ?? own.find((id) => claimants.get(id)!.length === 1) ?? own.at(-1)!);
  }
  return ids;
}

function candidatesOf(call: RouteOperation): string[] {
  const { operation, method, routeName, version } = call;
  if (operation.operationId !== undefined) return [operation.operationId];

  const path = segmentsOf(call).join('/');
  const byPath = camelCase(`${path.replace(PARAMETER, 'by $1') || 'root'} ${method.toLowerCase()}`);
  const digest = createHash('sha256')
    .update(call.path.replace(`/${version}/`, '/'))
    .digest('hex');
  const fallbacks = [byPath, `${byPath}_${digest.slice(0, 8)}`];
  if (routeName === '' || routeName.endsWith(':')) return fallbacks;

  const name = routeName.split(':').filter((part) => part !== version);
  return [camelCase(withVerb(name.join(' '), call)), ...fallbacks];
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
export function tagOf(call: RouteOperation): string {
  return segmentsOf(call).find((each) => !/^(api|v\d+)$|\{/.test(each)) ?? 'api';
}

function segmentsOf({ path, version }: RouteOperation): string[] {
  return path.split('/').filter((segment) => segment !== '' && segment !== version);
}

function camelCase(text: string): string {
  const [first = '', ...rest] = text.match(/[\p{L}\p{N}]+/gu) ?? [];
  return first + rest.map(capitalized).join('');
}
