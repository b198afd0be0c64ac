export { RedisThrottleStore, type RedisThrottleStoreOptions } from './redis-store.js';
