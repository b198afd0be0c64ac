// Tells a form from JSON, and gives its values the structure that a serializer wants.

import { memoize } from '../core/memoize.js';
import { isRecord } from '../core/objects.js';
import { DEFAULT_LIMITS } from '../http/limits.js';
import { parseMediaType } from '../http/media-type.js';
import type { APIRequest } from '../http/request.js';
import { requestKey } from '../views/envelope.js';
import type { ViewConfig } from '../views/view-config.js';
import { type DeclaredField, type Definition, wireName } from './definition.js';
import { FORM_TYPES } from './form-input.js';
import { type Outline, hasStructuredNames, nestValues } from './form-names.js';
import type { SerializerContext } from './options.js';
import { Shape } from './shape.js';

const ANYTHING = Shape.of({});
const LIST = Shape.of({ type: 'array' });
const OBJECT_TYPE = new Set(['object']);

export function sendsForm(request: APIRequest): boolean {
  const type = request.get('Content-Type');
  return type !== 'application/json' && FORM_TYPES.includes(parseMediaType(type).type);
}

/** The lists and objects of a form or a query. Data with only plain names is returned as it is. */
export function structured(
  data: unknown,
  wanted: Definition | Shape,
  { request, coerce }: SerializerContext,
): unknown {
  if (!isRecord(data) || !hasStructuredNames(data)) return data;
  const config = request?.frameworkSettings as ViewConfig | undefined;
  // Queries and nested values have no envelope, and they are what asks for coercion outright.
  const isBody = config && coerce === undefined && data !== request!.queryParams;
  return nestValues(
    data,
    wanted instanceof Shape ? wanted : outlineOf(wanted),
    config?.limits ?? DEFAULT_LIMITS,
    isBody ? requestKey(config.envelope) : null,
  );
}

const outlineOf = memoize((definition: Definition): Outline => {
  const fields = new Map(definition.fields.map((each) => [wireName(definition, each.name), each]));
  // A client may send back a response, with its computed fields.
  const computed = definition.computed.map(([name]) => wireName(definition, name));
  return {
    types: OBJECT_TYPE,
    names: [...fields.keys(), ...computed],
    others: 'dropped',
    item: ANYTHING,
    member: (name) => (fields.has(name) ? fieldOutline(fields.get(name)!, definition) : ANYTHING),
  };
});

function fieldOutline({ name, nested, relation }: DeclaredField, owner: Definition): Outline {
  if (!nested && !relation) return owner.shapes.input.member(name);
  const inner = (nested ?? relation!.nesting)?.definition;
  const item = inner ? outlineOf(inner) : ANYTHING;
  if (!(nested ?? relation!.relation).many) return item;
  return { types: LIST.types, names: null, others: 'kept', item, member: () => ANYTHING };
}
