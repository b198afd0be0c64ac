// Which version a route serves, and how a request to it asks for that version.

import { quotedString } from '../http/media-type.js';
import type { BaseVersioning } from '../policies/versioning/base.js';
import { onVersionHost } from '../policies/versioning/schemes.js';
import type { Parameter, Server } from './objects.js';
import type { ViewRoute } from './routes.js';

/** A route, as a client of one version sees it. */
export interface Versioned {
  /** With the version filled in, if that is where it goes. */
  readonly path: string;
  /** What `request.version` will be. */
  readonly version: string | null;
  /** Null if the route is the same whichever version the document is of. */
  readonly scheme: BaseVersioning | null;
}

/** Null if the route is no part of that version. With none wanted, the scheme's usual one is. */
export function inVersion(
  { path, name }: ViewRoute,
  scheme: BaseVersioning | null,
  wanted: string | null,
): Versioned | null {
  if (!scheme) return { path, version: null, scheme };
  const { versionLocation, defaultVersion, allowedVersions } = scheme;
  const slot = `{${scheme.versionParam}}`;
  const namespaces = name.split(':').slice(0, -1);

  const outside = { path, version: defaultVersion, scheme: null };
  if (versionLocation === 'namespace' && namespaces.length === 0) return outside;
  if (versionLocation === 'path' && !path.includes(slot)) {
    // Such a route answers every request with a 404, unless it can do without a version.
    return defaultVersion === null && allowedVersions ? null : outside;
  }

  const version = wanted ?? defaultVersion ?? allowedVersions?.at(-1) ?? null;
  if (versionLocation === 'namespace') {
    const own = namespaces.find((each) => scheme.serves(each));
    return own && own === (version ?? own) ? { path, version: own, scheme } : null;
  }
  if (version === null) return { path, version, scheme: null };
  if (!scheme.serves(version)) return null;
  const filled =
    versionLocation === 'path' ? path.replace(slot, encodeURIComponent(version)) : path;
  return { path: filled, version, scheme };
}

export function versionParameters({ scheme, version }: Versioned): Parameter[] {
  if (scheme?.versionLocation !== 'query' && scheme?.versionLocation !== 'header') return [];
  const isDefault = version === scheme.defaultVersion;
  return [
    {
      name: scheme.versionParam,
      in: scheme.versionLocation,
      required: !isDefault,
      description: 'The version of the API.',
      schema: { type: 'string', enum: [version], ...(isDefault && { default: version }) },
    },
  ];
}

/** What follows a media type in Accept, such as `; version=v2`. For other schemes, nothing. */
export function acceptSuffix({ scheme, version }: Omit<Versioned, 'path'>): string {
  if (scheme?.versionLocation !== 'accept' || version === null) return '';
  return `; ${scheme.versionParam}=${/^[\w.-]+$/.test(version) ? version : quotedString(version)}`;
}

export function isDeprecated({ scheme, version }: Versioned): boolean {
  return version !== null && Object.hasOwn(scheme?.deprecatedVersions ?? {}, version);
}

/** Where a version is served, as far as the settings tell. */
export function serverOf(versioned: Versioned | undefined, baseUrl: string | null): Server {
  if (versioned?.scheme?.versionLocation !== 'host') return { url: baseUrl ?? '/' };
  const label = versioned.version!;
  if (baseUrl) return { url: onVersionHost(baseUrl, label).replace(/\/$/, '') };
  return { url: `https://${label}.{domain}`, variables: { domain: { default: 'example.com' } } };
}
