// What the specs of the throttle stores share.

import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';
import { Redis, type Cluster, type RedisOptions } from 'ioredis';
import type { BaseThrottleStore, ThrottleLimit } from 'koa-rest-framework';

/** A store timeout that a busy machine cannot trip, for specs that are not about outages. */
export const PATIENT = { timeout: 15_000, onFailure: 'deny' } as const;

/** So many a minute for the user `alice`, with any part replaced. */
export function perMinute(limit: number, changes: Partial<ThrottleLimit> = {}): ThrottleLimit {
  return { scope: 'api', client: 'u:alice', windowMs: 60_000, limit, cost: 1, ...changes };
}

export async function outcomeOf(store: BaseThrottleStore, ...limits: ThrottleLimit[]) {
  return (await store.consume(limits)).outcome;
}

export async function remainingOf(store: BaseThrottleStore, limit: ThrottleLimit) {
  return (await store.peek([limit])).usage[0].remaining;
}

/** Makes `count` requests in one turn of the event loop, and says how many were admitted. */
export async function admitted(
  store: BaseThrottleStore,
  count: number,
  ...limits: ThrottleLimit[]
) {
  const outcomes = await Promise.all(
    Array.from({ length: count }, () => outcomeOf(store, ...limits)),
  );
  return outcomes.filter((outcome) => outcome === 'allowed').length;
}

/** Gives a function that notes how to undo something, which is done after the current spec. */
export function useCleanup() {
  const steps: (() => unknown)[] = [];
  afterEach(async () => {
    for (const step of steps.splice(0).reverse()) await step();
  });
  return (step: () => unknown) => void steps.push(step);
}

/** Gives a function that opens ioredis clients, which are closed after the current spec. */
export function useClients() {
  const later = useCleanup();
  return <Client extends Redis | Cluster = Redis>(
    target: Client | { port: number },
    options: RedisOptions = {},
  ): Client => {
    const client = 'status' in target ? target : new Redis(target.port, '127.0.0.1', options);
    // Without a listener, ioredis prints each failed attempt to connect.
    client.on('error', () => {});
    later(() => client.disconnect());
    return client as Client;
  };
}

/** How many script calls the server has had since its statistics were last reset. */
export async function scriptCalls(redis: Redis): Promise<number> {
  const counts = (await redis.info('commandstats')).matchAll(/cmdstat_eval(?:sha)?:calls=(\d+)/g);
  return [...counts].reduce((sum, [, calls]) => sum + Number(calls), 0);
}

/** A network between a client and a Redis server, on which either direction can be held up. */
export async function startRelay(target: { port: number }) {
  const sockets = new Set<Socket>();
  const held = { commands: null, replies: null } as Record<string, (() => void)[] | null>;
  const forward = (from: Socket, to: Socket, direction: string) => {
    sockets.add(from);
    from.on('data', (chunk) => {
      if (held[direction]) held[direction].push(() => to.write(chunk));
      else to.write(chunk);
    });
    from.on('error', () => {}).on('close', () => to.destroy());
  };
  const server = createServer({ noDelay: true }, (near) => {
    const far = connect({ port: target.port, host: '127.0.0.1', noDelay: true });
    forward(near, far, 'commands');
    forward(far, near, 'replies');
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');

  const cut = () => {
    held.commands = held.replies = null;
    for (const socket of sockets) socket.destroy();
  };
  return {
    port: (server.address() as AddressInfo).port,
    hold(direction: 'commands' | 'replies') {
      held[direction] = [];
    },
    /** How many pieces of data are being held. */
    holding: (direction: 'commands' | 'replies') => held[direction]?.length ?? 0,
    releaseOne: (direction: 'commands' | 'replies') => held[direction]?.shift()?.(),
    release(direction: 'commands' | 'replies') {
      for (const deliver of held[direction] ?? []) deliver();
      held[direction] = null;
    },
    /** Drops the connections, and whatever was held. */
    cut,
    async stop() {
      cut();
      await once(server.close(), 'close');
    },
  };
}

/** A server that accepts connections and never says a word. */
export async function startSilentServer() {
  const sockets = new Set<Socket>();
  const server = createServer((socket) => sockets.add(socket.on('error', () => {}).resume()));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    port: (server.address() as AddressInfo).port,
    async stop() {
      for (const socket of sockets) socket.destroy();
      await once(server.close(), 'close');
    },
  };
}
