// What the built-in paginators put around their results.

import { originalPath } from '../../http/compat/koa-mount.js';
import type { APIRequest } from '../../http/request.js';
import { type QueryValues, queryString } from '../../http/routes.js';
import type { JSONSchema } from '../../serializers/standard-schema.js';

/** The request's own absolute URL with some parameters changed, or with null removed. */
export function linkWith(request: APIRequest, changes: QueryValues): string {
  const query = queryString({ ...request.queryParams, ...changes });
  return request.absoluteUrl(originalPath(request.ctx) + query);
}

export function envelopeSchema(results: JSONSchema, hasCount: boolean): JSONSchema {
  const link = { type: ['string', 'null'], format: 'uri' };
  const count = hasCount && { count: { type: 'integer', minimum: 0 } };
  const properties = { ...count, next: link, previous: link, results };
  return { type: 'object', properties, required: Object.keys(properties) };
}
