// The two paginators that count the whole list.

import { message } from '../../core/messages.js';
import { ImproperlyConfigured, checkInteger, checkOptions } from '../../core/option-validators.js';
import { countWithSlice } from '../../data/prefetch.js';
import type { DataSource, Query } from '../../data/source.js';
import { NotFound } from '../../http/exceptions.js';
import type { APIRequest } from '../../http/request.js';
import type { JSONSchema } from '../../serializers/standard-schema.js';
import type { QueryParameter } from '../parameters.js';
import { singleValue } from '../query-values.js';
import {
  BasePagination,
  DEFAULT_MAX_PAGE_SIZE,
  DEFAULT_PAGE_SIZE,
  PAGE_SIZE_OPTIONS,
  type Page,
  PageSize,
  type PageSizeOptions,
  envelopeSchema,
  linkWith,
  wholeNumber,
} from './base.js';

/** What `new PageNumberPagination()` takes. */
export interface PageNumberPaginationOptions extends PageSizeOptions {
  /** `page` by default. */
  pageParam?: string;
}

/** `?page=3`, or `?page=last`. Answers `{ count, next, previous, results }`. */
export class PageNumberPagination extends BasePagination {
  readonly #size: PageSize;
  readonly #param: string;

  constructor(options: PageNumberPaginationOptions = {}) {
    super();
    checkOptions(new.target.name, options, [...PAGE_SIZE_OPTIONS, 'pageParam']);
    this.#size = new PageSize(new.target.name, options);
    this.#param = options.pageParam ?? 'page';
  }

  async paginate(request: APIRequest, source: DataSource, query: Query): Promise<Page> {
    const limit = this.#size.of(request);
    const asked = singleValue(request, this.#param) || '';
    const number = asked === '' ? 1 : wholeNumber(request, this.#param);
    const { count, rows: found } = number
      ? await countWithSlice(source, query, (number - 1) * limit, limit)
      : { count: await source.count(query) };
    const last = Math.max(1, Math.ceil(count / limit));
    const page = asked === 'last' ? last : number;
    if (!page || page > last) {
      throw new NotFound(message('invalid_page', { page: asked, last }));
    }

    const link = (to: number): string => linkWith(request, { [this.#param]: to > 1 ? to : null });
    const next = page < last ? link(page + 1) : null;
    const previous = page > 1 ? link(page - 1) : null;
    const rows = found ?? (await source.find({ ...query, offset: (page - 1) * limit, limit }));
    return { rows, respond: (results) => ({ count, next, previous, results }) };
  }

  override getParameters(): QueryParameter[] {
    const schema = { type: 'integer', minimum: 1, default: 1 };
    return [{ name: this.#param, description: 'Which page.', schema }, ...this.#size.parameters];
  }

  override getResponseSchema(results: JSONSchema): JSONSchema {
    return envelopeSchema(results, true);
  }
}

/** What `new LimitOffsetPagination()` takes. */
export interface LimitOffsetPaginationOptions {
  /** 25 by default. With null, a request that sends no limit gets the whole list, unwrapped. */
  defaultLimit?: number | null;
  /** By default 100, or `defaultLimit` if that is more. Null lets a client ask for any number. */
  maxLimit?: number | null;
  /** `limit` by default. */
  limitParam?: string;
  /** `offset` by default. */
  offsetParam?: string;
}

/** `?limit=10&offset=30`. Answers `{ count, next, previous, results }`. */
export class LimitOffsetPagination extends BasePagination {
  readonly #usual: number | null;
  readonly #most: number | null;
  readonly #limitParam: string;
  readonly #offsetParam: string;

  constructor(options: LimitOffsetPaginationOptions = {}) {
    super();
    checkOptions(new.target.name, options, [
      'defaultLimit',
      'maxLimit',
      'limitParam',
      'offsetParam',
    ]);
    const { defaultLimit = DEFAULT_PAGE_SIZE } = options;
    const { maxLimit = Math.max(DEFAULT_MAX_PAGE_SIZE, defaultLimit ?? 0) } = options;
    if (defaultLimit !== null) checkInteger(new.target.name, 'defaultLimit', defaultLimit);
    if (maxLimit !== null) checkInteger(new.target.name, 'maxLimit', maxLimit);
    if ((options.defaultLimit ?? 0) > (maxLimit ?? Infinity)) {
      throw new ImproperlyConfigured(
        `${new.target.name} has a "defaultLimit" above its "maxLimit".`,
      );
    }
    this.#usual = defaultLimit && Math.min(defaultLimit, maxLimit ?? Infinity);
    this.#most = maxLimit;
    this.#limitParam = options.limitParam ?? 'limit';
    this.#offsetParam = options.offsetParam ?? 'offset';
  }

  async paginate(request: APIRequest, source: DataSource, query: Query): Promise<Page> {
    const asked = wholeNumber(request, this.#limitParam) || this.#usual;
    if (asked === null) return { rows: await source.find(query), respond: (results) => results };

    const limit = Math.min(asked, this.#most ?? Infinity);
    const offset = wholeNumber(request, this.#offsetParam) ?? 0;
    const { count, rows: found } = await countWithSlice(source, query, offset, limit);
    const link = (to: number): string =>
      linkWith(request, { [this.#limitParam]: limit, [this.#offsetParam]: to > 0 ? to : null });
    const next = offset + limit < count ? link(offset + limit) : null;
    const previous = offset > 0 ? link(offset - limit) : null;
    const rows = found ?? (offset < count ? await source.find({ ...query, offset, limit }) : []);
    return { rows, respond: (results) => ({ count, next, previous, results }) };
  }

  override getParameters(): QueryParameter[] {
    const bounds = {
      ...(this.#most && { maximum: this.#most }),
      ...(this.#usual && { default: this.#usual }),
    };
    return [
      {
        name: this.#limitParam,
        description: 'How many results to give.',
        schema: { type: 'integer', minimum: 1, ...bounds },
      },
      {
        name: this.#offsetParam,
        description: 'How many results to skip.',
        schema: { type: 'integer', minimum: 0, default: 0 },
      },
    ];
  }

  override getResponseSchema(results: JSONSchema): JSONSchema {
    const envelope = envelopeSchema(results, true);
    return this.#usual === null ? { oneOf: [envelope, results] } : envelope;
  }
}
