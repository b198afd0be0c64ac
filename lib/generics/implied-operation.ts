// What the standard actions take and give, so that a generic view need declare nothing.

import { NotAuthenticated, PermissionDenied } from '../http/exceptions.js';
import type { APIRequest } from '../http/request.js';
import type { AnySerializer } from '../serializers/options.js';
import type { Described, Operation, SchemaKind } from '../views/operation.js';
import type { GenericOptions } from './generic-options.js';

const OPERATIONS = new Map<string, (serializer: Described | undefined) => Operation>([
  ['list', (serializer) => ({ output: serializer && [serializer], paginated: true })],
  ['create', (serializer) => ({ input: serializer, output: serializer, status: 201 })],
  ['retrieve', (serializer) => ({ output: serializer })],
  ['update', (serializer) => ({ input: serializer, output: serializer })],
  ['partialUpdate', (serializer) => ({ input: serializer, output: serializer })],
  ['destroy', () => ({ input: null, output: null })],
]);

const ON_LIST: Record<string, string> = { GET: 'list', HEAD: 'list', POST: 'create' };
const ON_ROW: Record<string, string> = {
  GET: 'retrieve',
  HEAD: 'retrieve',
  PUT: 'update',
  PATCH: 'partialUpdate',
  DELETE: 'destroy',
};

/** What the description needs of `GenericAPIView`, which imports this module. */
interface DescribedView {
  readonly $options: GenericOptions;
  readonly request: APIRequest;
  readonly action: string | null;
  readonly $isAboutObject: boolean;
  readonly $lookup: { readonly param: string };
  getSerializer(request: APIRequest): AnySerializer;
}

/** A viewset's action. On any other view, the standard one that the request's method stands for. */
export function impliedAction(view: DescribedView): string | undefined {
  if (view.action !== null) return view.action;
  const { method, params } = view.request;
  return (view.$isAboutObject || view.$lookup.param in params ? ON_ROW : ON_LIST)[method];
}

/** Extra actions imply nothing. */
export function impliedOperation(view: DescribedView, choosesSerializer: boolean): Operation {
  const { request } = view;
  const action = impliedAction(view);
  const describe = OPERATIONS.get(action ?? '');
  if (!describe || action === 'destroy') return describe?.(undefined) ?? {};

  const { serializer: configured, partialPut } = view.$options;
  const serializer = choosesSerializer
    ? unlessAnonymous(request, () => view.getSerializer(request), configured ?? UNKNOWN_SHAPE)
    : configured;
  const operation = describe(serializer);
  if (action !== 'update' || !partialPut || !serializer) return operation;
  return { ...operation, input: describedAs(serializer, 'patch') };
}

type Describable = Pick<AnySerializer, 'toJSONSchema'>;

const UNKNOWN_SHAPE: Describable = { toJSONSchema: () => ({}) };

/** A serializer's body of one kind, whichever kind is asked for. */
export function describedAs(serializer: Describable, kind: SchemaKind): Described {
  return { toJSONSchema: () => serializer.toJSONSchema(kind) };
}

/** A view is described to anonymous callers too, for whom a hook's `requireUser()` has no answer. */
export function unlessAnonymous<T>(request: APIRequest, ask: () => T, fallback: T | undefined): T {
  try {
    return ask();
  } catch (error) {
    const isRefusal = error instanceof NotAuthenticated || error instanceof PermissionDenied;
    if (isRefusal && !request.isAuthenticated && fallback !== undefined) return fallback;
    throw error;
  }
}
