import type { Awaitable } from '../core/awaitable.js';
import { message } from '../core/messages.js';
import { lastValue } from '../http/body/form-values.js';
import { matchedPattern } from '../http/compat/koa-router.js';
import { EVENT_STREAM, acceptsEvents } from '../http/events.js';
import { NotAcceptable, NotFound, ParseError } from '../http/exceptions.js';
import {
  type AcceptEntry,
  fit,
  formatMediaType,
  parseAccept,
  parseMediaType,
} from '../http/media-type.js';
import { parameterBeforeSuffix } from '../http/path-builder.js';
import type { APIRequest } from '../http/request.js';
import type { BaseParser } from './parsers.js';
import { Policy, checkPolicy } from './policy.js';
import type { BaseRenderer } from './renderers.js';

/** The outcome of negotiation: `request.acceptedRenderer` and `request.acceptedMediaType`. */
export interface RendererChoice {
  readonly renderer: BaseRenderer;
  readonly mediaType: string;
}

/** Chooses how a response is written, and how a body is read. */
export abstract class BaseContentNegotiation extends Policy<'negotiation'> {
  readonly policyKind = 'negotiation';

  /** `suffix` is the format at the end of the path, if any. Throws if no renderer is acceptable. */
  abstract selectRenderer(
    request: APIRequest,
    renderers: readonly BaseRenderer[],
    suffix: string | null,
  ): Awaitable<RendererChoice>;

  /** The first parser that handles the body's type. Returning none makes the request a 415. */
  selectParser(
    _request: APIRequest,
    parsers: readonly BaseParser[],
    type: string,
  ): Awaitable<BaseParser | undefined> {
    return parsers.find((parser) => parser.handles(type));
  }

  /** @internal */
  checkConfiguration(): void {
    checkPolicy(this, ['selectRenderer'], ['selectParser']);
  }
}

const MAX_CACHED_HEADERS = 128;
const MAX_CACHED_HEADER_LENGTH = 256;

/** Narrows the renderers by the suffix or `?format=`, then chooses among them by Accept. */
export class DefaultContentNegotiation extends BaseContentNegotiation {
  // Clients send few different Accept headers, so most requests need not parse theirs.
  readonly #choices = new WeakMap<readonly BaseRenderer[], Map<string, Negotiated>>();

  selectRenderer(
    request: APIRequest,
    renderers: readonly BaseRenderer[],
    suffix: string | null,
  ): Awaitable<RendererChoice> {
    const requested = lastValue(request.queryParams, 'format');
    const format = suffix ?? requested;
    const accept = request.ctx.req.headers.accept ?? '';
    const candidates = format ? withFormat(renderers, format) : renderers;
    const { choice, entries } = format
      ? negotiate(candidates, accept)
      : this.#negotiateCached(candidates, accept);

    const maxEntries = request.frameworkSettings.limits.acceptEntries;
    if (entries > maxEntries) {
      throw new ParseError(message('too_many_accept_entries', { limit: maxEntries }));
    }
    if (choice) return choice;
    // Only the handler knows whether it sends events. The renderer is for its errors.
    if (!format && candidates[0] && acceptsEvents(accept)) {
      return { renderer: candidates[0], mediaType: EVENT_STREAM };
    }
    const offered = candidates.map(({ mediaType }) => mediaType);
    throw new NotAcceptable(message('no_acceptable_type', { offered }));
  }

  #negotiateCached(renderers: readonly BaseRenderer[], accept: string): Negotiated {
    let choices = this.#choices.get(renderers);
    if (!choices) this.#choices.set(renderers, (choices = new Map<string, Negotiated>()));

    let negotiated = choices.get(accept);
    if (!negotiated) {
      negotiated = negotiate(renderers, accept);
      if (choices.size === MAX_CACHED_HEADERS) choices.clear();
      if (accept.length <= MAX_CACHED_HEADER_LENGTH) choices.set(accept, negotiated);
    }
    return negotiated;
  }
}

interface Negotiated {
  readonly choice: RendererChoice | null;
  readonly entries: number;
}

function withFormat(renderers: readonly BaseRenderer[], format: string): BaseRenderer[] {
  const matching = renderers.filter((renderer) => renderer.format === format);
  if (matching.length > 0) return matching;
  const known = renderers.map((renderer) => renderer.format);
  throw new NotFound(message('unknown_format', { format, known }));
}

/** Prefers the highest q-value, then the closest fit, then the renderer that is listed first. */
function negotiate(renderers: readonly BaseRenderer[], accept: string): Negotiated {
  const entries = parseAccept(accept);
  const [best] = renderers
    .flatMap((renderer) => {
      const { type } = parseMediaType(renderer.mediaType);
      const match = closestEntry(entries, type);
      return match && match.quality > 0 ? [{ ...match, renderer, type }] : [];
    })
    .sort((a, b) => b.quality - a.quality || b.closeness - a.closeness);
  if (!best) return { choice: null, entries: entries.length };

  const mediaType = formatMediaType(best);
  return { choice: { renderer: best.renderer, mediaType }, entries: entries.length };
}

/** The parameters of the request's Accept entry that best matches a type, if it has any. */
export function acceptParameters(
  request: APIRequest,
  type: string,
): AcceptEntry['parameters'] | undefined {
  const accept = request.get('Accept');
  return accept.includes('=') ? closestEntry(parseAccept(accept), type)?.parameters : undefined;
}

/** The most specific entry for a type: `text/plain;q=0` excludes it whatever a wildcard says. */
function closestEntry(
  entries: readonly AcceptEntry[],
  type: string,
): (AcceptEntry & { closeness: number }) | undefined {
  return entries
    .map((entry) => ({ ...entry, closeness: fit(entry.type, type) }))
    .filter(({ closeness }) => closeness > 0)
    .sort((a, b) => b.closeness - a.closeness || b.quality - a.quality)[0];
}

/**
 * Takes the suffix of a route such as `/books/:id{.:format}` out of the parameters. The router
 * splits at any last dot, so a suffix that no renderer knows goes back to the parameter before it.
 */
export function takeFormatSuffix(
  request: APIRequest,
  renderers: readonly BaseRenderer[],
): string | null {
  if (request.params.format === undefined) return null;
  const before = parameterBeforeSuffix(matchedPattern(request.ctx));
  if (before === null) return null;

  const { format, ...params } = request.params;
  request.params = params;
  if (params[before] === undefined) return format;
  if (renderers.some((renderer) => renderer.format === format)) return format;
  params[before] += `.${format}`;
  return null;
}
