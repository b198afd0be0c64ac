// The headers that keep a page private, and let it run nothing but its own script.

import { createHash } from 'node:crypto';
import type { Context } from 'koa';
import { SCRIPT, STYLE } from './assets/embedded.js';

export const SCRIPT_HASH = hashSource(SCRIPT);
export const STYLE_HASH = hashSource(STYLE);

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

export function setPageHeaders(ctx: Context): void {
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
