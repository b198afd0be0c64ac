// Finds the mistakes in a view class that would otherwise be ignored, and leave the view open.

import { memberNames } from '../core/objects.js';
import { ImproperlyConfigured } from '../core/option-validators.js';
import { nearestName, translatedName } from '../core/spelling.js';
import { APIResponse } from '../http/response.js';
import { holdsPolicy } from '../policies/policy.js';
import { POLICY_VALIDATORS } from './option-validators.js';
import { SETTING_NAMES } from './settings.js';

/** Members that a view's instances have on purpose under the name of a static option. */
const MIRRORED = ['throttleScope', 'viewName'];

/** The methods that admit or refuse. An override that misses one of them checks nothing. */
const GATES = [
  'initial',
  'getAuthenticators',
  'getPermissions',
  'getThrottles',
  'performAuthentication',
  'checkPermissions',
  'checkObjectPermissions',
  'checkThrottles',
];

/** Refuses a static member that looks like an option or a step, and would have no effect. */
export function checkStatics(View: { name: string }, options: readonly string[]): void {
  for (const name of memberNames(View)) {
    if (name.startsWith('_')) continue;
    const value: unknown = Reflect.get(View, name);
    if (options.includes(name)) {
      if (value !== undefined || !(name in POLICY_VALIDATORS)) continue;
      throw new ImproperlyConfigured(
        `${View.name}.${name} is undefined. Check its import, or write null to switch it off.`,
      );
    }
    if (SETTING_NAMES.includes(name)) {
      throw new ImproperlyConfigured(
        `${View.name}.${name} has no effect on this view. Give it to restFramework() instead.`,
      );
    }
    if (typeof value === 'function' && GATES.includes(name)) {
      throw new ImproperlyConfigured(
        `${View.name}.${name} is never called. Remove the word "static".`,
      );
    }
    const meant = intendedOption(name, value, options);
    if (meant) throw misnamed(View.name, name, `static ${meant}`);
  }
}

/** Refuses an option that lacks the word `static`, and a step under a wrong name. */
export function checkInstance(view: object, options: readonly string[]): void {
  const owner = view.constructor.name;
  const names = memberNames(view);
  for (const name of names) {
    const isOwn = Object.hasOwn(view, name);
    if (options.includes(name) && (isOwn || !MIRRORED.includes(name))) {
      throw new ImproperlyConfigured(
        `${owner}.${name} belongs to each instance, where it has no effect. Write "static ${name}".`,
      );
    }
    const option = intendedOption(name, isOwn ? Reflect.get(view, name) : undefined, options);
    if (option) throw misnamed(owner, name, `static ${option}`);
    const step = name.includes('_') ? translatedName(name, names) : undefined;
    if (step && !step.includes('_')) throw misnamed(owner, name, step);
    const gate = translatedName(name, GATES) ?? GATES.find((each) => each === `${name}s`);
    if (gate) throw misnamed(owner, name, gate);
  }
}

/** A name that is merely close to an option's is the user's own, unless it holds a policy or scope. */
function intendedOption(
  name: string,
  value: unknown,
  options: readonly string[],
): string | undefined {
  if (holdsPolicy(value)) return nearestName(name, options);
  const scope = typeof value === 'string' ? nearestName(name, ['throttleScope']) : undefined;
  return scope ?? translatedName(name, options);
}

function misnamed(owner: string, name: string, fix: string): ImproperlyConfigured {
  return new ImproperlyConfigured(`${owner}.${name} would be ignored. Write "${fix}".`);
}

/** A step refuses by throwing. An override that returns its refusal has refused nothing. */
export function checkStepResult(result: unknown): void {
  if (result !== false && !(result instanceof Error || result instanceof APIResponse)) return;
  throw new ImproperlyConfigured(
    "A step of a view's pipeline returned a refusal. To refuse a request, throw an APIException.",
  );
}
