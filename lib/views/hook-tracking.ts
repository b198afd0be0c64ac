// Wraps every version of a view's hooks, ours and each subclass's, so that the request knows of a
// promise whichever override drops it. `super.hook()` can be observed in no other way.

import type { Context } from 'koa';
import { ownerOf } from '../core/objects.js';
import { ImproperlyConfigured } from '../core/option-validators.js';
import { type CallKind, PendingCalls } from '../core/pending-calls.js';
import type { APIRequest } from '../http/request.js';
import { APIResponse } from '../http/response.js';

/** The methods of a kind of view that may return a promise. */
export type Hooks = Readonly<Record<string, CallKind>>;

export const VIEW_HOOKS: Hooks = {
  initial: 'check',
  performContentNegotiation: 'check',
  determineVersion: 'check',
  performAuthentication: 'check',
  checkPermissions: 'check',
  checkObjectPermissions: 'check',
  permissionDenied: 'check',
  checkThrottles: 'check',
  verifyCredentials: 'check',
  finalizeResponse: 'write',
  handleException: 'read',
  getQuotas: 'read',
  getWritableFields: 'read',
};

/** The standard actions, which one handler may call for another. */
export const ACTION_HOOKS: Hooks = {
  list: 'read',
  retrieve: 'read',
  create: 'write',
  update: 'write',
  partialUpdate: 'write',
  destroy: 'write',
};

type Method = (this: object | undefined, ...args: unknown[]) => unknown;

const wrappers = new WeakSet<object>();

/** `dispatch` spans the whole request, which so cannot be the one to wait for it. */
const dispatchCalls = new WeakMap<object, PendingCalls>();

/** Tracks these hooks on an object and on each of its prototypes. */
export function trackHooks(object: object, hooks: Hooks): void {
  for (const [name, kind] of Object.entries(hooks)) {
    let owner = ownerOf(object, name);
    for (; owner; owner = ownerOf(Object.getPrototypeOf(owner) as object | null, name)) {
      trackOwnHook(owner, name, kind);
    }
  }
}

export function trackOwnHook(owner: object, name: string, kind: CallKind): void {
  const method = Object.getOwnPropertyDescriptor(owner, name)?.value as Method | undefined;
  if (typeof method !== 'function' || wrappers.has(method)) return;
  const callsOf = name === 'dispatch' ? callsOfDispatch : callsOfRequest;
  const { [name]: wrapper } = {
    [name](this: object | undefined, ...args: unknown[]): unknown {
      const result = method.apply(this, args);
      if (!(result instanceof Promise)) return result;
      return callsOf(this)?.track(name, kind, result) ?? result;
    },
  };
  // Decorators and test doubles keep their own members on the function.
  wrappers.add(Object.setPrototypeOf(wrapper, method) as Method);
  Reflect.defineProperty(owner, name, { value: wrapper });
}

function callsOfRequest(view: { request?: APIRequest } | undefined): PendingCalls | undefined {
  return view?.request?.pendingCalls;
}

function callsOfDispatch(view: object | undefined): PendingCalls | undefined {
  return view && dispatchCalls.get(view);
}

/** Runs an override of `dispatch`, and fails the request if that did not wait for ours. */
export async function trackedDispatch(
  view: { dispatch(ctx: Context): Promise<void> },
  ctx: Context,
): Promise<void> {
  const calls = new PendingCalls();
  dispatchCalls.set(view, calls);
  try {
    await view.dispatch(ctx);
    await calls.join();
  } finally {
    calls.close((error) => ctx.app.emit('error', error, ctx));
  }
}

/** A step refuses by throwing. An override that returns its refusal has refused nothing. */
export function checkStepResult(result: unknown): void {
  if (result !== false && !(result instanceof Error || result instanceof APIResponse)) return;
  throw new ImproperlyConfigured(
    "A step of a view's pipeline returned a refusal. To refuse a request, throw an APIException.",
  );
}
