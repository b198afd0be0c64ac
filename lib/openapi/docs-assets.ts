// The files that the docs page loads: Swagger UI's, from the installed package, and two of our own.

import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ImproperlyConfigured } from '../core/option-validators.js';
import resolveFile from './resolve-file.cjs';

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

const assetsByFolder = new Map<string | undefined, ReadonlyMap<string, Asset>>();

/** Every file that is served, by name. A name from a request is only ever looked up in this. */
export function docsAssets(folder: string | undefined): ReadonlyMap<string, Asset> {
  const assets =
    assetsByFolder.get(folder) ??
    new Map([
      ['swagger-ui.js', asset(SCRIPT_TYPE, swaggerScript(folder))],
      ['swagger-ui.css', asset(STYLE_TYPE, swaggerFile(folder, 'swagger-ui.css'))],
      ['start.js', asset(SCRIPT_TYPE, Buffer.from(START))],
      ['page.css', asset(STYLE_TYPE, Buffer.from(STYLE))],
    ]);
  assetsByFolder.set(folder, assets);
  return assets;
}

function asset(type: string, bytes: Buffer): Asset {
  return { type, bytes, digest: createHash('sha256').update(bytes).digest('hex').slice(0, 16) };
}

/** An older Swagger UI would show an error in place of an OpenAPI 3.1 document. */
function swaggerScript(folder: string | undefined): Buffer {
  const script = swaggerFile(folder, 'swagger-ui-bundle.js');
  if (script.includes('isOAS31')) return script;
  throw new ImproperlyConfigured(
    'DocsView needs swagger-ui-dist 5 or later. Run "npm install swagger-ui-dist@5".',
  );
}

function swaggerFile(folder: string | undefined, file: string): Buffer {
  try {
    return readFileSync(folder ? join(folder, file) : resolveFile(`swagger-ui-dist/${file}`));
  } catch (cause) {
    throw new ImproperlyConfigured(
      folder
        ? `DocsView cannot read ${file} in its assetsDir, "${folder}". Copy it from swagger-ui-dist.`
        : 'DocsView serves the files of swagger-ui-dist, and cannot find that package. ' +
            'Run "npm install swagger-ui-dist". For a bundle, copy its swagger-ui-bundle.js and ' +
            'swagger-ui.css to a folder, and give that to DocsView as "assetsDir".',
      { cause },
    );
  }
}
