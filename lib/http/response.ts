import { ImproperlyConfigured, checkOptions } from '../core/option-validators.js';

/** Header values by name. A list is sent as several lines. */
export type ResponseHeaders = Record<string, string | string[]>;

/** The status and headers of an `APIResponse`. */
export interface APIResponseOptions {
  /** 200 by default, or 204 when there is no data. */
  status?: number;
  /** `Vary`, `Link` and `Set-Cookie` add to what is already there; other headers replace it. */
  headers?: ResponseHeaders;
}

const OPTIONS = ['status', 'headers'];

/**
 * Data that is yet to be rendered, with a status and headers.
 *
 * @example
 * return new APIResponse(order, { status: 201, headers: { Location: url } });
 */
export class APIResponse<Data = unknown> {
  /** What the renderer is given. Bytes and streams are sent as they are, and undefined is no body. */
  data: Data;
  status: number;
  headers: ResponseHeaders;

  constructor(data?: Data, options?: APIResponseOptions) {
    if (options !== undefined) checkOptions('APIResponse', options, OPTIONS);
    if (Symbol.iterator in Object(options?.headers)) {
      throw new ImproperlyConfigured(
        'APIResponse takes its headers as a plain object. Write Object.fromEntries(headers).',
      );
    }
    this.data = data as Data;
    this.status = options?.status ?? (data === undefined ? 204 : 200);
    this.headers = { ...options?.headers };
  }
}
