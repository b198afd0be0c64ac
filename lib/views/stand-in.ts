import type { Context } from 'koa';
import type { APIRequest } from '../http/request.js';
import type { APIView } from './api-view.js';
import { CONFIG } from './mount.js';
import type { Endpoint } from './view-config.js';

/** How the imagined request differs from the real one. */
export interface Supposition {
  readonly method: string;
  /** By default, that of the real view. */
  readonly endpoint?: Endpoint;
  /** By default, those of the real request. */
  readonly params?: Record<string, string>;
}

/**
 * A view for a request that the same user might have sent, with no query and no body, to ask what
 * its permissions would say. Nothing is authenticated again, throttled or sent.
 */
export function standIn(view: APIView, supposed: Supposition): APIView {
  const { request } = view;
  const { method, endpoint = view[CONFIG].endpoint, params = request.params } = supposed;
  const headers = { ...request.headers, 'content-length': '0' };
  const req = derive(request.ctx.req, { method, headers, url: request.path });
  const ctx: Context = derive(request.ctx, {
    req,
    params,
    request: derive(request.ctx.request, { req }),
  });

  const other = endpoint.viewFor(method, view[CONFIG].settings) as APIView;
  const imagined: APIRequest = (other.request = other.initializeRequest(ctx));
  const { auth, successfulAuthenticator, version, versioningScheme } = request;
  Object.assign(imagined, { auth, successfulAuthenticator, version, versioningScheme });
  imagined.setUser(request.user, request.isAuthenticated);
  return other;
}

/** An object that differs from another in some members, even ones that are accessors there. */
function derive<T extends object>(original: T, changes: object): T {
  return Object.create(original, Object.getOwnPropertyDescriptors(changes)) as T;
}
