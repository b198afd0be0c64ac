// Reads and checks a view class at start-up, before any settings are known.

import { sourceOf } from '../core/class-source.js';
import { type Subject, checkMembers } from '../core/member-checks.js';
import { memoize } from '../core/memoize.js';
import { memberNames, ownerOf } from '../core/objects.js';
import {
  ImproperlyConfigured,
  type ValidOptions,
  type Validators,
  validateOptions,
} from '../core/option-validators.js';
import type { Hooks } from '../core/track-hooks.js';
import type { Limits } from '../http/limits.js';
import { holdsPolicy } from '../policies/policy.js';
import type { Envelope } from './envelope.js';
import { type LaterOptions, POLICY_VALIDATORS, VIEW_VALIDATORS } from './option-validators.js';
import { type ResolvedSettings, SETTING_NAMES } from './settings.js';

export interface ViewClass {
  new (): object;
  readonly prototype: object;
  readonly $kind: ViewKind;
}

/** What sets one family of view classes apart. */
export interface ViewKind {
  /** Which of the member checks apply. */
  readonly memberChecks: Subject['kinds'];
  /** The options that the class takes. */
  readonly validators: Validators;
  readonly laterOptions: LaterOptions;
  readonly hooks: Hooks;
  /** The names of the methods that the class has declared as actions. */
  actionNames?(View: never): readonly string[];
  /** Throws if options that are each valid do not work together. */
  check?(View: never, options: never, specimen: never): void;
  /** By default, each HTTP method is served by the handler of its name. */
  methodTable?(View: never, view: object): MethodTable;
  /** The handlers that list or create rows, about which no object permission is asked. */
  readonly collectionHandlers?: readonly string[];
  /** What `strict` refuses in how one method is served, beyond what it refuses in any view. */
  findings?(served: ServedMethod, simulated?: never): string[];
  /** What narrows the rows that the view reaches, for an audit. */
  scopeOf?(served: ServedMethod): string[];
}

/** The handler of each HTTP method, and the options that hold for that method alone. */
export interface MethodTable {
  readonly handlers: ReadonlyMap<string, string>;
  readonly overrides?: ReadonlyMap<string, object>;
}

/** The key in a method table's `overrides` for the methods that have none of their own. */
export const OTHER_METHODS = '*';

export interface Declaration {
  readonly View: ViewClass;
  /** An instance that serves no request, to look its members up in. */
  readonly specimen: object;
  readonly options: Partial<ValidOptions<typeof VIEW_VALIDATORS>>;
  /** The name of the handler for each HTTP method. */
  readonly handlers: ReadonlyMap<string, string>;
  /** Whether the options are those of an action that has its own `permissions`. */
  readonly hasActionPermissions: boolean;
  /** The class's own static fields that have the name of an option, and are not read as that. */
  readonly ignored: readonly string[];
  /** What the member checks look at. */
  readonly subject: Subject;
}

/** How one HTTP method of a route is served. */
export interface ServedMethod {
  readonly declaration: Declaration;
  readonly config: Pick<ResolvedSettings, 'permissions' | 'authenticators' | 'throttles'>;
  readonly method: string;
  readonly handler: string;
}

/**
 * Fields show only on an instance, so each class is constructed once, however many routes it has.
 * Null if its constructor needs a request to be under way.
 */
export const specimenOf = memoize((View: ViewClass): object | null => {
  try {
    return new View();
  } catch {
    return null;
  }
});

export function declare(View: ViewClass, specimen: object, actionOptions: object): Declaration {
  const kind = View.$kind;
  const subject = subjectOf(View, specimen);
  checkMembers(subject);
  for (const name of Object.keys(POLICY_VALIDATORS)) {
    if (!(name in View) || Reflect.get(View, name) !== undefined) continue;
    throw new ImproperlyConfigured(
      `${View.name}.${name} is undefined. Check its import, or write null to switch it off.`,
    );
  }

  const ignored = ownStatics(kind, specimen.constructor);
  const validators = Object.fromEntries(
    Object.entries(kind.validators).filter(([name]) => !ignored.includes(name)),
  );
  const options = validateOptions(validators, View, (name) => `${View.name}.${name}`);
  options.limits = inheritedLimits(View);
  options.envelope = ignored.includes('envelope') ? {} : inheritedEnvelope(View);
  kind.check?.(View as never, options as never, specimen as never);
  const { handlers } = methodTableOf(View, specimen);
  const hasActionPermissions = 'permissions' in actionOptions;
  return { View, specimen, options, handlers, hasActionPermissions, ignored, subject };
}

