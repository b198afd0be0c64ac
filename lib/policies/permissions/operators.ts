// and(), or() and not(). An operand passes only if both its checks pass. Before there is an
// object that may not be known yet, and the request then goes on to the object-level check.

import { type Awaitable, andThen, findFirst } from '../../core/awaitable.js';
import { ImproperlyConfigured } from '../../core/option-validators.js';
import type { APIRequest } from '../../http/request.js';
import type { ViewInfo } from '../../http/view-info.js';
import { type PolicyOrClass, buildPolicy } from '../policy.js';
import { BasePermission, isGranted } from './base.js';

type Operand = PolicyOrClass<BasePermission>;
type Operator = 'and' | 'or' | 'not';
type Test = (operand: BasePermission) => Awaitable<boolean>;

/** Grants access if all of these do. Extend the result to give it a `message`. */
export function and(...permissions: [Operand, ...Operand[]]): new () => BasePermission {
  return classOf('and', permissions);
}

/** Grants access if any of these does. Extend the result to give it a `message`. */
export function or(...permissions: [Operand, ...Operand[]]): new () => BasePermission {
  return classOf('or', permissions);
}

/** Grants access if this one does not. Extend the result to give it a `message`. */
export function not(...permission: [Operand]): new () => BasePermission {
  return classOf('not', permission);
}

function classOf(operator: Operator, written: Operand[]): new () => BasePermission {
  if (written.length === 0 || (operator === 'not' && written.length > 1)) {
    const needed = operator === 'not' ? 'exactly' : 'at least';
    throw new ImproperlyConfigured(`${operator}() takes ${needed} one permission.`);
  }
  const operands = written.map((each) =>
    buildPolicy<BasePermission>(each, 'permission', `${operator}()`),
  );
  return class Combined extends Combination {
    readonly operator = operator;
    readonly operands = operands;
  };
}

/** @internal */
export abstract class Combination extends BasePermission {
  abstract readonly operator: Operator;
  abstract readonly operands: readonly BasePermission[];

  override hasPermission(request: APIRequest, view: ViewInfo): Awaitable<boolean> {
    const test = this.operator === 'not' ? alwaysPasses : mayPass;
    return this.combine((operand) => test(operand, request, view));
  }

  override hasObjectPermission(
    request: APIRequest,
    view: ViewInfo,
    object: unknown,
  ): Awaitable<boolean> {
    return this.combine((operand) =>
      andThen(
        mayPass(operand, request, view),
        (passed) =>
          passed && toGranted(operand, request, operand.hasObjectPermission(request, view, object)),
      ),
    );
  }

  override get checksObjects(): boolean {
    return (
      this.overrides('hasObjectPermission') || this.operands.some((each) => each.checksObjects)
    );
  }

  /** Whether a subclass has a check of its own, which the operands then say nothing about. */
  overrides(check: 'hasPermission' | 'hasObjectPermission'): boolean {
    return this[check] !== Combination.prototype[check];
  }

  combine(test: Test): Awaitable<boolean> {
    // One operand can short-circuit: for and() by failing, and otherwise by passing.
    const shortCircuitsOn = this.operator !== 'and';
    const found = findFirst(this.operands, test, (passed) => passed === shortCircuitsOn);
    return andThen(found, (operand) => (operand !== undefined) === (this.operator === 'or'));
  }
}

function toGranted(
  operand: BasePermission,
  request: APIRequest,
  result: Awaitable<boolean>,
): Awaitable<boolean> {
  return andThen(result, (given) => isGranted(given, operand, request));
}

const viewLevelResults = new WeakMap<APIRequest, Map<BasePermission, Awaitable<boolean>>>();

/** The operand's view-level check, which is made once for a request however often it is needed. */
function mayPass(operand: BasePermission, request: APIRequest, view: ViewInfo): Awaitable<boolean> {
  let results = viewLevelResults.get(request);
  if (!results) viewLevelResults.set(request, (results = new Map<BasePermission, boolean>()));
  if (!results.has(operand)) {
    // Not the thenable itself: a query builder runs again each time that it is awaited.
    results.set(operand, toGranted(operand, request, operand.hasPermission(request, view)));
  }
  return results.get(operand)!;
}

/** Whether the operand passes for every object. */
function alwaysPasses(
  operand: BasePermission,
  request: APIRequest,
  view: ViewInfo,
): Awaitable<boolean> {
  if (!operand.checksObjects) return mayPass(operand, request, view);
  if (!(operand instanceof Combination)) return false;
  if (operand.overrides('hasPermission') || operand.overrides('hasObjectPermission')) return false;

  const test = operand.operator === 'not' ? mayPass : alwaysPasses;
  return operand.combine((inner) => test(inner, request, view));
}
