// `?fields=` and `?expand=`, on the views that offer them.

import { message } from '../core/messages.js';
import { ImproperlyConfigured } from '../core/option-validators.js';
import { ValidationError } from '../http/exceptions.js';
import { DEFAULT_LIMITS } from '../http/limits.js';
import type { APIRequest } from '../http/request.js';
import { type Definition, underlyingDefinition } from '../serializers/definition.js';
import type { AnySerializer, FieldSelection } from '../serializers/options.js';
import { expandPath, selectAll, selectFields } from '../serializers/selection.js';
import { CONFIG } from '../views/as-view.js';
import type { ViewConfig } from '../views/view-config.js';
import { listedFields } from '../views/wrapping.js';
import type { GenericOptions } from './generic-options.js';
import { listedValues } from './query-values.js';

/** What a selection needs of `GenericAPIView`, which imports this module. */
interface SelectingView {
  readonly request: APIRequest;
  readonly [CONFIG]: ViewConfig;
  readonly $options: GenericOptions;
  readonly $isAboutObject: boolean;
  readonly $showsOwnSerializer: boolean;
  getSerializer(request: APIRequest): AnySerializer;
}

/** What the client has asked to see, if anything. Throws a 400 at what the view does not offer. */
export function requestedSelection(view: SelectingView): FieldSelection | undefined {
  const { request, $options: options } = view;
  const { sparseFields, expandFields } = options;
  if (!sparseFields && !expandFields) return undefined;
  const fields = sparseFields ? namesIn(request, 'fields') : [];
  const expand = expandFields ? namesIn(request, 'expand') : [];
  if (fields.length + expand.length === 0 || !view.$showsOwnSerializer) return undefined;

  const definition = selectable(view.constructor.name, view.getSerializer(request));
  const selection = selectAll(definition);
  const limit = request.frameworkSettings.limits.expandDepth ?? DEFAULT_LIMITS.expandDepth!;
  const known = expandable(definition, expandFields ?? []);
  for (const name of expand) {
    if (name.split('.').length > limit) {
      throw new ValidationError({ expand: message('expansion_too_deep', { name, limit }) });
    }
    if (!known.includes(name)) {
      throw new ValidationError({ expand: message('not_expandable', { name, known }) });
    }
    expandPath(selection, name);
  }
  const isList = fields.length > 0 && !view.$isAboutObject;
  selectFields(selection, isList ? [...fields, ...listedFields(view[CONFIG].envelope)] : fields);
  return selection;
}

/** The listed paths that this serializer can expand, and the expansions on the way to them. */
export function expandable(definition: Definition, listed: readonly string[]): string[] {
  const starts = listed.flatMap((path) =>
    path.split('.').map((_, at, steps) => steps.slice(0, at + 1).join('.')),
  );
  return [...new Set(starts)].filter((path) => expandPath(selectAll(definition), path));
}

/** Throws at an option that the view's serializer cannot serve. */
export function checkSelectionOptions(className: string, options: GenericOptions): void {
  const { serializer, sparseFields, expandFields = [] } = options;
  if (!serializer || (!sparseFields && expandFields.length === 0)) return;
  const known = expandable(selectable(className, serializer), expandFields);
  const unknown = expandFields.find((path) => !known.includes(path));
  if (unknown === undefined) return;
  throw new ImproperlyConfigured(
    `${className}.expandFields names "${unknown}", which its serializer cannot expand. ` +
      'Give that field of its "relations" a serializer as "expand".',
  );
}

function selectable(className: string, serializer: AnySerializer): Definition {
  const definition = underlyingDefinition(serializer);
  if (definition) return definition;
  throw new ImproperlyConfigured(
    `${className} offers ?fields= or ?expand=, which need a serializer from serializer() or modelSerializer().`,
  );
}

function namesIn(request: APIRequest, param: string): string[] {
  const sent = [request.queryParams[param] ?? [], listedValues(request, param)];
  const names = sent.flat().join().split(',');
  return [...new Set(names.map((name) => name.trim()).filter(Boolean))];
}
