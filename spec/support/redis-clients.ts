// The Redis clients that RedisThrottleStore takes, behind one way to open and close them.

import { once } from 'node:events';
import { Redis } from 'ioredis';
import { Redis as Valkey } from 'iovalkey';
import { createClient } from 'redis';
import { useCleanup } from './throttle-stores.js';

const host = '127.0.0.1';

const ioredisLike = (Client) => ({
  create: (port, options) => new Client(port, host, options).on('error', () => {}),
  drop: (client) => client.disconnect(),
  close: (client) => Promise.all([once(client, 'end'), client.disconnect()]),
});

/** Version 5 renamed `disconnect`. Either throws if the client is closed. */
const destroy = (client) => client.isOpen && (client.destroy ?? client.disconnect).call(client);

const KINDS = {
  ioredis: ioredisLike(Redis),
  iovalkey: ioredisLike(Valkey),
  'node-redis': {
    /** It gets no listener for errors, which an app may forget too. */
    create(port, { lazyConnect, ...options }) {
      const client = createClient({ socket: { host, port }, ...options });
      if (!lazyConnect) client.connect().catch(() => {});
      return client;
    },
    drop: destroy,
    close: destroy,
  },
};

export type ClientKind = keyof typeof KINDS;

export const CLIENT_KINDS = Object.keys(KINDS) as ClientKind[];

/** Gives a function that starts to connect a client, which is closed after the current spec. */
export function useClientsOf(kind: ClientKind) {
  const later = useCleanup();
  return ({ port }: { port: number }, options = {}) => {
    const client = KINDS[kind].create(port, options);
    later(() => KINDS[kind].drop(client));
    return client;
  };
}

export async function closeClient(kind: ClientKind, client): Promise<void> {
  await KINDS[kind].close(client);
}
