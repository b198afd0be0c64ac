// What the store takes, and what it needs of that. No client's package is imported here, so the
// declarations compile with any one of them installed.

/** A `Redis` or `Cluster` of ioredis or iovalkey. */
interface IORedisClient {
  readonly status: string;
  readonly isCluster: boolean;
  evalsha(sha: string, keyCount: number, ...values: string[]): Promise<unknown>;
}

/** What `createClient()` of node-redis returns. */
export interface NodeRedisClient {
  readonly isOpen: boolean;
  readonly isReady: boolean;
  /** Tells a client from a cluster, a sentinel or a pool, whose `sendCommand` differs. */
  readonly isPubSubActive: boolean;
  sendCommand(args: string[]): Promise<unknown>;
}

export type RedisClient = IORedisClient | NodeRedisClient;

/** `connecting` is an attempt under way, and `waiting` the pause after one that failed. */
export type ClientState = 'connecting' | 'waiting' | 'ready' | 'closed';

/** One step of a SCAN. The names that it finds start with the `keyPrefix`. */
export type Scan = (cursor: string, pattern: string) => Promise<[cursor: string, names: string[]]>;

export const SCAN_COUNT = '1000';

/** The user's client, as the store sees it. Keys are given without the `keyPrefix`. */
export interface ClientAdapter {
  readonly state: ClientState;
  /** The client's own prefix, which is added to keys but not to patterns. */
  readonly keyPrefix: string;
  /** Null for a single server, or one that Sentinel names. */
  readonly cluster: {
    /** The address of the slot's primary, if that is known. */
    nodeOf(slot: number): string | undefined;
    refreshSlots(): void;
  } | null;
  /** Resolves when a client that is not ready next becomes so, which may be never. */
  nextReady(): Promise<void>;
  /** `values` are the keys, then the arguments. A call may be resent after a lost connection. */
  evaluate(
    command: 'eval' | 'evalsha',
    script: string,
    keyCount: number,
    values: readonly string[],
  ): Promise<unknown>;
  /** One for each server that holds keys. */
  scans(): Scan[];
  unlink(keys: readonly string[]): Promise<unknown>;
}
