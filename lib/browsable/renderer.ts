import { ImproperlyConfigured, checkFunction, checkOptions } from '../core/option-validators.js';
import { BaseRenderer, type RenderContext } from '../policies/renderers.js';
import type { APIView } from '../views/api-view.js';
import { SCRIPT_HASH, STYLE_HASH, setPageHeaders } from './page-headers.js';
import { type PageOptions, page } from './page.js';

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

  async render(data: unknown, { response, view }: RenderContext): Promise<string> {
    const { html } = await page(view as APIView, { ...response, data }, this.#options);
    return html;
  }

  /** @internal */
  override finishHeaders({ request }: RenderContext): void {
    setPageHeaders(request.ctx);
  }
}
