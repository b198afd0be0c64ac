// Determines this server's own address, for links and for CSRF. Koa's `ctx.origin` is not that: it
// is the Origin header, which names the caller.

import type { Context } from 'koa';
import { message } from '../core/messages.js';
import { ImproperlyConfigured } from '../core/option-validators.js';
import { ParseError } from './exceptions.js';

const HOST = /^(?:[\w.-]+|\[[\da-f:.]+\])(?::\d{1,5})?$/i;

/** Nearly every request has the origin of the one before, which need not be parsed again. */
let last = { given: '', origin: '' };

/** The scheme, host and port that the client used, as far as Koa's `app.proxy` trusts them. */
export function requestOrigin(ctx: Context): string {
  const { host, protocol } = ctx;
  const ports = ctx.app.proxy && !/:\d+$/.test(host) ? ctx.get('X-Forwarded-Port') : '';
  const authority = ports ? `${host}:${ports.split(',', 1)[0]!.trim()}` : host;
  const given = `${protocol.toLowerCase() === 'https' ? 'https' : 'http'}://${authority}`;
  if (given !== last.given) {
    if (!HOST.test(authority) || !URL.canParse(given)) throw invalidHost(authority);
    last = { given, origin: new URL(given).origin };
  }
  return last.origin;
}

/** Refuses a request whose host is not listed. `.example.com` covers that and its subdomains. */
export function checkHost(ctx: Context, allowedHosts: readonly string[]): void {
  const name = ctx.hostname.toLowerCase().replace(/\.$/, '');
  const covers = (allowed: string): boolean =>
    allowed.startsWith('.') ? `.${name}`.endsWith(allowed) : name === allowed;
  if (!HOST.test(ctx.host) || !allowedHosts.some(covers)) throw invalidHost(ctx.host);
}

function invalidHost(host: string): ParseError {
  return new ParseError(message('invalid_host', { host }), {
    code: 'invalid_host',
  });
}

/** Checks a configured http(s) URL, and returns it without a trailing slash. */
export function normalizeBaseUrl(setting: string, value: unknown): string {
  const url = typeof value === 'string' && URL.canParse(value) ? new URL(value) : null;
  if (!url || !/^https?:$/.test(url.protocol) || url.href !== url.origin + url.pathname) {
    throw new ImproperlyConfigured(
      `${setting} holds ${JSON.stringify(value)}. Write a URL such as "https://example.com".`,
    );
  }
  return url.href.replace(/\/$/, '');
}

/** The path that the `baseUrl` setting puts in front of every link, if any. */
export function basePath(baseUrl: string | null): string {
  return baseUrl ? new URL(baseUrl).pathname.replace(/\/$/, '') : '';
}
