export { BrowsableAPIRenderer, type BrowsableAPIOptions } from './renderer.js';
