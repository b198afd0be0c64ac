// What the store needs to know about the user's ioredis client. It changes nothing on it.

import type { Cluster, Redis } from 'ioredis';

export type RedisClient = Redis | Cluster;

export function isCluster(client: RedisClient): client is Cluster {
  return client.isCluster;
}

/** Whether the client is opening a connection, as opposed to waiting between failed attempts. */
export function isConnecting({ status }: RedisClient): boolean {
  return status === 'wait' || status === 'connecting' || status === 'connect';
}

/** Stores that share a client share one listener on it. */
const readiness = new WeakMap<RedisClient, Promise<void>>();

/** Resolves when a client that is not ready next becomes so, which may be never. */
export function nextReady(client: RedisClient): Promise<void> {
  let ready = readiness.get(client);
  if (!ready) {
    ready = new Promise((resolve) => {
      client.once('ready', () => {
        readiness.delete(client);
        resolve();
      });
    });
    readiness.set(client, ready);
  }
  // A `lazyConnect` client connects on first use. A failure shows as its not getting ready.
  if (client.status === 'wait') client.connect().catch(() => {});
  return ready;
}
