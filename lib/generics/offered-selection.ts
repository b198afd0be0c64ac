// What `?fields=` and `?expand=` offer on one operation, for OpenAPI and the browsable API.

import { DEFAULT_LIMITS } from '../http/limits.js';
import { type Definition, underlyingDefinition, wireName } from '../serializers/definition.js';
import type { Variant } from '../serializers/json-schema.js';
import { expandPath, selectAll } from '../serializers/selection.js';
import type { APIView } from '../views/api-view.js';
import type { Operation } from '../views/operation.js';
import { expandable } from './field-selection.js';
import { GenericAPIView } from './generic-view.js';
import { unlessAnonymous } from './implied-operation.js';
import type { QueryParameter } from './parameters.js';

export interface OfferedSelection {
  /** That of the view's serializer. No other is affected. */
  readonly definition: Definition;
  readonly variant: Variant;
  /** Each takes a list, of its `choices` among others. */
  readonly parameters: readonly (QueryParameter & { readonly choices: readonly string[] })[];
}

/** Undefined unless the view offers either parameter, and the operation shows its serializer. */
export function offeredSelection(
  view: APIView,
  operation: Operation,
): OfferedSelection | undefined {
  if (!(view instanceof GenericAPIView)) return undefined;
  const { request } = view;
  const { sparseFields, expandFields = [], serializer } = view.$options;
  if (!sparseFields && expandFields.length === 0) return undefined;
  const chosen = unlessAnonymous<object>(
    request,
    () => view.getSerializer(request),
    serializer ?? {},
  );
  const definition = underlyingDefinition(chosen);
  const outputs = [operation.output, view.$impliedOperation().output].flat();
  const isShown = outputs.some((each) => each && underlyingDefinition(each) === definition);
  if (!definition || !(isShown || operation.paginated)) return undefined;

  const depth = request.frameworkSettings.limits.expandDepth ?? DEFAULT_LIMITS.expandDepth!;
  const paths = expandable(definition, expandFields).filter(
    (path) => path.split('.').length <= depth,
  );
  const expansions = selectAll(definition);
  for (const path of paths) expandPath(expansions, path);
  return {
    definition,
    variant: { isSparse: sparseFields, expansions },
    parameters: [
      ...(sparseFields ? [fieldsParameter(definition)] : []),
      ...(paths.length > 0 ? [expandParameter(paths)] : []),
    ],
  };
}

type Parameter = OfferedSelection['parameters'][number];

function fieldsParameter(definition: Definition): Parameter {
  const names = [
    ...definition.fields.filter(({ writeOnly }) => !writeOnly).map(({ name }) => name),
    ...definition.computed.map(([name]) => name),
  ];
  return {
    name: 'fields',
    description: 'The only fields to show. A dot leads into a nested object.',
    schema: { type: 'array', items: { type: 'string' } },
    choices: [...new Set(names)].map((name) => wireName(definition, name)),
  };
}

function expandParameter(paths: readonly string[]): Parameter {
  return {
    name: 'expand',
    description: 'The relations to show as objects, in place of keys or links.',
    schema: { type: 'array', items: { type: 'string', enum: paths } },
    choices: paths,
  };
}
