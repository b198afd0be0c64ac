import { keyText } from '../store-support.js';
import type { ThrottleLimit } from '../store.js';
import { type RedisClient, isCluster } from './client.js';

/**
 * Names keys: a log is `<prefix>:v1:{<client>}:<scope>:<windowMs>`. The braces are a Cluster hash
 * tag, so all of one client's logs lie in one slot, where one script call can decide them.
 */
export class KeySpace {
  /** The client's own `keyPrefix`. It adds this to keys, but not to patterns. */
  readonly clientPrefix: string;
  readonly #start: string;
  readonly #clustered: boolean;

  constructor(client: RedisClient, prefix: string) {
    this.clientPrefix = client.options.keyPrefix ?? '';
    this.#start = `${prefix}:v1:{`;
    this.#clustered = isCluster(client);
  }

  /** False if the prefixes start with an empty tag, which makes Redis ignore ours. */
  get keepsClientsTogether(): boolean {
    return !this.#clustered || !/^[^{]*\{\}/.test(this.clientPrefix + this.#start);
  }

  log({ client, scope, windowMs }: ThrottleLimit): string {
    return `${this.#start}${keyText(client)}}:${keyText(scope)}:${windowMs}`;
  }

  /** A key in the same slot as `log`. Given a name without a colon, it cannot be a log itself. */
  receipt(log: string, name: string): string {
    const tag = this.#clustered
      ? log.slice(this.#start.length, log.indexOf('}', this.#start.length))
      : 'receipt';
    return `${this.#start}${tag}}:${name}`;
  }

  /** A SCAN pattern for the keys of one client, or of all. */
  pattern(client?: string): string {
    const start = (this.clientPrefix + this.#start).replace(/[\\*?[\]]/g, '\\$&');
    return client === undefined ? `${start}*` : `${start}${keyText(client)}}:*`;
  }

  /** Keys with the same number can share a script call. Outside a Cluster, all can. */
  slot(key: string): number {
    if (!this.#clustered) return 0;
    const name = this.clientPrefix + key;
    const open = name.indexOf('{') + 1;
    return crc16(Buffer.from(name.slice(open, name.indexOf('}', open)))) % 16384;
  }
}

/** CRC-16/XMODEM, by which Redis Cluster assigns slots. */
function crc16(bytes: Uint8Array): number {
  let crc = 0;
  for (const byte of bytes) {
    crc ^= byte << 8;
    for (let bit = 0; bit < 8; bit++) crc = ((crc << 1) ^ (crc & 0x8000 ? 0x1021 : 0)) & 0xffff;
  }
  return crc;
}
