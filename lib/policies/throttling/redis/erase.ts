import { type RedisClient, isCluster, isConnecting, nextReady } from './client.js';
import { Deadline } from './deadline.js';
import type { KeySpace } from './keys.js';

/** Deletes the keys of one throttle client, or of all, in steps that do not hold Redis up. */
export async function eraseKeys(
  redis: RedisClient,
  keys: KeySpace,
  timeoutMs: number,
  client?: string,
): Promise<void> {
  const inTime = <T>(step: Promise<T>): Promise<T> =>
    new Promise((resolve, reject) => {
      const onExpiry = (): void =>
        reject(new Error(`Redis did not answer within ${timeoutMs} ms. The reset is incomplete.`));
      const deadline = new Deadline(timeoutMs, onExpiry, () => isConnecting(redis));
      void step.then(resolve, reject).finally(() => deadline.cancel());
    });

  // A command left in the client's queue would run whenever Redis came back.
  if (redis.status !== 'ready') await inTime(nextReady(redis));

  const pattern = keys.pattern(client);
  for (const server of isCluster(redis) ? redis.nodes('master') : [redis]) {
    let cursor = '0';
    do {
      const [next, found] = await inTime(server.scan(cursor, 'MATCH', pattern, 'COUNT', 1000));
      const names = found.map((name) => name.slice(keys.clientPrefix.length));
      // On a Cluster, one command cannot name keys in several slots.
      if (isCluster(redis)) await inTime(Promise.all(names.map((name) => redis.unlink(name))));
      else if (names.length > 0) await inTime(redis.unlink(names));
      cursor = next;
    } while (cursor !== '0');
  }
}
