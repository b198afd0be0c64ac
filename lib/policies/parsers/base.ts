import type { Awaitable } from '../../core/awaitable.js';
import type { RequestBody } from '../../http/body/request-body.js';
import { fit } from '../../http/media-type.js';
import type { APIRequest } from '../../http/request.js';
import { Policy, checkPolicy } from '../policy.js';

/**
 * Reads bodies of one media type.
 *
 * @example
 * class LinesParser extends BaseParser {
 *   mediaType = 'text/plain';
 *   async parse(body: RequestBody) {
 *     return (await body.text()).split('\n');
 *   }
 * }
 */
export abstract class BaseParser extends Policy<'parser'> {
  readonly policyKind = 'parser';
  /** A type, or a range such as `text/*`. */
  abstract readonly mediaType: string;

  /** Returns `request.data`, or throws a ParseError. It is not called for an empty body. */
  abstract parse(body: RequestBody, request: APIRequest): Awaitable<unknown>;

  /** Whether this parser reads a type, which is given in lower case and without parameters. */
  handles(type: string): boolean {
    return fit(this.mediaType.toLowerCase(), type) > 0;
  }

  /** @internal */
  checkConfiguration(): void {
    checkPolicy(this, ['mediaType', 'parse'], ['handles']);
  }
}
