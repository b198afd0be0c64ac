import type { Awaitable } from '../../core/awaitable.js';
import { message } from '../../core/messages.js';
import { ImproperlyConfigured } from '../../core/option-validators.js';
import { UnsupportedMediaType } from '../exceptions.js';
import type { APIRequest } from '../request.js';
import { adoptHostBody, preferHostBytes } from './host-body.js';
import { type RequestBody, isEmptyStream } from './request-body.js';
import { checkConnected } from './stream.js';
import { adoptFiles } from './uploads.js';

/** What body reading knows of a `BaseParser`. */
interface Parser {
  readonly mediaType: string;
  handles(type: string): boolean;
  parse(body: RequestBody, request: APIRequest): unknown;
}

/** What it knows of a `BaseContentNegotiation`. */
interface Negotiation {
  selectParser(
    request: APIRequest,
    parsers: readonly Parser[],
    type: string,
  ): Awaitable<Parser | null | undefined>;
}

/** Returns a body's data: from the parser that negotiation picks, or from middleware upstream. */
export async function readBody(
  request: APIRequest,
  body: RequestBody,
  parsers: readonly Parser[],
  negotiation: Negotiation | null,
): Promise<unknown> {
  if (parsers.length === 0) return {};

  const { req, mediaType } = body;
  checkConnected(req);
  const isConsumed = req.readableDidRead || req.readableEnded;
  if (req.headers['content-length'] === undefined) {
    const isEmpty = isConsumed ? !req.readableDidRead : await isEmptyStream(req);
    if (isEmpty) {
      body.raw = Buffer.alloc(0);
      return {};
    }
  }

  const parser = negotiation
    ? await negotiation.selectParser(request, parsers, mediaType.type)
    : parsers.find((each) => each.handles(mediaType.type));
  if (!parser) {
    const type = request.get('Content-Type');
    const known = parsers.map((each) => each.mediaType);
    throw new UnsupportedMediaType(
      type
        ? message('unsupported_content_type', { type, known })
        : message('missing_content_type', { known }),
    );
  }
  if (!isConsumed) {
    preferHostBytes(body);
    return parser.parse(body, request);
  }
  const upstream = request.ctx.request as Upstream;
  if (upstream.body !== undefined) return reuseUpstream(upstream, body);
  if (adoptHostBody(body)) return parser.parse(body, request);
  throw new ImproperlyConfigured(
    'Middleware before the view has read the request stream and left no ctx.request.body. ' +
      'Leave the stream to the view, or put its bytes in req.rawBody.',
  );
}

/** What a body parser for Koa leaves on `ctx.request`. */
interface Upstream {
  body?: unknown;
  files?: unknown;
  rawBody?: unknown;
}

function reuseUpstream(upstream: Upstream, body: RequestBody): unknown {
  const { rawBody } = upstream;
  if (typeof rawBody === 'string' || Buffer.isBuffer(rawBody)) body.raw = Buffer.from(rawBody);
  body.files = adoptFiles(upstream.files);
  return upstream.body;
}
