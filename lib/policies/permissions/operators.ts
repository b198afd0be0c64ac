// and(), or() and not(). An operand counts as met only if both its checks pass. Before there is an
// object that may not be known yet, and the request then goes on to be judged on the object.

import { type Awaitable, andThen, findFirst } from '../../core/awaitable.js';
import { ImproperlyConfigured } from '../../core/option-validators.js';
import type { APIRequest } from '../../http/request.js';
import type { ViewInfo } from '../../http/view-info.js';
import { type PolicyOrClass, buildPolicy } from '../policy.js';
import { BasePermission, isGranted } from './base.js';

type Operand = PolicyOrClass<BasePermission>;
type Operator = 'and' | 'or' | 'not';
type Test = (operand: BasePermission) => Awaitable<boolean>;

/** A permission that admits if all of these do. Extend the result to give it a `message`. */
export function and(...permissions: [Operand, ...Operand[]]): new () => BasePermission {
  return classOf('and', permissions);
}

/** A permission that admits if any of these does. Extend the result to give it a `message`. */
export function or(...permissions: [Operand, ...Operand[]]): new () => BasePermission {
  return classOf('or', permissions);
}

/** A permission that admits if this one does not. Extend the result to give it a `message`. */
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
    const test = this.operator === 'not' ? isSurelyMet : mayBeMet;
    return this.combine((operand) => test(operand, request, view));
  }

  override hasObjectPermission(
    request: APIRequest,
    view: ViewInfo,
    object: unknown,
  ): Awaitable<boolean> {
    return this.combine((operand) =>
      andThen(
        mayBeMet(operand, request, view),
        (passed) => passed && verdict(operand, operand.hasObjectPermission(request, view, object)),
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
    // One operand can settle it: for and() by failing, and otherwise by passing.
    const settles = this.operator !== 'and';
    const found = findFirst(this.operands, test, (passed) => passed === settles);
    return andThen(found, (operand) => (operand !== undefined) === (this.operator === 'or'));
  }
}

function verdict(operand: BasePermission, answer: Awaitable<boolean>): Awaitable<boolean> {
  return andThen(answer, (given) => isGranted(given, operand));
}

const viewLevelAnswers = new WeakMap<APIRequest, Map<BasePermission, Awaitable<boolean>>>();

/** The operand's view-level check, which is made once for a request however often it is needed. */
function mayBeMet(
  operand: BasePermission,
  request: APIRequest,
  view: ViewInfo,
): Awaitable<boolean> {
  let answers = viewLevelAnswers.get(request);
  if (!answers) viewLevelAnswers.set(request, (answers = new Map<BasePermission, boolean>()));
  if (!answers.has(operand)) {
    // Not the thenable itself: a query builder runs again each time that it is awaited.
    answers.set(operand, verdict(operand, operand.hasPermission(request, view)));
  }
  return answers.get(operand)!;
}

/** Whether the operand is met whatever the object. */
function isSurelyMet(
  operand: BasePermission,
  request: APIRequest,
  view: ViewInfo,
): Awaitable<boolean> {
  if (!operand.checksObjects) return mayBeMet(operand, request, view);
  if (!(operand instanceof Combination)) return false;
  if (operand.overrides('hasPermission') || operand.overrides('hasObjectPermission')) return false;

  const test = operand.operator === 'not' ? mayBeMet : isSurelyMet;
  return operand.combine((inner) => test(inner, request, view));
}
