// The parameters of an operation: those of its path, version, query string and preconditions.

import type { GenericOptions } from '../generics/generic-options.js';
import { GenericAPIView } from '../generics/generic-view.js';
import { type QueryParameter, schemaOfField } from '../generics/parameters.js';
import { inline } from '../serializers/schema-parts.js';
import type { JSONSchema } from '../serializers/standard-schema.js';
import { CONFIG } from '../views/as-view.js';
import type { Described } from '../views/operation.js';
import { describe } from './components.js';
import type { Parameter } from './objects.js';
import type { RouteOperation } from './route-operations.js';
import { parameterNames } from './routes.js';
import { conditionalParameters } from './transactions.js';
import { versionParameters } from './versions.js';

/** The view, if this operation responds through its `respondWithList`. */
export function listingView({ view, operation }: RouteOperation): GenericAPIView | null {
  return operation.paginated && view instanceof GenericAPIView ? (view as GenericAPIView) : null;
}

/** `path` is where the operation is listed, which may be under other names for its parameters. */
export function parametersOf(routeOp: RouteOperation, path: string): Parameter[] {
  const all = [
    ...pathParameters(routeOp, parameterNames(path)),
    ...versionParameters(routeOp),
    ...[
      ...(listingView(routeOp)?.$listParameters ?? []),
      ...(routeOp.selection?.parameters ?? []),
    ].map(inQuery),
    ...conditionalParameters(routeOp),
    ...declared(routeOp.operation.query, 'query'),
    ...declared(routeOp.operation.headers, 'header'),
  ];
  // Of two with one name the later wins, so that what is declared replaces what is implied.
  return [...new Map(all.map((each) => [`${each.in} ${each.name}`, each])).values()];
}

function pathParameters(routeOp: RouteOperation, listedAs: readonly string[]): Parameter[] {
  const own = declared(routeOp.operation.params, 'path');
  return parameterNames(routeOp.path).map((name, position) => ({
    schema: lookupSchema(routeOp, name) ?? { type: 'string' },
    ...own.find((each) => each.name === name),
    name: listedAs[position]!,
    in: 'path',
    required: true,
  }));
}

/** The type of the field that a parameter finds a row by: the view's own row, or a parent's. */
function lookupSchema({ view, parents }: RouteOperation, name: string): JSONSchema | undefined {
  if (!(view instanceof GenericAPIView)) return undefined;
  const child = [view, ...parents].findIndex(
    (each) => (each[CONFIG] as GenericOptions).parentLookup?.param === name,
  );
  const owner = parents[child] ?? (view.$lookup.param === name ? view : undefined);
  const field = owner?.$describedSource.field(owner.$lookup.field);
  return field && schemaOfField(field);
}

function inQuery({ name, description, schema }: QueryParameter): Parameter {
  return {
    name,
    in: 'query',
    description,
    ...(schema.type === 'array' && { explode: false }),
    schema,
  };
}

function declared(fields: Described | undefined, location: Parameter['in']): Parameter[] {
  if (!fields) return [];
  const { properties = {}, required = [] } = describe(fields, 'request', inline());
  return Object.entries(properties).map(([name, field]) => {
    const { description, ...schema } = typeof field === 'object' ? field : ({} as JSONSchema);
    return {
      name,
      in: location,
      required: required.includes(name),
      ...(typeof description === 'string' && { description }),
      schema,
    };
  });
}
