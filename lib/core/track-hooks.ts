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
