// Determines who may use an operation. Built-in permissions and operators are analysed statically.
// An app's own are never run, as they may read a database, a clock or the caller's address.

import { isOverridden } from '../core/objects.js';
import { GenericAPIView } from '../generics/generic-view.js';
import { unlessAnonymous } from '../generics/implied-operation.js';
import { actionOf } from '../generics/viewsets.js';
import { isSafeMethod } from '../http/request.js';
import {
  AllowAny,
  BasePermission,
  IsAdminUser,
  IsAuthenticated,
  IsAuthenticatedOrReadOnly,
} from '../policies/permissions/base.js';
import { Combination } from '../policies/permissions/operators.js';
import { APIView } from '../views/api-view.js';
import type { Components } from './components.js';
import type { SecurityRequirement } from './objects.js';
import type { RouteOperation } from './route-operations.js';
import { parameterNames } from './routes.js';

export type Caller = 'anonymous' | 'user' | 'staff';

/** Whether a caller is admitted; null if that is unknown. */
type Verdict = boolean | null;

const BUILT_IN: [{ prototype: object }, (caller: Caller, method: string) => boolean][] = [
  [BasePermission, () => true],
  [AllowAny, () => true],
  [IsAuthenticated, (caller) => caller !== 'anonymous'],
  [IsAdminUser, (caller) => caller === 'staff'],
  [IsAuthenticatedOrReadOnly, (caller, method) => caller !== 'anonymous' || isSafeMethod(method)],
];

/** Whether the view and its parents admit a caller, their object permissions included. */
export function admits(routeOp: RouteOperation, caller: Caller): Verdict {
  return all([
    viewAdmits(routeOp.view, caller, mayCheckObject(routeOp) ? null : true),
    ...routeOp.parents.map((parent) => viewAdmits(parent, caller, null)),
  ]);
}

/** The ways to send credentials, and `{}` if they are optional. Undefined if there are none. */
export function securityOf(
  routeOp: RouteOperation,
  components: Components,
): SecurityRequirement[] | undefined {
  const { view, parents, operation } = routeOp;
  const ways = new Map<string, SecurityRequirement>();
  for (const authenticator of view.$policies('authenticators')) {
    const schemes = Object.entries(authenticator.getSecuritySchemes(view.request));
    for (const [name, scheme] of schemes) components.addSecurityScheme(name, scheme);
    const names = schemes.map(([name]) => name);
    if (names.length > 0) {
      ways.set(names.join(), Object.fromEntries(names.map((name) => [name, []])));
    }
  }
  if (ways.size === 0) return undefined;

  const isOpen = (each: APIView): boolean => viewAdmits(each, 'anonymous', true) === true;
  const isOptional = operation.anonymous ?? [view, ...parents].every(isOpen);
  return [...ways.values(), ...(isOptional ? [{}] : [])];
}

function mayCheckObject({ view, path }: RouteOperation): boolean {
  if (view.action !== null) return actionOf(view)?.detail ?? true;
  if (!(view instanceof GenericAPIView)) return true;
  return view.$isAboutObject || parameterNames(path).includes(view.$lookup.param);
}

/** Null if the view needs a user to choose them. */
export function permissionsOf(view: APIView): readonly BasePermission[] | null {
  return unlessAnonymous<readonly BasePermission[] | null>(
    view.request,
    () => view.$policies('permissions'),
    null,
  );
}

/** `onObject` is the assumed result of an object permission check. */
function viewAdmits(view: APIView, caller: Caller, onObject: Verdict): Verdict {
  const { method } = view.request;
  const permissions = permissionsOf(view);
  if (!permissions) return caller === 'anonymous' ? false : null;
  return all([
    isOverridden(view, APIView, 'checkPermissions') ? null : true,
    ...permissions.map((each) => verdictOf(each, caller, method, onObject)),
  ]);
}

function verdictOf(
  permission: BasePermission,
  caller: Caller,
  method: string,
  onObject: Verdict,
): Verdict {
  if (!(permission instanceof Combination)) {
    const rule = BUILT_IN.find(([Class]) => !isOverridden(permission, Class, 'hasPermission'))?.[1];
    return all([rule?.(caller, method) ?? null, permission.checksObjects ? onObject : true]);
  }
  if (permission.overrides('hasPermission')) return null;

  const { operator, operands } = permission;
  // Under not(), what is best for the caller is that the check on the object fails.
  const assumed = operator === 'not' ? opposite(onObject) : onObject;
  const verdicts = operands.map((each) => verdictOf(each, caller, method, assumed));
  const none = all(verdicts.map(opposite));
  const combined = { and: all(verdicts), or: opposite(none), not: none }[operator];
  return all([combined, permission.overrides('hasObjectPermission') ? onObject : true]);
}

function all(verdicts: readonly Verdict[]): Verdict {
  if (verdicts.includes(false)) return false;
  return verdicts.includes(null) ? null : true;
}

function opposite(verdict: Verdict): Verdict {
  return verdict === null ? null : !verdict;
}
