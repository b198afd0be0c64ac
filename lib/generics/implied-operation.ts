// What the standard actions take and give, so that a generic view need declare nothing.

import type { AnySerializer } from '../serializers/options.js';
import type { Operation } from '../views/operation.js';

const OPERATIONS = new Map<string, (serializer: AnySerializer | undefined) => Operation>([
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

/** The standard action that a method stands for on a generic view that is no viewset. */
export function standardAction(method: string, isAboutRow: boolean): string | undefined {
  return (isAboutRow ? ON_ROW : ON_LIST)[method];
}

/** Nothing is known of an extra action, so the serializer is not asked for. */
export function operationOf(
  action: string | undefined,
  getSerializer: () => AnySerializer | undefined,
): Operation {
  const describe = OPERATIONS.get(action ?? '');
  return describe?.(action === 'destroy' ? undefined : getSerializer()) ?? {};
}
