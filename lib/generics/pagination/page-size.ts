import { ImproperlyConfigured, checkInteger } from '../../core/option-validators.js';
import { lastValue } from '../../http/body/form-values.js';
import type { APIRequest } from '../../http/request.js';
import type { QueryParameter } from '../parameters.js';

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
  const text = (param !== null && lastValue(request.queryParams, param)) || '';
  return /^\d+$/.test(text) ? Math.min(Number(text), Number.MAX_SAFE_INTEGER) : null;
}
