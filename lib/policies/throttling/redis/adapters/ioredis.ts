// ioredis, and iovalkey, which is a fork of its version 5.

import type { Cluster, Redis } from 'ioredis';
import { ImproperlyConfigured } from '../../../../core/option-validators.js';
import { type ClientAdapter, type ClientState, SCAN_COUNT, type Scan } from '../client.js';

type Client = Redis | Cluster;

const STATES: Partial<Record<Client['status'], ClientState>> = {
  wait: 'connecting',
  connecting: 'connecting',
  connect: 'connecting',
  ready: 'ready',
  end: 'closed',
};

export function isIORedis(value: unknown): value is Client {
  const client = value as Partial<Client> | undefined;
  return typeof client?.evalsha === 'function' && typeof client.status === 'string';
}

function isCluster(client: Client): client is Cluster {
  return client.isCluster;
}

/**
 * A client does not state its version. Only 4 has `maxScriptsCachingTime`, 5.4 brought socket
 * timeouts, and 6 `protocol`. A Cluster of 5.0 to 5.3 has nothing to tell it by.
 */
function isTooOld(client: Client): boolean {
  if ('maxScriptsCachingTime' in client.options) return true;
  if (isCluster(client) || 'protocol' in client.options) return false;
  return 'retryStrategy' in client.options && !('setSocketTimeout' in client);
}

export class IORedisAdapter implements ClientAdapter {
  readonly keyPrefix: string;
  readonly cluster: ClientAdapter['cluster'] = null;
  readonly #client: Client;
  /**
   * On a Cluster, version 5 fails to auto-pipeline: 5.4 picks a script's node by its digest, and
   * with `stringNumbers` whole ranges of slots are missing from the map. A command in a pipeline
   * of its own bypasses that, and the store has batched its work already.
   */
  readonly #bypassesAutoPipeline: boolean = false;
  #ready: Promise<void> | undefined;

  constructor(client: Client) {
    if (isTooOld(client)) {
      throw new ImproperlyConfigured(
        'RedisThrottleStore needs ioredis 5.4 or later, and this client is older. ' +
          'Run: npm install ioredis@latest',
      );
    }
    this.#client = client;
    this.keyPrefix = client.options.keyPrefix ?? '';
    if (isCluster(client)) {
      this.#bypassesAutoPipeline = client.options.enableAutoPipelining ?? false;
      this.cluster = {
        nodeOf: (slot) => client.slots[slot]?.[0],
        refreshSlots: () => client.refreshSlotsCache(),
      };
    }
  }

  get state(): ClientState {
    return STATES[this.#client.status] ?? 'waiting';
  }

  nextReady(): Promise<void> {
    const client = this.#client;
    this.#ready ??= new Promise((resolve) => {
      client.once('ready', () => {
        this.#ready = undefined;
        resolve();
      });
    });
    // A `lazyConnect` client connects on first use. A failure shows as its not getting ready.
    if (client.status === 'wait') client.connect().catch(() => {});
    return this.#ready;
  }

  evaluate(
    command: 'eval' | 'evalsha',
    script: string,
    keyCount: number,
    values: readonly string[],
  ): Promise<unknown> {
    return this.#bypassesAutoPipeline
      ? this.#sendAlone(command, script, `${keyCount}`, ...values)
      : this.#client[command](script, keyCount, ...values);
  }

  scans(): Scan[] {
    const client = this.#client;
    return (isCluster(client) ? client.nodes('master') : [client]).map(
      (server) => (cursor, pattern) => server.scan(cursor, 'MATCH', pattern, 'COUNT', SCAN_COUNT),
    );
  }

  unlink(keys: readonly string[]): Promise<unknown> {
    if (!this.cluster) return this.#client.unlink([...keys]);
    // One command cannot name keys in several slots.
    return Promise.all(
      keys.map((key) =>
        this.#bypassesAutoPipeline ? this.#sendAlone('unlink', key) : this.#client.unlink(key),
      ),
    );
  }

  async #sendAlone(...command: string[]): Promise<unknown> {
    const [error, reply] = (await this.#client.pipeline([command]).exec())![0]!;
    if (error) throw error;
    return reply;
  }
}
