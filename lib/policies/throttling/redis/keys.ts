import { type ThrottleLimit, keyText } from '../store.js';
import type { ClientAdapter } from './client.js';
import { Deadline } from './deadline.js';

/**
 * Names keys: a log is `<prefix>:v1:{<client>}:<scope>:<windowMs>`. The braces are a Cluster hash
 * tag, so all of one client's logs lie in one slot, where one script call can decide them.
 */
export class KeySpace {
  readonly #clientPrefix: string;
  readonly #start: string;
  readonly #clustered: boolean;

  constructor(client: ClientAdapter, prefix: string) {
    this.#clientPrefix = client.keyPrefix;
    this.#start = `${prefix}:v1:{`;
    this.#clustered = client.cluster !== null;
  }

  /** False if the prefixes start with an empty tag, which makes Redis ignore ours. */
  get preservesHashTag(): boolean {
    return !this.#clustered || !/^[^{]*\{\}/.test(this.#clientPrefix + this.#start);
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
    const start = (this.#clientPrefix + this.#start).replace(/[\\*?[\]]/g, '\\$&');
    return client === undefined ? `${start}*` : `${start}${keyText(client)}}:*`;
  }

  /** Keys with the same number can share a script call. Outside a Cluster, all can. */
  slot(key: string): number {
    if (!this.#clustered) return 0;
    const name = this.#clientPrefix + key;
    const open = name.indexOf('{') + 1;
    return crc16(Buffer.from(name.slice(open, name.indexOf('}', open)))) % 16384;
  }
}

/** Deletes the keys of one throttle client, or of all, in steps that do not block Redis. */
export async function deleteKeys(
  redis: ClientAdapter,
  keys: KeySpace,
  timeoutMs: number,
  client?: string,
): Promise<void> {
  const withTimeout = <T>(step: Promise<T>): Promise<T> =>
    new Promise((resolve, reject) => {
      const onExpiry = (): void =>
        reject(new Error(`Redis did not answer within ${timeoutMs} ms. The reset is incomplete.`));
      const deadline = new Deadline(timeoutMs, onExpiry, () => redis.state === 'connecting');
      void step.then(resolve, reject).finally(() => deadline.cancel());
    });

  // A command left in the client's queue would run whenever Redis came back.
  if (redis.state !== 'ready') await withTimeout(redis.nextReady());

  const pattern = keys.pattern(client);
  for (const scan of redis.scans()) {
    let cursor = '0';
    do {
      const [next, found] = await withTimeout(scan(cursor, pattern));
      const names = found.map((name) => name.slice(redis.keyPrefix.length));
      if (names.length > 0) await withTimeout(redis.unlink(names));
      cursor = next;
    } while (cursor !== '0');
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
