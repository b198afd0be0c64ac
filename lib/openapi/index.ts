export { type OpenAPIOptions, generateOpenAPI } from './document.js';
export type { OpenAPIDocument } from './objects.js';
export { OpenAPIView } from './openapi-view.js';
export { DocsView } from './docs-view.js';
