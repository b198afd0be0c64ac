import { ImproperlyConfigured, checkOptions } from '../../core/option-validators.js';
import type { ResponseHeaders } from '../../http/response.js';

/** The deprecation headers of a version. The version itself goes on working. */
export interface Deprecation {
  /** When it was, or will be, deprecated. Sent as `Deprecation` (RFC 9745). */
  since: Date | string;
  /** When it is expected to be removed. Sent as `Sunset` (RFC 8594). */
  sunset?: Date | string;
  /** The absolute URL of a migration guide. Sent as a `Link` with `rel="deprecation"`. */
  link?: string;
}

export function deprecationHeaders(where: string, deprecation: Deprecation): ResponseHeaders {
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
  const date = new Date(typeof value === 'string' || value instanceof Date ? value : NaN);
  if (Number.isNaN(date.getTime())) {
    throw new ImproperlyConfigured(`${where} needs a date as "${name}", such as "2030-01-31".`);
  }
  return date;
}
