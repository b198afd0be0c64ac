import type { Context } from 'koa';
import { deriveContext } from '../http/compat/koa.js';
import type { APIRequest } from '../http/request.js';
import { CONFIG } from './as-view.js';
import type { Operation } from './operation.js';
import type { Endpoint, ViewConfig } from './view-config.js';

/** The parts of `APIView` that a simulation uses. That class imports this module. */
export interface SimulableView {
  readonly [CONFIG]: ViewConfig;
  readonly allowedMethods: readonly string[];
  request: APIRequest;
  initializeRequest(ctx: Context): APIRequest;
  $checkAccess(): Promise<void>;
  getOperation(request: APIRequest): Operation;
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
