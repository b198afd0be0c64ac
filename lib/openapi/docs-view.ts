import { markup } from '../browsable/markup.js';
import { message } from '../core/messages.js';
import { text } from '../core/option-validators.js';
import { lastValue } from '../http/body/form-values.js';
import { NotFound } from '../http/exceptions.js';
import type { APIRequest } from '../http/request.js';
import { APIResponse } from '../http/response.js';
import { queryString } from '../http/routes.js';
import { CSRF_HEADER, getCsrfToken } from '../policies/authentication/csrf.js';
import { SessionAuthentication } from '../policies/authentication/session.js';
import { CONFIG } from '../views/as-view.js';
import type { ViewKind } from '../views/declaration.js';
import { VIEW_VALIDATORS } from '../views/option-validators.js';
import type { ViewOptions } from '../views/options.js';
import { DescribingView } from './describing-view.js';
import { docsAssets } from './docs-assets.js';
import { acceptSuffix } from './versions.js';

const CONTENT_SECURITY_POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self' data: blob:",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
].join('; ');

/**
 * A page that shows the OpenAPI document in Swagger UI, which must be installed as
 * `swagger-ui-dist`. It serves its own scripts and styles, on the same route.
 *
 * @example
 * router.all('openapi', '/openapi.json', OpenAPIView.asView());
 * router.all('/docs', DocsView.asView({ viewName: 'Bookshop API' }));
 */
export class DocsView extends DescribingView {
  /** The title of the page. */
  static override viewName: ViewOptions['viewName'] = 'API docs';
  static override description: ViewOptions['description'] = 'The reference of this API.';
  /** The name of the route of the `OpenAPIView`. */
  static documentRoute: string = 'openapi';
  /** For a bundle: a folder with `swagger-ui-bundle.js` and `swagger-ui.css` from that package. */
  declare static assetsDir: string | undefined;
  /** @internal */
  static override $kind: ViewKind = {
    ...DescribingView.$kind,
    validators: { ...VIEW_VALIDATORS, documentRoute: text, assetsDir: text },
    // Loads the assets, so that a missing package is reported at start-up.
    check: (View: typeof DocsView) => docsAssets(View.assetsDir),
  };

  get(request: APIRequest): APIResponse {
    const name = lastValue(request.queryParams, 'asset');
    if (name === undefined) {
      // The page may hold a CSRF token.
      return respond(this.#page(request), 'text/html; charset=utf-8', 'no-store');
    }
    const asset = docsAssets((this.constructor as typeof DocsView).assetsDir).get(name);
    if (!asset) throw new NotFound(message('unknown_asset', { name }));
    return respond(asset.bytes, asset.type, 'private, max-age=31536000, immutable');
  }

  #page(request: APIRequest): string {
    const { documentRoute, assetsDir } = this.constructor as typeof DocsView;
    // Without its origin: the page may fetch from no other than its own, whatever `baseUrl` says.
    const { pathname, search } = new URL(
      request.reverse(documentRoute, request.params, this.versionQuery),
    );
    const hasSession = request.successfulAuthenticator instanceof SessionAuthentication;
    const suffix = acceptSuffix({ scheme: this[CONFIG].versioning, version: request.version });
    const link = (asset: string): string =>
      queryString({
        ...this.versionQuery,
        asset,
        digest: docsAssets(assetsDir).get(asset)!.digest,
      });

    return markup`<!doctype html>
<html lang="en">
  <head>
    <meta charset="utf-8">
    <meta name="viewport" content="width=device-width, initial-scale=1">
    <title>${this.viewName}</title>
    <link rel="icon" href="data:,">
    <link rel="stylesheet" href="${link('swagger-ui.css')}">
    <link rel="stylesheet" href="${link('page.css')}">
    <script defer src="${link('swagger-ui.js')}"></script>
    <script defer src="${link('start.js')}"></script>
  </head>
  <body>
    <div id="docs"
      data-document-url="${pathname + search}"
      data-csrf-header="${CSRF_HEADER}"
      data-csrf-token="${hasSession ? getCsrfToken(request) : ''}"
      data-accept-suffix="${suffix}"></div>
    <noscript>This page needs JavaScript. The <a href="${pathname + search}">document</a> does not.</noscript>
  </body>
</html>
`.html;
  }
}

function respond(body: string | Buffer, type: string, caching: string): APIResponse {
  const headers = {
    'Content-Type': type,
    'Cache-Control': caching,
    'Content-Security-Policy': CONTENT_SECURITY_POLICY,
    'X-Content-Type-Options': 'nosniff',
  };
  return new APIResponse(body, { headers });
}
