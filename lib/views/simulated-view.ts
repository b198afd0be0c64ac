// Asks a view what its permissions would say to a request that the same user might send.

import type { Context } from 'koa';
import type { Awaitable } from '../core/awaitable.js';
import { deriveContext } from '../http/compat/koa.js';
import { asAPIException } from '../http/exceptions.js';
import { type APIRequest, isSafeMethod } from '../http/request.js';
import { CONFIG } from './as-view.js';
import { requestKey } from './envelope.js';
import {
  type InputField,
  type Operation,
  type SchemaOrigin,
  inputFields,
  inputSchema,
  schemaOrigins,
} from './operation.js';
import type { Endpoint, ViewConfig } from './view-config.js';

/** The parts of `APIView` that a simulation uses. That class imports this module. */
export interface SimulableView {
  readonly [CONFIG]: ViewConfig;
  readonly allowedMethods: readonly string[];
  request: APIRequest;
  initializeRequest(ctx: Context): APIRequest;
  $checkAccess(): Promise<void>;
  getOperation(request: APIRequest): Operation;
  readonly action?: string | null;
  /** Only a generic view has these. */
  readonly $isAboutObject?: boolean;
  readonly $lookup?: { readonly param: string };
  $checkedObject?(): Promise<object>;
}

/** How the simulated request differs from the real one. */
interface Simulation {
  readonly method: string;
  /** By default, that of the real view. */
  readonly endpoint?: Endpoint;
}

/**
 * A view for a request that the same user might have sent, with no query and no body, to evaluate
 * its permissions. Nothing is authenticated again, throttled or sent.
 */
export function simulateView(view: SimulableView, simulation: Simulation): SimulableView {
  const { request } = view;
  const { method, endpoint = view[CONFIG].endpoint } = simulation;
  const headers = { ...request.headers, 'content-length': '0' };
  const ctx = deriveContext(request.ctx, { method, headers, url: request.path }, request.params);

  const other = endpoint.viewFor(method, view[CONFIG].settings) as SimulableView;
  const simulated = (other.request = other.initializeRequest(ctx));
  const { auth, successfulAuthenticator, version, versioningScheme } = request;
  Object.assign(simulated, { auth, successfulAuthenticator, version, versioningScheme });
  simulated.setUser(request.user, request.isAuthenticated);
  return other;
}

/** A simulated view for each unsafe method that the view has a handler for. */
export function writingViews<View extends SimulableView>(view: View): View[] {
  const methods = view.allowedMethods.filter((method) => !isSafeMethod(method));
  return methods.map((method) => simulateView(view, { method }) as View);
}

/** Whether a simulated view's permissions, those on its row included, admit it. No handler runs. */
export async function isPermitted(view: SimulableView): Promise<boolean> {
  return (await unlessRefused(() => view.$checkAccess().then(() => true))) ?? false;
}

/** The fields that a permitted view's user may send it, and the serializer that they come from. */
export async function permittedInput(
  view: SimulableView,
): Promise<{ fields: Record<string, InputField> | null; origin: SchemaOrigin | undefined }> {
  const { request } = view;
  const schema = inputSchema(view.getOperation(request), request.method);
  const origin = schema && schemaOrigins.get(schema);
  const own = await origin?.forRequest(request, () => updatedRow(view));
  return { fields: inputFields(own ?? schema), origin };
}

/** A view with mixins finds its row in its handler, so nothing has checked that there is one. */
async function updatedRow(view: SimulableView): Promise<object | undefined> {
  const { method, params } = view.request;
  if (!['PUT', 'PATCH'].includes(method) || !view.$lookup) return undefined;
  if (!view.$isAboutObject && (view.action || !(view.$lookup.param in params))) return undefined;
  return unlessRefused(() => view.$checkedObject!());
}

/** The answer to a question, or undefined if a request that asked it would get an error response. */
export async function unlessRefused<T>(ask: () => Awaitable<T>): Promise<T | undefined> {
  try {
    return await ask();
  } catch (error) {
    if (asAPIException(error)) return undefined;
    throw error;
  }
}

/** The fields of the body, by method, for each write that the view's user is permitted. */
export async function writableFields(view: SimulableView): Promise<Record<string, object>> {
  const byMethod: Record<string, object> = {};
  for (const other of writingViews(view)) {
    if (!(await isPermitted(other))) continue;
    const { fields } = await permittedInput(other);
    if (!fields) continue;
    const key = requestKey(other[CONFIG].envelope);
    byMethod[other.request.method] =
      key === null ? fields : { [key]: { type: 'object', properties: fields, required: true } };
  }
  return byMethod;
}
