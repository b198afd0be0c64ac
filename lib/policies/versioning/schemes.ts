import type { Awaitable } from '../../core/awaitable.js';
import { message } from '../../core/messages.js';
import { lastValue } from '../../http/body/form-values.js';
import { matchedRouteName } from '../../http/compat/koa-router.js';
import { NotAcceptable, ParseError } from '../../http/exceptions.js';
import { parseMediaType } from '../../http/media-type.js';
import type { APIRequest } from '../../http/request.js';
import { type QueryValues, type RouteParams, findRoute } from '../../http/routes.js';
import { acceptParameters } from '../negotiation.js';
import { BaseVersioning, type VersionLocation, type VersioningOptions } from './base.js';

/** `/orders/?version=v2`. */
export class QueryParameterVersioning extends BaseVersioning {
  override readonly versionLocation: VersionLocation | null = 'query';

  determineVersion(request: APIRequest): Awaitable<string | null> {
    const requested = lastValue(request.queryParams, this.versionParam);
    return this.allow(requested, message('in_query', { name: this.versionParam }));
  }

  override reverse(
    request: APIRequest,
    name: string,
    params: RouteParams,
    query: QueryValues,
  ): string {
    return super.reverse(request, name, params, { [this.versionParam]: request.version, ...query });
  }
}

/** `/v2/orders/`, on a route such as `/:version/orders/`. */
export class URLPathVersioning extends BaseVersioning {
  override readonly versionLocation: VersionLocation | null = 'path';

  determineVersion(request: APIRequest): Awaitable<string | null> {
    return this.allow(request.params[this.versionParam], message('in_path'));
  }

  override reverse(
    request: APIRequest,
    name: string,
    params: RouteParams,
    query: QueryValues,
  ): string {
    return super.reverse(request, name, { [this.versionParam]: request.version, ...params }, query);
  }
}

/** `X-API-Version: v2`. The `versionParam` option names another header. */
export class HeaderVersioning extends BaseVersioning {
  override readonly versionLocation: VersionLocation | null = 'header';
  override readonly versionParam: string;

  constructor(options: VersioningOptions = {}) {
    super(options);
    this.versionParam = options.versionParam ?? 'X-API-Version';
  }

  determineVersion(request: APIRequest): Awaitable<string | null> {
    request.ctx.vary(this.versionParam);
    const requested = request.get(this.versionParam) || undefined;
    return this.allow(requested, message('in_header', { name: this.versionParam }), ParseError);
  }
}

/** `Accept: application/json; version=v2`. */
export class AcceptHeaderVersioning extends BaseVersioning {
  override readonly versionLocation: VersionLocation | null = 'accept';

  determineVersion(request: APIRequest): Awaitable<string | null> {
    request.ctx.vary('Accept');
    const name = this.versionParam.toLowerCase();
    const { type, parameters } = parseMediaType(request.acceptedMediaType);
    // A view that does not negotiate by Accept must not ignore the version in it.
    const requested = parameters.get(name) ?? acceptParameters(request, type)?.get(name);
    return this.allow(requested, message('in_accept', { name: this.versionParam }), NotAcceptable);
  }
}

/** `v2.example.com`: the first label of a host name that has exactly three. */
export class HostNameVersioning extends BaseVersioning {
  override readonly versionLocation: VersionLocation | null = 'host';

  determineVersion(request: APIRequest): Awaitable<string | null> {
    const label = versionLabel(request.hostname);
    return label === undefined ? this.defaultVersion : this.allow(label, message('in_host'));
  }

  override reverse(
    request: APIRequest,
    name: string,
    params: RouteParams,
    query: QueryValues,
  ): string {
    // The `baseUrl` setting names one host, whichever version was asked for.
    const url = super.reverse(request, name, params, query);
    return onVersionHost(url, versionLabel(request.hostname));
  }
}

/** A host of more than three labels is left alone: its last two could be anybody's domain. */
export function onVersionHost(address: string, label: string | undefined): string {
  const url = new URL(address);
  const domain = /^(?:[\w-]+\.)?([\w-]+\.[\w-]+\.?)$/.exec(url.hostname)?.[1];
  if (label && domain) url.hostname = `${label}.${domain}`;
  return url.href;
}

function versionLabel(hostname: string): string | undefined {
  return /^([\w-]+)\.[\w-]+\.[\w-]+\.?$/.exec(hostname.toLowerCase())?.[1];
}

/** Routes named `v1:orders` and `v2:orders`. Reversing `orders` stays in the request's version. */
export class NamespaceVersioning extends BaseVersioning {
  override readonly versionLocation: VersionLocation | null = 'namespace';

  determineVersion(request: APIRequest): Awaitable<string | null> {
    const namespaces = matchedRouteName(request.ctx)?.split(':').slice(0, -1) ?? [];
    if (namespaces.length === 0) return this.defaultVersion;
    return this.allow(
      namespaces.find((each) => this.isAllowed(each)) ?? namespaces[0],
      message('in_path'),
    );
  }

  /** @internal */
  override $routeName(request: APIRequest, name: string): string {
    const parts = matchedRouteName(request.ctx)?.split(':') ?? [];
    const outer = parts.slice(0, Math.max(0, parts.indexOf(request.version ?? '')));
    const versioned = [...outer, request.version, name].join(':');
    return findRoute(request.ctx, versioned) ? versioned : name;
  }
}
