// The base class of paginators, and what the built-in ones share: page sizes, links and envelopes.

import { ImproperlyConfigured, checkInteger } from '../../core/option-validators.js';
import { sortKey } from '../../data/query.js';
import type { AnyRow, DataSource, Query } from '../../data/source.js';
import { originalPath } from '../../http/compat/koa-mount.js';
import type { APIRequest } from '../../http/request.js';
import { type QueryValues, queryString } from '../../http/routes.js';
import { Policy, checkPolicy } from '../../policies/policy.js';
import type { JSONSchema } from '../../serializers/standard-schema.js';
import type { QueryParameter } from '../parameters.js';
import { isItemOf, partNames, singleValue } from '../query-values.js';

/** One page of a list. */
export interface Page {
  /** As the source returned them. The view's serializer is yet to show them. */
  readonly rows: readonly AnyRow[];
  /** Makes what the handler returns, once the serializer has made `results` of the rows. */
  respond(results: readonly object[]): unknown;
}

/** Cuts a list into pages. */
export abstract class BasePagination extends Policy<'pagination'> {
  readonly policyKind = 'pagination';

  /** Loads the page that the request asks for. The query's order ends with the primary key. */
  abstract paginate(request: APIRequest, source: DataSource, query: Query): Promise<Page>;

  /** The query parameters that this reads. */
  getParameters(): QueryParameter[] {
    return [];
  }

  /** The JSON Schema of a response, given that of its list of results. */
  getResponseSchema(results: JSONSchema): JSONSchema {
    return results;
  }

  /** @internal Whether ties are best broken in the direction of the last sort key. */
  get followsDirection(): boolean {
    return false;
  }

  /** @internal */
  checkConfiguration(): void {
    checkPolicy(this, ['paginate'], ['getParameters', 'getResponseSchema']);
  }
}

/** Ends an order with the primary key, so that no two rows tie and none can be lost between pages. */
export function totalOrder(
  order: readonly string[],
  key: readonly string[],
  followsDirection: boolean,
): string[] {
  const places = key.map((field) => order.findIndex((name) => sortKey(name).field === field));
  const missing = key.filter((_, at) => places[at]! < 0);
  if (missing.length === 0) return order.slice(0, Math.max(...places) + 1);
  const sign = followsDirection && order.at(-1)?.startsWith('-') ? '-' : '';
  return [...order, ...missing.map((field) => sign + field)];
}

export const DEFAULT_PAGE_SIZE = 25;
export const DEFAULT_MAX_PAGE_SIZE = 100;

export interface PageSizeOptions {
  /** 25 by default. */
  pageSize?: number;
  /** A parameter, such as `page_size`, by which a client may choose. By default it may not. */
  pageSizeParam?: string | null;
  /** The most that a client may choose. By default 100, or `pageSize` if that is more. */
  maxPageSize?: number;
}

export const PAGE_SIZE_OPTIONS = ['pageSize', 'pageSizeParam', 'maxPageSize'];

/** How many rows go on a page. */
export class PageSize {
  readonly #usual: number;
  readonly #most: number;
  readonly #param: string | null;

  constructor(owner: string, options: PageSizeOptions) {
    const { maxPageSize, pageSize = Math.min(DEFAULT_PAGE_SIZE, maxPageSize ?? Infinity) } =
      options;
    this.#usual = pageSize;
    this.#most = maxPageSize ?? Math.max(DEFAULT_MAX_PAGE_SIZE, pageSize);
    this.#param = options.pageSizeParam ?? null;
    checkInteger(owner, 'pageSize', this.#usual);
    checkInteger(owner, 'maxPageSize', this.#most);
    if (this.#usual > this.#most) {
      throw new ImproperlyConfigured(`${owner} has a "pageSize" above its "maxPageSize".`);
    }
  }

  of(request: APIRequest): number {
    return Math.min(wholeNumber(request, this.#param) || this.#usual, this.#most);
  }

  get parameters(): QueryParameter[] {
    if (this.#param === null) return [];
    const schema = { type: 'integer', minimum: 1, maximum: this.#most, default: this.#usual };
    return [{ name: this.#param, description: 'How many results go on a page.', schema }];
  }
}

/** A parameter that is all digits, capped at what a number holds exactly. Otherwise null. */
export function wholeNumber(request: APIRequest, param: string | null): number | null {
  const text = (param !== null && singleValue(request, param)) || '';
  return /^\d+$/.test(text) ? Math.min(Number(text), Number.MAX_SAFE_INTEGER) : null;
}

/** The request's own absolute URL with some parameters changed, or with null removed. */
export function linkWith(request: APIRequest, changes: QueryValues): string {
  // `page[]=2` must not outlive the `page` that replaces it.
  const replaced = Object.keys(changes).flatMap((param) =>
    partNames(request, param).filter((name) => isItemOf(param, name)),
  );
  const removed = Object.fromEntries(replaced.map((name) => [name, null]));
  const query = queryString({ ...request.queryParams, ...removed, ...changes });
  return request.absoluteUrl(originalPath(request.ctx) + query);
}

export function envelopeSchema(results: JSONSchema, hasCount: boolean): JSONSchema {
  const link = { type: ['string', 'null'], format: 'uri' };
  const count = hasCount && { count: { type: 'integer', minimum: 0 } };
  const properties = { ...count, next: link, previous: link, results };
  return { type: 'object', properties, required: Object.keys(properties) };
}
