// What `strict` refuses in any view. Each finding is a message that names the fix.

import { PRIVATE_METHODS_ADVICE, lacksPrivateMethods } from '../core/class-source.js';
import { strictMistakes } from '../core/member-checks.js';
import { isOverridden } from '../core/objects.js';
import { ImproperlyConfigured } from '../core/option-validators.js';
import { BasePermission } from '../policies/permissions/base.js';
import { Combination } from '../policies/permissions/operators.js';
import { type PolicyList, buildPolicy } from '../policies/policy.js';
import { type Declaration, type ServedMethod, overrides } from './declaration.js';

/** Everything that can be known of a method before a request. `simulated` is a view to ask more of. */
export function findingsOf(served: ServedMethod, simulated?: AskableView): string[] {
  const { declaration, config, handler } = served;
  const { View, subject } = declaration;
  const list = overrides(declaration, 'getPermissions')
    ? attempt(() => simulated?.getPermissions())
    : config.permissions;
  const permissions = list?.map((each) =>
    buildPolicy<BasePermission>(each, 'permission', View.name),
  );
  const isCollection = View.$kind.collectionHandlers?.includes(handler);
  return [
    ...strictMistakes(subject),
    ...declaration.ignored.map((name) => ignoredOption(View.name, name)),
    ...STEPS.map((step) => skippedStepFinding(declaration, step)),
    list && permissionFinding(served, list),
    isCollection && permissions && isObjectOnly(permissions) && objectOnly(View.name, handler),
    ...(View.$kind.findings?.(served, simulated as never) ?? []),
  ].filter((finding) => typeof finding === 'string');
}

function ignoredOption(className: string, name: string): string {
  return (
    `${className}.${name} has the name of an option, and a value that it cannot take here. ` +
    'Correct the value, or rename the member if it is your own.'
  );
}

/** The steps that an override would switch the permissions off with. */
const STEPS = ['initial', 'checkPermissions', 'checkObjectPermissions'];

export interface AskableView {
  getPermissions(): PolicyList<BasePermission>;
}

/** What an override returns for an empty, anonymous request; undefined if it cannot serve one. */
export function attempt<T>(ask: () => T): T | undefined {
  try {
    return ask();
  } catch {
    return undefined;
  }
}

export function refuse(findings: readonly (string | false | undefined)[]): void {
  const found = [...new Set(findings)].filter((finding) => typeof finding === 'string');
  if (found.length > 0) throw new ImproperlyConfigured(found.join('\n'));
}

/** What is wrong with the permissions in force, which `getPermissions` may have chosen. */
export function permissionFinding(
  { declaration, config }: Pick<ServedMethod, 'declaration' | 'config'>,
  list: readonly unknown[],
): string | undefined {
  const { name } = declaration.View;
  const isListed = (own: object): boolean => list.some((each) => requires(each, own));
  if (declaration.hasActionPermissions && !config.permissions.every(isListed)) {
    return (
      `${name}.getPermissions() hides the permissions of an action. ` +
      'Return [...super.getPermissions(), …], or take them out of "static actions".'
    );
  }
  if (list.length > 0) return;
  return (
    `${name} states no permissions. List some in "static permissions" or in restFramework(), ` +
    'or write [AllowAny] if it is public.'
  );
}

/** Whether an entry of a list is this permission, its class, or an `and()` that holds it. */
function requires(entry: unknown, own: object): boolean {
  if (entry === own || entry === own.constructor) return true;
  const built = buildPolicy<BasePermission>(entry, 'permission', 'What getPermissions returned');
  const isAnd = built instanceof Combination && built.operator === 'and';
  return isAnd && built.operands.some((operand) => requires(operand, own));
}

/** Whether these permissions admit everybody until they are given an object. */
export function isObjectOnly(permissions: readonly BasePermission[]): boolean {
  return permissions.some((each) => each.checksObjects) && !permissions.some(decidesWithoutObject);
}

function decidesWithoutObject(permission: BasePermission): boolean {
  if (!(permission instanceof Combination)) {
    return isOverridden(permission, BasePermission, 'hasPermission');
  }
  if (permission.overrides('hasPermission')) return true;
  const { operator, operands } = permission;
  if (operator === 'not') return !operands[0]!.checksObjects;
  return operands[operator === 'and' ? 'some' : 'every'](decidesWithoutObject);
}

export function objectOnly(className: string, handler: string): string {
  return (
    `${className}.${handler} is guarded by object permissions alone, and checks no object. ` +
    'Add a permission such as IsAuthenticated beside them, or AllowAny if it is public.'
  );
}

/** An override whose class names the step only that once cannot be calling the inherited one. */
function skippedStepFinding({ View, subject }: Declaration, step: string): string | undefined {
  const mention = new RegExp(`\\b${step}\\b`, 'g');
  const method = new RegExp(`[\\s;{}]${step}\\s*\\([^()]*\\)\\s*\\{`);
  const skipping = subject.sources!.filter(
    (source) =>
      source.match(mention)?.length === 1 &&
      method.test(source) &&
      !/\bsuper\s*\[|\bprototype\b|\bgetPrototypeOf\b/.test(source),
  );
  if (skipping.length === 0) return;
  if (!skipping.every(lacksPrivateMethods)) return stepSkipped(View.name, step);
  // Each request proves that `initial` has run. The other steps cannot be taken on trust.
  return step === 'initial' ? undefined : stepSkipped(View.name, step) + PRIVATE_METHODS_ADVICE;
}

export function stepSkipped(className: string, step: string): string {
  const parameters = step === 'checkObjectPermissions' ? 'request, object' : 'request';
  return (
    `${className}.${step}() does not run the inherited one, so no permission is checked. ` +
    `Start it with "await super.${step}(${parameters})".`
  );
}
