// The schemas of bodies in their envelopes. Each function mirrors one in `views/wrapping.ts`.

import { isRecord } from '../core/objects.js';
import type { JSONSchema } from '../serializers/standard-schema.js';
import { type Envelope, RESULT_FIELD, isPlaceholder, requestKey } from '../views/envelope.js';
import { isWrappedSuccess, unknownResultField } from '../views/wrapping.js';
import type { Components } from './components.js';

const NULL = { type: 'null' };
const COUNT = { type: 'integer', minimum: 0 };
const LINK = { type: ['string', 'null'], format: 'uri' };

export function wrappedRequest(envelope: Envelope | null, data: JSONSchema): JSONSchema {
  const key = requestKey(envelope);
  return key === null ? data : objectSchema({ [key]: data });
}

export function wrappedSuccess(
  envelope: Envelope | null,
  status: number,
  data: JSONSchema,
  components: Components,
): JSONSchema {
  if (!envelope || !isWrappedSuccess(status)) return data;
  const inner = envelope.name || envelope.list ? wrappedData(envelope, data, components) : data;
  return templateSchema(envelope.response ?? '$data', (name) =>
    name === '$data' ? inner : constant(status),
  );
}

function wrappedData(envelope: Envelope, data: JSONSchema, components: Components): JSONSchema {
  const { name, list } = envelope;
  const schema = components.resolve(data);
  const record = name ? objectSchema({ [name]: data }) : data;
  const listOf = (page: Readonly<Record<string, unknown>>, plain: JSONSchema): JSONSchema =>
    list
      ? templateSchema(list, (placeholder) =>
          placeholder.startsWith(RESULT_FIELD)
            ? fieldOfEach(page.results, placeholder.slice(RESULT_FIELD.length), components)
            : (page[placeholder.slice(1)] ?? NULL),
        )
      : plain;

  if (schema.type === 'array') {
    return listOf({ results: data, count: COUNT, next: NULL, previous: NULL }, data);
  }
  if (isPageSchema(schema, components)) return listOf(schema.properties!, data);

  const choices = (schema.oneOf ?? schema.anyOf) as JSONSchema[] | undefined;
  const isList = (each: JSONSchema): boolean => components.resolve(each).type === 'array';
  if (choices?.some(isList)) {
    return { anyOf: choices.map((each) => wrappedData(envelope, each, components)) };
  }
  if (Object.keys(schema).length > 0 || !name) return record;

  // An output that is not declared may be a record, a list or a page.
  const results = { type: 'array', items: {} };
  const page = { results, count: { anyOf: [COUNT, NULL] }, next: LINK, previous: LINK };
  return { anyOf: [record, listOf(page, { anyOf: [results, objectSchema({ results })] })] };
}

function isPageSchema({ properties = {} }: JSONSchema, components: Components): boolean {
  const hasLinks = 'next' in properties && 'previous' in properties;
  return hasLinks && components.resolve(properties.results).type === 'array';
}

function fieldOfEach(results: unknown, field: string, components: Components): JSONSchema {
  const { properties } = components.resolve(components.resolve(results).items);
  if (properties && !Object.hasOwn(properties, field)) throw unknownResultField(field);
  return { type: 'array', items: properties?.[field] ?? {} };
}

/** The schema of what a template makes, given that of each placeholder. */
export function templateSchema(
  template: unknown,
  schemaOf: (placeholder: string) => unknown,
): JSONSchema {
  if (isPlaceholder(template)) return schemaOf(template) as JSONSchema;
  if (Array.isArray(template)) {
    const prefixItems = template.map((each) => templateSchema(each, schemaOf));
    const { length } = template;
    return {
      type: 'array',
      ...(length > 0 && { prefixItems }),
      minItems: length,
      maxItems: length,
    };
  }
  if (!isRecord(template)) return constant(template);
  const members = Object.entries(template);
  return objectSchema(
    Object.fromEntries(members.map(([key, each]) => [key, templateSchema(each, schemaOf)])),
  );
}

export function constant(value: unknown): JSONSchema {
  if (value === null) return NULL;
  return { type: Number.isInteger(value) ? 'integer' : typeof value, const: value };
}

function objectSchema(properties: Record<string, JSONSchema>): JSONSchema {
  return { type: 'object', properties, required: Object.keys(properties) };
}
