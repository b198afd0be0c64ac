export { modelSerializer } from './model-serializer.js';
export { type DrizzleDatabase, DrizzleSource, type DrizzleSourceOptions } from './source.js';
