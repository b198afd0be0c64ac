export { modelSerializer } from './serializers/model/model-serializer.js';
export {
  type DrizzleDatabase,
  DrizzleSource,
  type DrizzleSourceOptions,
} from './data/drizzle/source.js';
