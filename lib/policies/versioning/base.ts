import type { Awaitable } from '../../core/awaitable.js';
import { message } from '../../core/messages.js';
import { ImproperlyConfigured, checkOptions } from '../../core/option-validators.js';
import { isDate } from '../../core/realms.js';
import { type APIException, NotFound } from '../../http/exceptions.js';
import type { APIRequest } from '../../http/request.js';
import type { ResponseHeaders } from '../../http/response.js';
import { type QueryValues, type RouteParams, routePath } from '../../http/routes.js';
import { Policy, checkPolicy } from '../policy.js';

/** The options of every versioning scheme. */
export interface VersioningOptions {
  /** By default any version is allowed. */
  allowedVersions?: readonly string[];
  /** For a request that names none. It is always allowed. */
  defaultVersion?: string;
  /** The name of the query, path or media type parameter, or of the header, that holds it. */
  versionParam?: string;
  /** Versions whose responses carry deprecation headers. */
  deprecatedVersions?: Readonly<Record<string, Deprecation>>;
}

/** Which part of a request names its version. `accept` is a parameter of the Accept header. */
export type VersionLocation = 'query' | 'path' | 'header' | 'accept' | 'host' | 'namespace';

const OPTIONS = ['allowedVersions', 'defaultVersion', 'versionParam', 'deprecatedVersions'];

/** Finds the version that a request asks for, and builds URLs that keep it. */
export abstract class BaseVersioning extends Policy<'versioning'> {
  readonly policyKind = 'versioning';
  /** Null if any version is allowed. */
  readonly allowedVersions: readonly string[] | null;
  /** The version of a request that names none. */
  readonly defaultVersion: string | null;
  /** The name of the parameter or header that holds the version. */
  readonly versionParam: string;
  /** What the responses of each deprecated version tell clients. */
  readonly deprecatedVersions: Readonly<Record<string, Deprecation>>;
  /** For OpenAPI: where a client puts the version, under the name in `versionParam`. */
  readonly versionLocation: VersionLocation | null = null;
  /** @internal What to add to the responses of each deprecated version. */
  readonly headersByVersion = new Map<string | null, ResponseHeaders>();

  constructor(options: VersioningOptions = {}) {
    super();
    checkOptions(new.target.name, options, OPTIONS);
    this.allowedVersions = options.allowedVersions ?? null;
    this.defaultVersion = options.defaultVersion ?? null;
    this.versionParam = options.versionParam ?? 'version';
    this.deprecatedVersions = options.deprecatedVersions ?? {};
  }

  /** Returns `request.version`, or throws if the request's version is not allowed. */
  abstract determineVersion(request: APIRequest): Awaitable<string | null>;

  /** What `request.reverse` does. Override it if the version is part of the URL. */
  reverse(request: APIRequest, name: string, params: RouteParams, query: QueryValues): string {
    const path = routePath(request.ctx, this.$routeName(request, name), params, query);
    return request.absoluteUrl(path);
  }

  /** @internal The full name of the route that `name` stands for in the request's version. */
  $routeName(_request: APIRequest, name: string): string {
    return name;
  }

  /**
   * Returns the requested version or the default, and throws if it is not allowed.
   * `place` says where the version goes, for the message of a `Refusal`.
   */
  protected allow(
    requested: string | undefined,
    place: string,
    Refusal: typeof APIException = NotFound,
  ): string | null {
    const version = requested ?? this.defaultVersion;
    if (version === null ? !this.allowedVersions : this.isAllowed(version)) return version;

    const choices = this.allowedVersions?.join(', ');
    const detail =
      version === null
        ? message('missing_version', { place, choices })
        : message('invalid_version', { version, place, choices });
    throw new Refusal(detail, { code: 'invalid_version' });
  }

  /** Whether a request may ask for this version. Override it to allow versions by a rule. */
  protected isAllowed(version: string): boolean {
    return version === this.defaultVersion || (this.allowedVersions?.includes(version) ?? true);
  }

  /** @internal `isAllowed`, for the layers that describe a view. */
  serves(version: string): boolean {
    return this.isAllowed(version);
  }

  /** @internal */
  checkConfiguration(): void {
    checkPolicy(this, ['determineVersion'], ['reverse', ...OPTIONS]);
    const owner = this.constructor.name;
    const allowed: unknown = this.allowedVersions ?? [];
    if (!Array.isArray(allowed) || allowed.some((version) => typeof version !== 'string')) {
      throw new ImproperlyConfigured(`${owner} needs a list of strings as "allowedVersions".`);
    }
    if (typeof (this.defaultVersion ?? '') !== 'string') {
      throw new ImproperlyConfigured(`${owner} needs a string as "defaultVersion".`);
    }
    if (typeof this.versionParam !== 'string' || !/^[!-~]+$/.test(this.versionParam)) {
      throw new ImproperlyConfigured(`${owner} needs one word of ASCII as "versionParam".`);
    }
    for (const [version, deprecation] of Object.entries(this.deprecatedVersions)) {
      const where = `${owner}'s deprecated version "${version}"`;
      if (!this.isAllowed(version)) {
        throw new ImproperlyConfigured(`${where} is not allowed. Add it to "allowedVersions".`);
      }
      this.headersByVersion.set(version, deprecationHeaders(where, deprecation));
    }
  }
}

/** The deprecation headers of a version. The version itself goes on working. */
export interface Deprecation {
  /** When it was, or will be, deprecated. Sent as `Deprecation` (RFC 9745). */
  since: Date | string;
  /** When it is expected to be removed. Sent as `Sunset` (RFC 8594). */
  sunset?: Date | string;
  /** The absolute URL of a migration guide. Sent as a `Link` with `rel="deprecation"`. */
  link?: string;
}

function deprecationHeaders(where: string, deprecation: Deprecation): ResponseHeaders {
  checkOptions(where, deprecation, ['since', 'sunset', 'link']);
  const since = dateOf(where, 'since', deprecation.since);
  const headers: ResponseHeaders = { Deprecation: `@${Math.floor(since.getTime() / 1000)}` };

  if (deprecation.sunset !== undefined) {
    const sunset = dateOf(where, 'sunset', deprecation.sunset);
    if (sunset < since) {
      throw new ImproperlyConfigured(`${where} has a "sunset" before its "since". Swap them.`);
    }
    headers.Sunset = sunset.toUTCString();
  }
  if (deprecation.link !== undefined) {
    if (!URL.canParse(deprecation.link)) {
      throw new ImproperlyConfigured(`${where} needs an absolute URL as "link".`);
    }
    headers.Link = `<${new URL(deprecation.link).href}>; rel="deprecation"`;
  }
  return headers;
}

function dateOf(where: string, name: string, value: Date | string): Date {
  // A number could be seconds or milliseconds, and null would pass for 1970.
  const date = new Date(typeof value === 'string' || isDate(value) ? value : NaN);
  if (Number.isNaN(date.getTime())) {
    throw new ImproperlyConfigured(`${where} needs a date as "${name}", such as "2030-01-31".`);
  }
  return date;
}