function ownStatics({ laterOptions }: ViewKind, Declared: object): string[] {
  return Object.entries(laterOptions).flatMap(([name, isOption]) => {
    const value: unknown = Reflect.get(Declared, name);
    return value === undefined || isOption(value, Declared) ? [] : name;
  });
}

function subjectOf(View: ViewClass, instance: object): Subject {
  const kind = View.$kind;
  const builtIn = ownerOf(View, '$kind') as ViewClass;
  const classes: object[] = [];
  for (let each: object = View; each !== builtIn; each = Object.getPrototypeOf(each) as object) {
    classes.push(each);
  }
  // `envelope` is younger than these checks, so a class may have a method by that name.
  const isOwnMember = (name: string): boolean => name === 'envelope' && name in View.prototype;
  return {
    kinds: kind.memberChecks,
    Class: View,
    instance,
    known: Object.keys(kind.validators).filter((name) => !isOwnMember(name)),
    // `strict` is younger than this check, so a class may have a field of its own by that name.
    settings: SETTING_NAMES.filter((name) => name !== 'strict' && !isOwnMember(name)),
    actions: kind.actionNames?.(View as never) ?? [],
    hooks: [...memberNames(builtIn.prototype), ...Object.keys(kind.hooks)].filter(
      (name) => !name.startsWith('$'),
    ),
    sources: classes.map(sourceOf),
    holdsPolicy,
    isOptionValue(name, value) {
      try {
        return kind.validators[name]!(value, name) !== undefined;
      } catch {
        return false;
      }
    },
  };
}

/** Whether a subclass has its own version of a method that a built-in view class has. */
export function overrides({ specimen }: Declaration, name: string): boolean {
  const owner = ownerOf(specimen, name);
  return owner !== null && ownerOf(Object.getPrototypeOf(owner) as object | null, name) !== null;
}

/** Each limit is inherited by itself, so that naming one does not loosen another. */
function inheritedLimits(View: { name: string; limits?: unknown }): Partial<Limits> {
  if (View.limits === undefined) return {};
  const inherited = inheritedLimits(Object.getPrototypeOf(View) as typeof View);
  return { ...inherited, ...POLICY_VALIDATORS.limits(View.limits, `${View.name}.limits`) };
}

/** Each part is inherited by itself too, so that an action need name only the one that differs. */
function inheritedEnvelope(View: { name: string; envelope?: unknown }): Envelope {
  if (View.envelope === undefined) return {};
  const inherited = inheritedEnvelope(Object.getPrototypeOf(View) as typeof View);
  return { ...inherited, ...VIEW_VALIDATORS.envelope(View.envelope, `${View.name}.envelope`) };
}

export function methodTableOf(View: ViewClass, view: object): MethodTable {
  const table = View.$kind.methodTable?.(View as never, view);
  return table ?? { handlers: handlerTable(view, (method) => method) };
}

/** The handler of each method: the one of its name, or else for HEAD that of GET. */
export function handlerTable(
  view: object,
  nameFor: (method: string) => string | undefined,
): Map<string, string> {
  const handlers = new Map<string, string>();
  for (const method of ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS']) {
    const name = nameFor(method.toLowerCase());
    const handler: unknown = name === undefined ? undefined : Reflect.get(view, name);
    if (typeof handler === 'function') handlers.set(method, name!);
    else if (method === 'HEAD' && handlers.has('GET')) handlers.set(method, handlers.get('GET')!);
  }
  return handlers;
}
