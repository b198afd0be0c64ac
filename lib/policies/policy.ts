import { checkMembers } from '../core/member-checks.js';
import { ImproperlyConfigured } from '../core/option-validators.js';
import { type CallsOf, type Hooks, trackHooks } from '../core/track-hooks.js';
import type { APIRequest } from '../http/request.js';

/* eslint-disable @typescript-eslint/no-unsafe-declaration-merging, @typescript-eslint/no-unused-vars -- the interface adds a signature to the class */
export interface Policy<Kind extends string> {
  /**
   * For the compiler alone. It types a view's `static permissions = [IsAuthenticated]` as a list of
   * classes, and would refuse a subclass that lists an instance unless that could pass for a class.
   */
  new (): this;
}

/** The root of all policies. One holds configuration only, and serves many requests at once. */
export abstract class Policy<Kind extends string> {
  /** Tells the kinds apart, so that a policy in the wrong list is refused. Each base class sets it. */
  abstract readonly policyKind: Kind;

  /** @internal Throws if the policy is written in a way that would not do what it seems to. */
  abstract checkConfiguration(): void;
}

/** A policy, or a policy class that takes no arguments. */
export type PolicyOrClass<T> = T | (new () => T);

/** A view's list of policies of one kind. */
export type PolicyList<T> = readonly PolicyOrClass<T>[];

/** A promise is truthy, so an override that does not await one of these would admit everybody. */
const DECIDING_HOOKS: Readonly<Record<string, Hooks>> = {
  authentication: { authenticate: 'read' },
  permission: { hasPermission: 'read', hasObjectPermission: 'read' },
  throttle: { allowRequest: 'read' },
};

const callsOfRequest: CallsOf = (_policy, _name, request) =>
  (request as Partial<APIRequest> | undefined)?.pendingCalls;

/** Makes a policy of what was written at `where`, and checks it. */
export function buildPolicy<T extends Policy<string>>(
  written: unknown,
  kind: T['policyKind'],
  where: string,
): T {
  const isClass = typeof written === 'function' && written.prototype instanceof Policy;
  const policy = isClass ? new (written as new () => unknown)() : written;
  if (!(policy instanceof Policy) || policy.policyKind !== kind) {
    const article = /^[aeiou]/.test(kind) ? 'an' : 'a';
    throw new ImproperlyConfigured(
      `${where} holds ${describe(written)}, which is not ${article} ${kind} policy. ` +
        'Give a subclass of the base class for that kind, or an instance of one.',
    );
  }
  policy.checkConfiguration();
  trackHooks(Object.getPrototypeOf(policy) as object, DECIDING_HOOKS[kind] ?? {}, callsOfRequest);
  return policy as T;
}

/** Whether a value is a policy, a policy class, or a list that holds one. */
export function holdsPolicy(value: unknown): boolean {
  if (Array.isArray(value)) return value.some(holdsPolicy);
  return (typeof value === 'function' ? value.prototype : value) instanceof Policy;
}

function describe(value: unknown): string {
  if (typeof value === 'function') return value.name || 'a function';
  if (value instanceof Policy) return `an instance of ${value.constructor.name}`;
  return typeof value === 'object' && value !== null ? 'an object' : String(value);
}

/**
 * Holds a policy to its contract. The compiler does as much for TypeScript; in JavaScript a hook
 * under another spelling would never be called, and its check never made.
 */
export function checkPolicy(policy: object, required: string[], optional: string[] = []): void {
  const Class = policy.constructor;
  checkMembers({ kinds: ['policy'], Class, instance: policy, known: [...required, ...optional] });
  const missing = required.find((name) => Reflect.get(policy, name) === undefined);
  if (!missing) return;
  throw new ImproperlyConfigured(`${Class.name} has no "${missing}". Add it to the class.`);
}
