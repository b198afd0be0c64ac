import type { Context } from 'koa';
import type { APIRequest } from '../http/request.js';
import { CONFIG } from './as-view.js';
import type { Operation } from './operation.js';
import type { Endpoint, ViewConfig } from './view-config.js';

/** The parts of `APIView` that make and question a stand-in. That class imports this module. */
export interface SimulableView {
  readonly [CONFIG]: ViewConfig;
  readonly allowedMethods: readonly string[];
  request: APIRequest;
  initializeRequest(ctx: Context): APIRequest;
  $checkAccess(): Promise<void>;
  getOperation(request: APIRequest): Operation;
}

/** How the imagined request differs from the real one. */
interface Supposition {
  readonly method: string;
  /** By default, that of the real view. */
  readonly endpoint?: Endpoint;
}

/**
 * A view for a request that the same user might have sent, with no query and no body, to ask what
 * its permissions would say. Nothing is authenticated again, throttled or sent.
 */
export function simulateView(view: SimulableView, supposed: Supposition): SimulableView {
  const { request } = view;
  const { method, endpoint = view[CONFIG].endpoint } = supposed;
  const headers = { ...request.headers, 'content-length': '0' };
  const req = derive(request.ctx.req, { method, headers, url: request.path });
  const ctx: Context = derive(request.ctx, {
    req,
    params: request.params,
    request: derive(request.ctx.request, { req }),
  });

  const other = endpoint.viewFor(method, view[CONFIG].settings) as SimulableView;
  const imagined = (other.request = other.initializeRequest(ctx));
  const { auth, successfulAuthenticator, version, versioningScheme } = request;
  Object.assign(imagined, { auth, successfulAuthenticator, version, versioningScheme });
  imagined.setUser(request.user, request.isAuthenticated);
  return other;
}

/** An object that differs from another in some members, even ones that are accessors there. */
function derive<T extends object>(original: T, changes: object): T {
  return Object.create(original, Object.getOwnPropertyDescriptors(changes)) as T;
}
