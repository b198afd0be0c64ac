export { BookSerializer, source } from './filtering.js';
