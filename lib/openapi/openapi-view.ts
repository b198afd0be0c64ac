import { createHash } from 'node:crypto';
import { memoize } from '../core/memoize.js';
import { mountPrefix } from '../http/compat/koa-mount.js';
import { type RouteTable, routersOn, servingRouter } from '../http/compat/koa-router.js';
import { basePath } from '../http/origin.js';
import type { APIRequest } from '../http/request.js';
import { APIResponse } from '../http/response.js';
import { CONFIG } from '../views/as-view.js';
import type { ViewKind } from '../views/declaration.js';
import { VIEW_VALIDATORS } from '../views/option-validators.js';
import type { ViewOptions } from '../views/options.js';
import { settingsOutside } from '../views/rest-framework.js';
import { DescribingView } from './describing-view.js';
import { DOCUMENT_VALIDATORS, type OpenAPIOptions, writeDocument } from './document.js';
import { routeOperations } from './route-operations.js';
import { routesOfApp, routesOfRouter } from './routes.js';

interface CachedDocument {
  readonly json: string;
  readonly etag: string;
}

/** With no `allowedVersions`, a client can make up as many versions as it likes. */
const MAX_CACHED = 32;

/** By a view's configuration, then by the app or router described, then by prefix and version. */
const caches = memoize((_config: object) =>
  memoize((_described: object) => new Map<string, Promise<CachedDocument>>()),
);

/**
 * Serves the OpenAPI document of the request's version. Each is generated once, on first use.
 *
 * @example
 * router.all('openapi', '/openapi.json', OpenAPIView.asView({ info: { title: 'Bookshop' } }));
 */
export class OpenAPIView extends DescribingView {
  static override viewName: ViewOptions['viewName'] = 'OpenAPI';
  static override description: ViewOptions['description'] = 'Describes this API in OpenAPI 3.1.';
  /** OpenAPI's Info Object. */
  declare static info: OpenAPIOptions['info'];
  /** OpenAPI's Server Objects. By default the origin that the document was fetched from. */
  declare static servers: OpenAPIOptions['servers'];
  /** @internal */
  static override $kind: ViewKind = {
    ...DescribingView.$kind,
    validators: { ...VIEW_VALIDATORS, ...DOCUMENT_VALIDATORS },
  };

  async get(request: APIRequest): Promise<APIResponse> {
    const { json, etag } = await this.#cached(request);
    const headers = { ETag: etag, 'Cache-Control': 'no-cache' };
    if (request.get('If-None-Match').includes(etag)) {
      return new APIResponse(undefined, { status: 304, headers });
    }
    const type = 'application/json; charset=utf-8';
    return new APIResponse(json, { headers: { ...headers, 'Content-Type': type } });
  }

  #cached({ ctx, version }: APIRequest): Promise<CachedDocument> {
    // koa-mount hides what it holds from the app, so within one only our own router can be seen.
    const router = servingRouter(ctx);
    const mounted = router && routersOn(ctx.app).includes(router) ? undefined : router;
    const prefix = mounted ? mountPrefix(ctx) : '';

    const cache = caches(this[CONFIG])(mounted ?? ctx.app);
    const key = JSON.stringify([prefix, version]);
    let document = cache.get(key);
    if (!document) {
      if (cache.size === MAX_CACHED) cache.clear();
      cache.set(key, (document = this.#write(mounted, prefix)));
      document.catch(() => cache.delete(key));
    }
    return document;
  }

  async #write(mounted: RouteTable | undefined, prefix: string): Promise<CachedDocument> {
    const { ctx, version } = this.request;
    const routes = mounted
      ? routesOfRouter(mounted, settingsOutside(ctx, mounted))
      : routesOfApp(ctx.app);

    // A relative URL needs no Host header, and is right on a version's own host too.
    const { baseUrl } = this[CONFIG];
    const url = basePath(baseUrl) + prefix || '/';
    const { info, servers = [{ url }] } = this[CONFIG] as OpenAPIOptions;

    const json = await writeDocument(routeOperations(ctx.app, routes, version), { info, servers });
    return { json, etag: `"${createHash('sha256').update(json).digest('base64url')}"` };
  }
}
