import type { Awaitable } from '../core/awaitable.js';
import { ImproperlyConfigured } from '../core/option-validators.js';
import { isItems } from '../http/iterables.js';
import { parseMediaType } from '../http/media-type.js';
import type { APIRequest } from '../http/request.js';
import type { APIResponse } from '../http/response.js';
import type { ViewInfo } from '../http/view-info.js';
import { Policy, checkPolicy } from './policy.js';

/** What a renderer may need besides the data. */
export interface RenderContext {
  readonly request: APIRequest;
  readonly response: APIResponse;
  readonly view: ViewInfo;
  /** @internal The response before it was put in an envelope, if it was. */
  readonly unwrapped?: APIResponse;
}

/** Writes a response's data, errors included, in one media type. */
export abstract class BaseRenderer extends Policy<'renderer'> {
  readonly policyKind = 'renderer';
  /** What Accept is matched against, and what is sent as Content-Type. */
  abstract readonly mediaType: string;
  /** The word that chooses this renderer in `?format=` or a suffix. */
  abstract readonly format: string;

  /** Text is sent as UTF-8, and bytes as they are. */
  abstract render(data: unknown, context: RenderContext): Awaitable<string | Buffer>;

  /** @internal Sets the final headers, after those of the response itself. */
  finishHeaders?(context: RenderContext): void;

  /** @internal */
  checkConfiguration(): void {
    checkPolicy(this, ['mediaType', 'format', 'render']);
    const owner = this.constructor.name;
    const type = typeof this.mediaType === 'string' ? parseMediaType(this.mediaType).type : '';
    if (type === '' || type.includes('*')) {
      throw new ImproperlyConfigured(
        `${owner} needs one type, such as "text/csv", as "mediaType".`,
      );
    }
    if (typeof this.format !== 'string' || this.format === '') {
      throw new ImproperlyConfigured(`${owner} needs a word, such as "csv", as "format".`);
    }
  }
}

/** Writes JSON. A `bigint` becomes a string, which no client will round. */
export class JSONRenderer extends BaseRenderer {
  readonly mediaType: string = 'application/json';
  readonly format: string = 'json';

  render(data: unknown, _context: RenderContext): Awaitable<string | Buffer> {
    if (!isItems(data)) return toJSON(data);
    throw new ImproperlyConfigured(
      `${this.constructor.name} cannot render an iterable. Return an array, or set ctx.type to stream it.`,
    );
  }
}

/** Writes any data as JSON text. */
export function toJSON(data: unknown): string {
  try {
    return JSON.stringify(data) ?? 'null';
  } catch {
    // A replacer makes every value several times slower, so only data that needs one gets it.
    return JSON.stringify(data, (_, value: unknown) =>
      typeof value === 'bigint' ? String(value) : value,
    );
  }
}
