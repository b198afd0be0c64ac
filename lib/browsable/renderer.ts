// The renderer, and the headers that keep its page private and let it run only its own script.

import { createHash } from 'node:crypto';
import type { Context } from 'koa';
import { ImproperlyConfigured, checkFunction, checkOptions } from '../core/option-validators.js';
import { BaseRenderer, type RenderContext } from '../policies/renderers.js';
import type { APIView } from '../views/api-view.js';
import { SCRIPT, STYLE } from './assets/embedded.js';
import { type PageOptions, page } from './page.js';

const SCRIPT_HASH = hashSource(SCRIPT);
const STYLE_HASH = hashSource(STYLE);

const OWN_DIRECTIVES = [
  "default-src 'none'",
  `script-src ${SCRIPT_HASH}`,
  `style-src ${STYLE_HASH}`,
  'img-src data:',
  "connect-src 'self'",
  "form-action 'self'",
  "base-uri 'none'",
];

/** The directives of an app's policy that are not about what a page loads, and so still hold. */
const PRESERVED_DIRECTIVES =
  /^(frame-ancestors|sandbox|report-uri|report-to|upgrade-insecure-requests)(\s|$)/i;

/** Headers that describe the handler's data, and do not apply to the page that shows it. */
const REPRESENTATION_HEADERS = ['Content-Disposition', 'ETag', 'Expires', 'Last-Modified'];

function setPageHeaders(ctx: Context): void {
  const existing = String(ctx.res.getHeader('Content-Security-Policy') ?? '');
  for (const name of REPRESENTATION_HEADERS) ctx.remove(name);
  ctx.set({
    'Content-Type': 'text/html; charset=utf-8',
    'Content-Security-Policy': mergePolicy(existing),
    // The page names its user and holds their CSRF token, even where the data is public.
    'Cache-Control': 'no-store',
    'X-Content-Type-Options': 'nosniff',
  });
}

/** A browser enforces every policy that it is sent, so the app's cannot simply stay beside ours. */
function mergePolicy(existing: string): string {
  const [first = [], ...others] = existing.split(',').map((policy) =>
    policy
      .split(';')
      .map((directive) => directive.trim())
      .filter((directive) => PRESERVED_DIRECTIVES.test(directive)),
  );
  const hasFrameAncestors = [first, ...others]
    .flat()
    .some((each) => /^frame-ancestors/i.test(each));
  const own = [
    ...OWN_DIRECTIVES,
    ...(hasFrameAncestors ? [] : ["frame-ancestors 'none'"]),
    ...first,
  ];
  return [own, ...others]
    .filter((directives) => directives.length > 0)
    .map((directives) => directives.join('; '))
    .join(', ');
}

function hashSource(text: string): string {
  return `'sha256-${createHash('sha256').update(text).digest('base64')}'`;
}

/** The options of `new BrowsableAPIRenderer()`. */
export type BrowsableAPIOptions = PageOptions;

/**
 * Renders an HTML page that shows the response, with forms for what the user may do.
 * List it after `JSONRenderer`, so that a client that accepts anything still gets JSON.
 *
 * @example
 * restFramework({ renderers: [JSONRenderer, new BrowsableAPIRenderer({ title: 'Bookshop' })] });
 */
export class BrowsableAPIRenderer extends BaseRenderer {
  /** The `script-src` that the page needs of a Content-Security-Policy that is set after it. */
  static readonly scriptHash: string = SCRIPT_HASH;
  /** The same for `style-src`. */
  static readonly styleHash: string = STYLE_HASH;

  readonly mediaType: string = 'text/html';
  readonly format: string = 'api';
  readonly #options: BrowsableAPIOptions;

  constructor(options: BrowsableAPIOptions = {}) {
    super();
    const owner = new.target.name;
    checkOptions(owner, options, ['title', 'loginRoute', 'logoutRoute', 'userLabel']);
    for (const name of ['title', 'loginRoute', 'logoutRoute'] as const) {
      if (typeof (options[name] ?? '') === 'string') continue;
      throw new ImproperlyConfigured(`${owner} needs a string as its "${name}" option.`);
    }
    if (options.userLabel !== undefined) checkFunction(owner, 'userLabel', options.userLabel);
    this.#options = { ...options };
  }

  async render(data: unknown, { response, view, unwrapped }: RenderContext): Promise<string> {
    const sent = { ...response, data };
    const { html } = await page(view as APIView, unwrapped ?? sent, sent, this.#options);
    return html;
  }

  /** @internal */
  override finishHeaders({ request }: RenderContext): void {
    setPageHeaders(request.ctx);
  }
}
