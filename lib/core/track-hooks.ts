// Wraps every version of a hook, ours and each subclass's, so that the request knows of a promise
// whichever override drops it. `super.hook()` can be observed in no other way.

import { ownerOf } from './objects.js';
import type { CallKind, PendingCalls } from './pending-calls.js';

/** The methods that may return a promise. */
export type Hooks = Readonly<Record<string, CallKind>>;

/** Finds the request's pending calls from the `this`, or the first argument, of a call. */
export type CallsOf = (
  self: object | undefined,
  name: string,
  first: unknown,
) => PendingCalls | undefined;

type Method = (this: object | undefined, ...args: unknown[]) => unknown;

const wrappers = new WeakSet<object>();

/** Returns a test of whether an object still has a hook as this prototype has it now. */
export function inheritanceFrom(prototype: object): (object: object, name: string) => boolean {
  const methodOf = (object: object, name: string): unknown => {
    const method = (object as Record<string, object>)[name]!;
    return wrappers.has(method) ? Object.getPrototypeOf(method) : method;
  };
  const originals = new Map<string, unknown>();
  for (
    let owner = prototype;
    owner !== Object.prototype;
    owner = Object.getPrototypeOf(owner) as object
  ) {
    for (const [name, { value }] of Object.entries(Object.getOwnPropertyDescriptors(owner))) {
      if (typeof value === 'function' && !originals.has(name)) {
        originals.set(name, methodOf(owner, name));
      }
    }
  }
  return (object, name) => methodOf(object, name) === originals.get(name);
}

/** Tracks these hooks on an object and on each of its prototypes. */
export function trackHooks(object: object, hooks: Hooks, callsOf: CallsOf): void {
  for (const [name, kind] of Object.entries(hooks)) {
    let owner = ownerOf(object, name);
    for (; owner; owner = ownerOf(Object.getPrototypeOf(owner) as object | null, name)) {
      trackOwnHook(owner, name, kind, callsOf);
    }
  }
}

export function trackOwnHook(owner: object, name: string, kind: CallKind, callsOf: CallsOf): void {
  const method = Object.getOwnPropertyDescriptor(owner, name)?.value as Method | undefined;
  if (typeof method !== 'function' || wrappers.has(method)) return;
  const { [name]: wrapper } = {
    [name](this: object | undefined, ...args: unknown[]): unknown {
      const calls = callsOf(this, name, args[0]);
      const mark = calls?.mark;
      const result = method.apply(this, args);
      return calls ? calls.track(name, kind, result, mark) : result;
    },
  };
  // Decorators and test doubles keep their own members on the function.
  wrappers.add(Object.setPrototypeOf(wrapper, method) as Method);
  Reflect.defineProperty(owner, name, { value: wrapper });
}
