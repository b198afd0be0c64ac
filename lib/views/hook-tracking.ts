// The hooks of a view whose promises its request keeps track of.

import type { Context } from 'koa';
import { ImproperlyConfigured } from '../core/option-validators.js';
import { PendingCalls } from '../core/pending-calls.js';
import { isError } from '../core/realms.js';
import type { CallsOf, Hooks } from '../core/track-hooks.js';
import type { APIRequest } from '../http/request.js';
import { APIResponse } from '../http/response.js';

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

/** `dispatch` spans the whole request, which so cannot be the one to wait for it. */
const dispatchCalls = new WeakMap<object, PendingCalls>();

export const callsOfView: CallsOf = (view, name) =>
  name === 'dispatch'
    ? dispatchCalls.get(view!)
    : (view as { request?: APIRequest } | undefined)?.request?.pendingCalls;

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
  if (result !== false && !(isError(result) || result instanceof APIResponse)) return;
  throw new ImproperlyConfigured(
    "A step of a view's pipeline returned a refusal. To refuse a request, throw an APIException.",
  );
}
