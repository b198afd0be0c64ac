export { modelSerializer } from './model-serializer.js';
export { DrizzleSource, type DrizzleSourceOptions } from './source.js';
