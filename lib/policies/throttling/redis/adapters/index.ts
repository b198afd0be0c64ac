import { ImproperlyConfigured } from '../../../../core/option-validators.js';
import type { ClientAdapter, RedisClient } from '../client.js';
import { IORedisAdapter, isIORedis } from './ioredis.js';
import { NodeRedisAdapter, isNodeRedis } from './node-redis.js';

/** Stores that share a client share its adapter, and so one set of listeners. */
const adapters = new WeakMap<RedisClient, ClientAdapter>();

/** Throws for a kind or version of client that is not supported. */
export function adapterFor(client: RedisClient): ClientAdapter {
  let adapter = adapters.get(client);
  if (!adapter) adapters.set(client, (adapter = createAdapter(client)));
  return adapter;
}

function createAdapter(client: unknown): ClientAdapter {
  if (isIORedis(client)) return new IORedisAdapter(client);
  if (isNodeRedis(client)) return new NodeRedisAdapter(client);
  throw new ImproperlyConfigured(
    'RedisThrottleStore takes a client first: an ioredis client (5.4 or later) or an iovalkey ' +
      'one, as in new Redis(url), or one of node-redis (4.7 or later), as in ' +
      'await createClient({ url }).connect().',
  );
}
