// node-redis, the package `redis`. Only `sendCommand` is the same in its versions 4 to 6.

import { ImproperlyConfigured } from '../../../../core/option-validators.js';
import {
  type ClientAdapter,
  type ClientState,
  type NodeRedisClient,
  SCAN_COUNT,
  type Scan,
} from '../client.js';

interface Client extends NodeRedisClient {
  readonly options?: { readonly keyPrefix?: string | Buffer; readonly legacyMode?: boolean };
  readonly _self?: Client;
  sendCommand(args: string[], options?: object): Promise<unknown>;
  on(event: string, listener: () => void): unknown;
}

/** Overrides the client's defaults: replies are plain values, and commands keep their order. */
const COMMAND_OPTIONS = { typeMapping: {}, asap: false };

/** True also of the kinds of client that the adapter refuses. */
export function isNodeRedis(value: unknown): value is Client {
  const client = value as Partial<Client> | undefined;
  return typeof client?.sendCommand === 'function' && typeof client.isOpen === 'boolean';
}

function unmetNeed(client: Client): string | null {
  // A client does not state its version, and 4.7 brought this command.
  if (!('hExpire' in client)) {
    return 'node-redis 4.7 or later, and this client is older. Run: npm install redis@latest';
  }
  if (typeof client.isPubSubActive !== 'boolean') {
    return (
      "a client from node-redis's createClient(), not its cluster, sentinel or pool. " +
      'For a Cluster or Sentinel, give it an ioredis client.'
    );
  }
  return client.options?.legacyMode
    ? 'a client without "legacyMode". Connect client.duplicate({ legacyMode: false }) for it.'
    : null;
}

export class NodeRedisAdapter implements ClientAdapter {
  readonly keyPrefix: string;
  readonly cluster = null;
  readonly #client: Client;
  #isWaiting = false;
  #ready: Promise<void> | undefined;
  #resolveReady: (() => void) | undefined;

  constructor(client: Client) {
    const need = unmetNeed(client);
    if (need) throw new ImproperlyConfigured(`RedisThrottleStore needs ${need}`);
    this.#client = client;
    this.keyPrefix = client.options?.keyPrefix?.toString() ?? '';

    // From version 5, the user holds an object that inherits from the emitter. It stops receiving
    // events once its last listener has been removed.
    const emitter = client._self ?? client;
    // This also keeps an outage from ending the process, as an error with no listener would.
    emitter.on('error', () => (this.#isWaiting = true));
    emitter.on('reconnecting', () => (this.#isWaiting = false));
    emitter.on('ready', () => {
      this.#isWaiting = false;
      this.#ready = undefined;
      this.#resolveReady?.();
    });
  }

  /** A client that was never connected is closed. To connect it would fail the app's own call. */
  get state(): ClientState {
    if (!this.#client.isOpen) return 'closed';
    if (this.#client.isReady) return 'ready';
    return this.#isWaiting ? 'waiting' : 'connecting';
  }

  nextReady(): Promise<void> {
    return (this.#ready ??= new Promise((resolve) => (this.#resolveReady = resolve)));
  }

  async evaluate(
    command: 'eval' | 'evalsha',
    script: string,
    keyCount: number,
    values: readonly string[],
  ): Promise<unknown> {
    const prefixed = values.map((value, index) =>
      index < keyCount ? this.keyPrefix + value : value,
    );
    const args = [command, script, `${keyCount}`, ...prefixed];
    try {
      return await this.#send(args);
    } catch (error) {
      if (this.state === 'ready' || this.state === 'closed') throw error;
      // The connection was lost, perhaps after Redis had charged. Only asking again can tell.
      await this.nextReady();
      return this.#send(args);
    }
  }

  scans(): Scan[] {
    return [
      (cursor, pattern) =>
        this.#send(['scan', cursor, 'MATCH', pattern, 'COUNT', SCAN_COUNT]) as ReturnType<Scan>,
    ];
  }

  unlink(keys: readonly string[]): Promise<unknown> {
    return this.#send(['unlink', ...keys.map((key) => this.keyPrefix + key)]);
  }

  /** `sendCommand` takes only text, and does not apply the `keyPrefix`. */
  #send(args: string[]): Promise<unknown> {
    return this.#client.sendCommand(args, COMMAND_OPTIONS);
  }
}
