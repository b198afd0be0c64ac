import { createHash } from 'node:crypto';
import { memoize } from '../core/memoize.js';
import type { ValidOptions, Validators } from '../core/option-validators.js';
import { mountPrefix } from '../http/compat/koa-mount.js';
import { basePath } from '../http/origin.js';
import type { APIRequest } from '../http/request.js';
import { APIResponse } from '../http/response.js';
import { type RouteTable, routerOf, servingRouter } from '../http/routes.js';
import { CONFIG } from '../views/as-view.js';
import { VIEW_VALIDATORS } from '../views/option-validators.js';
import type { ViewOptions } from '../views/options.js';
import { settingsOutside } from '../views/rest-framework.js';
import { DescribingView } from './describing-view.js';
import { DOCUMENT_READERS, type OpenAPIOptions, writeDocument } from './document.js';
import { routeOperations } from './route-operations.js';
import { routesOfApp, routesOfRouter } from './routes.js';

interface Written {
  readonly json: string;
  readonly etag: string;
}

/** With no `allowedVersions`, a client can make up as many versions as it likes. */
const MOST_CACHED = 32;

/** By a view's configuration, then by the app or router described, then by prefix and version. */
const caches = memoize((_config: object) =>
  memoize((_described: object) => new Map<string, Promise<Written>>()),
);

/**
 * Serves the OpenAPI document of the request's version. Each is written once, at its first request.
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
  static override optionValidators: Validators = { ...VIEW_VALIDATORS, ...DOCUMENT_READERS };

  async get(request: APIRequest): Promise<APIResponse> {
    const { json, etag } = await this.#cached(request);
    const headers = { ETag: etag, 'Cache-Control': 'no-cache' };
    if (request.get('If-None-Match').includes(etag)) {
      return new APIResponse(undefined, { status: 304, headers });
    }
    const type = 'application/json; charset=utf-8';
    return new APIResponse(json, { headers: { ...headers, 'Content-Type': type } });
  }

  #cached({ ctx, version }: APIRequest): Promise<Written> {
    // koa-mount hides what it holds from the app, so within one only our own router can be seen.
    const router = servingRouter(ctx);
    const mounted = ctx.app.middleware.map(routerOf).includes(router) ? undefined : router;
    const prefix = mounted ? mountPrefix(ctx) : '';

    const cache = caches(this[CONFIG])(mounted ?? ctx.app);
    const key = JSON.stringify([prefix, version]);
    let written = cache.get(key);
    if (!written) {
      if (cache.size === MOST_CACHED) cache.clear();
      cache.set(key, (written = this.#write(mounted, prefix)));
      written.catch(() => cache.delete(key));
    }
    return written;
  }

  async #write(mounted: RouteTable | undefined, prefix: string): Promise<Written> {
    const { ctx, version } = this.request;
    const routes = mounted
      ? routesOfRouter(mounted, settingsOutside(ctx, mounted))
      : routesOfApp(ctx.app.middleware);

    // A relative URL needs no Host header, and is right on a version's own host too.
    const { baseUrl } = this[CONFIG];
    const url = basePath(baseUrl) + prefix || '/';
    const { info, servers = [{ url }] } = this[CONFIG] as Partial<
      ValidOptions<typeof DOCUMENT_READERS>
    >;

    const json = await writeDocument(routeOperations(ctx.app, routes, version), { info, servers });
    return { json, etag: `"${createHash('sha256').update(json).digest('base64url')}"` };
  }
}
