// Lists the operations of one version, each with a simulated view to inspect.

import { ImproperlyConfigured } from '../core/option-validators.js';
import type { GenericOptions } from '../generics/generic-options.js';
import type { GenericAPIView } from '../generics/generic-view.js';
import { type OfferedSelection, offeredSelection } from '../generics/offered-selection.js';
import { type App, detachedContext } from '../http/compat/koa.js';
import type { APIView } from '../views/api-view.js';
import { CONFIG } from '../views/as-view.js';
import type { Operation } from '../views/operation.js';
import { defaultsOf } from '../views/rest-framework.js';
import { simulateView } from '../views/simulated-view.js';
import { PARAMETER, type ViewRoute, parameterNames } from './routes.js';
import { type Versioned, inVersion } from './versions.js';

/** One method on one path. */
export interface RouteOperation extends Versioned {
  readonly method: string;
  readonly routeName: string;
  /** Its request is simulated: anonymous and empty, whoever requests the document. */
  readonly view: APIView;
  /** The views of the rows that this one is nested under, nearest first. */
  readonly parents: readonly GenericAPIView[];
  readonly operation: Operation;
  readonly selection: OfferedSelection | undefined;
}

type Labelled = Pick<RouteOperation, 'method' | 'path' | 'view'>;

/** HEAD and OPTIONS are the same on every view, and would only double the document. */
const METHODS = ['GET', 'POST', 'PUT', 'PATCH', 'DELETE'];

export function routeOperations(
  app: App,
  routes: readonly ViewRoute[],
  wanted: string | null,
): RouteOperation[] {
  const routeOps: RouteOperation[] = [];
  const taken = new Set<string>();
  for (const route of routes) {
    const settings = route.settingsFor(wanted) ?? defaultsOf(app);
    for (const method of METHODS.filter((each) => route.methods.includes(each))) {
      const view = route.endpoint.viewFor(method, settings) as APIView;
      const versioned = inVersion(route, view[CONFIG].versioning, wanted);
      if (!versioned) continue;

      // A view ends the chain, so it hides any later route even if it only responds with 405.
      const address = `${method} ${shapeOf(versioned.path)}`;
      if (taken.has(address)) continue;
      taken.add(address);
      if (view[CONFIG].schema === null || !view.allowedMethods.includes(method)) continue;

      const routeOp = { ...versioned, method, view, routeName: route.name };
      try {
        simulateRequest(app, routeOp);
        const operation = view.getOperation(view.request);
        const selection = offeredSelection(view, operation);
        routeOps.push({ ...routeOp, operation, selection, parents: parentsOf(view) });
      } catch (error) {
        throw undescribable(routeOp, error);
      }
    }
  }
  return routeOps;
}

/** Paths that differ only in the names of their parameters are one path. */
export function shapeOf(path: string): string {
  return path.replace(PARAMETER, '{}');
}

function simulateRequest(app: App, routeOp: Labelled & Versioned): void {
  const { view, method, path, version, scheme } = routeOp;
  const ctx = detachedContext(app, method, path);
  // Each holds its own name, as in `{id}`: a generic view tells a row from a list by having one.
  ctx.params = {
    ...Object.fromEntries(parameterNames(path).map((name) => [name, `{${name}}`])),
    ...(scheme?.versionLocation === 'path' && { [scheme.versionParam]: version }),
  };

  const request = (view.request = view.initializeRequest(ctx));
  request.version = version;
  request.versioningScheme = view[CONFIG].versioning;
  request.setUser(view[CONFIG].unauthenticatedUser(), false);
}

function parentsOf(view: APIView): GenericAPIView[] {
  const endpoint = (view[CONFIG] as GenericOptions).parentLookup?.endpoint;
  if (!endpoint) return [];
  const parent = simulateView(view, { method: 'GET', endpoint }) as GenericAPIView;
  return [parent, ...parentsOf(parent)];
}

/** Names an operation in an error. */
export function labelOf({ method, path, view }: Labelled): string {
  return `${method} ${path} (${view.constructor.name})`;
}

/** The error for a view whose own code threw when it was asked about an operation. */
export function undescribable(routeOp: Labelled, cause: unknown): unknown {
  if (cause instanceof ImproperlyConfigured) return cause;
  return new ImproperlyConfigured(
    `${labelOf(routeOp)} threw when it was asked about an empty, anonymous request, ` +
      `as OpenAPI asks every view: ${String(cause)}. Allow for that, or set its schema to null.`,
    { cause },
  );
}
