// Determines who may use an operation. Built-in permissions and operators are analysed statically.
// An app's own are never run, as they may read a database, a clock or the caller's address.

import { LoginView, LogoutView } from '../accounts/views.js';
import { isOverridden } from '../core/objects.js';
import { GenericAPIView } from '../generics/generic-view.js';
import { unlessAnonymous } from '../generics/implied-operation.js';
import { actionOf } from '../generics/viewsets.js';
import { isSafeMethod } from '../http/request.js';
import { BaseAuthentication, type SecuritySchemes } from '../policies/authentication/base.js';
import { sessionSchemes } from '../policies/authentication/session.js';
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

/**
 * The ways to send credentials, and `{}` if they are optional. The list is empty if none are read,
 * and undefined if some are needed that nothing describes.
 */
export async function securityOf(
  routeOp: RouteOperation,
  components: Components,
): Promise<SecurityRequirement[] | undefined> {
  const { view, operation } = routeOp;
  const requirement = (schemes: SecuritySchemes, isInferred: boolean): SecurityRequirement => {
    const entries = Object.entries(schemes);
    for (const [name, scheme] of entries) components.addSecurityScheme(name, scheme, isInferred);
    return Object.fromEntries(entries.map(([name]) => [name, []]));
  };
  const authenticators = view.$policies('authenticators');
  let ways: SecurityRequirement[] = [];
  for (const authenticator of authenticators) {
    const isSilent = !isOverridden(authenticator, BaseAuthentication, 'getSecuritySchemes');
    const schemes = isSilent
      ? schemesOfChallenge(await authenticator.authenticateHeader(view.request))
      : authenticator.getSecuritySchemes(view.request);
    if (Object.keys(schemes).length > 0) ways.push(requirement(schemes, isSilent));
  }

  const isOptional = operation.anonymous ?? isOpen(routeOp);
  // These read the session themselves, whatever their authenticators.
  if (view instanceof LogoutView || (view instanceof LoginView && isSafeMethod(routeOp.method))) {
    const session = requirement(sessionSchemes(view.request), true);
    ways = isOptional ? [...ways, session] : ways.map((way) => ({ ...way, ...session }));
  }
  if (ways.length === 0 && authenticators.length === 0) {
    return operation.anonymous === false ? undefined : [];
  }
  if (isOptional) ways.push({});
  const distinct = new Map(ways.map((way) => [Object.keys(way).join(), way]));
  return ways.length > 0 ? [...distinct.values()] : undefined;
}

/** The standard scheme that a challenge asks for, if any. */
function schemesOfChallenge(challenge: string | null): SecuritySchemes {
  const scheme = /^(?:basic|bearer)(?= |$)/i.exec(challenge ?? '')?.[0].toLowerCase();
  return scheme ? { [scheme]: { type: 'http', scheme } } : {};
}

/** An app's own check on a row is taken to let an anonymous caller read it, but not write to it. */
function isOpen(routeOp: RouteOperation): boolean {
  const { view, parents, method } = routeOp;
  const onObject = isSafeMethod(method) ? true : null;
  const isAboutRow = view instanceof GenericAPIView && mayCheckObject(routeOp);
  return (
    viewAdmits(view, 'anonymous', isAboutRow ? onObject : true) === true &&
    parents.every((parent) => viewAdmits(parent, 'anonymous', true) === true)
  );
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
