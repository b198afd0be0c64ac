// The files that the docs page loads: Swagger UI's, from the installed package, and two of our own.

import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { ImproperlyConfigured } from '../core/option-validators.js';

interface Asset {
  readonly type: string;
  readonly bytes: Buffer;
  /** Changes with the bytes, so that a URL which holds it can be cached indefinitely. */
  readonly digest: string;
}

/** Takes its settings from the page's markup, as the page may have no script of its own. */
const START = `const root = document.getElementById('docs');
const { documentUrl, csrfHeader, csrfToken, acceptSuffix } = root.dataset;

SwaggerUIBundle({
  domNode: root,
  url: documentUrl,
  validatorUrl: null,
  deepLinking: true,
  requestInterceptor(request) {
    if (new URL(request.url, location.href).origin !== location.origin) return request;
    const headers = new Headers(request.headers);
    if (csrfToken && !headers.has(csrfHeader) && request.method && request.method !== 'GET') {
      request.headers[csrfHeader] = csrfToken;
    }
    if (acceptSuffix && request.headers.accept === '*/*') request.headers.accept += acceptSuffix;
    return request;
  },
});
`;

const STYLE = 'body { margin: 0; background: #fafafa; }\n';

const SCRIPT_TYPE = 'text/javascript; charset=utf-8';
const STYLE_TYPE = 'text/css; charset=utf-8';

let assets: ReadonlyMap<string, Asset> | undefined;

/** Every file that is served, by name. A name from a request is only ever looked up in this. */
export function docsAssets(): ReadonlyMap<string, Asset> {
  return (assets ??= new Map([
    ['swagger-ui.js', asset(SCRIPT_TYPE, installed('swagger-ui-bundle.js'))],
    ['swagger-ui.css', asset(STYLE_TYPE, installed('swagger-ui.css'))],
    ['start.js', asset(SCRIPT_TYPE, Buffer.from(START))],
    ['page.css', asset(STYLE_TYPE, Buffer.from(STYLE))],
  ]));
}

function asset(type: string, bytes: Buffer): Asset {
  return { type, bytes, digest: createHash('sha256').update(bytes).digest('hex').slice(0, 16) };
}

function installed(file: string): Buffer {
  try {
    return readFileSync(createRequire(import.meta.url).resolve(`swagger-ui-dist/${file}`));
  } catch (cause) {
    throw new ImproperlyConfigured(
      'DocsView serves the files of swagger-ui-dist, and cannot find that package. ' +
        'Run "npm install swagger-ui-dist".',
      { cause },
    );
  }
}
