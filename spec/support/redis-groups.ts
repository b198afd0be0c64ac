// Redis servers that work together: a Cluster, and a primary with a replica under a Sentinel.

import { setTimeout as sleep } from 'node:timers/promises';
import { Redis } from 'ioredis';
import { startRedis, type RedisServer } from './redis.js';

/** Asks again and again until the answer is truthy, and gives that answer. */
export async function eventually<T>(what: string, ask: () => T | Promise<T>): Promise<T> {
  for (let attempt = 0; attempt < 750; attempt++) {
    const answer = await ask();
    if (answer) return answer;
    await sleep(20);
  }
  throw new Error(`Gave up waiting until ${what}.`);
}

/** Runs one command on a connection of its own. */
export async function command(server: RedisServer, name: string, ...args: (string | number)[]) {
  const client = new Redis(server.url, { enableReadyCheck: false });
  try {
    return await client.call(name, ...args);
  } finally {
    client.disconnect();
  }
}

async function reports(server: RedisServer, text: string, name: string, topic: string) {
  const says = async () => String(await command(server, name, topic)).includes(text);
  await eventually(`${name} ${topic} says ${text}`, says);
}

async function stopAll(servers: RedisServer[]): Promise<void> {
  await Promise.all(servers.map((server) => server.stop()));
}

/** Three primaries with a third of the slots each. One that is down leaves the others serving. */
export async function startCluster() {
  const config = ['cluster-require-full-coverage no'];
  const nodes = await Promise.all([0, 1, 2].map(() => startRedis({ mode: 'cluster', config })));
  const [first] = nodes;
  const [, busPort] = (await command(first, 'CONFIG', 'GET', 'cluster-port')) as string[];
  const firstSlot = (index: number) => Math.floor((index * 16384) / nodes.length);

  for (const [index, node] of nodes.entries()) {
    await command(node, 'CLUSTER', 'SET-CONFIG-EPOCH', index + 1);
    await command(node, 'CLUSTER', 'ADDSLOTSRANGE', firstSlot(index), firstSlot(index + 1) - 1);
    if (node !== first) await command(node, 'CLUSTER', 'MEET', first.host, first.port, busPort);
  }
  for (const node of nodes) {
    await reports(node, 'cluster_slots_ok:16384', 'CLUSTER', 'INFO');
    await reports(node, 'cluster_state:ok', 'CLUSTER', 'INFO');
  }

  return {
    nodes,
    addresses: nodes.map(({ host, port }) => ({ host, port })),
    async nodeOf(key: string): Promise<RedisServer> {
      const slot = Number(await command(first, 'CLUSTER', 'KEYSLOT', key));
      return nodes.findLast((_, index) => firstSlot(index) <= slot)!;
    },
    stop: () => stopAll(nodes),
  };
}

/** `options` is what an ioredis client needs to find the primary. */
export async function startSentinel() {
  const primary = await startRedis({ config: ['repl-diskless-sync-delay 0'] });
  const replica = await startRedis({ config: [`replicaof ${primary.host} ${primary.port}`] });
  await reports(replica, 'master_link_status:up', 'INFO', 'replication');

  const sentinel = await startRedis({
    mode: 'sentinel',
    config: [
      `sentinel monitor main ${primary.host} ${primary.port} 1`,
      'sentinel down-after-milliseconds main 1000',
      'sentinel failover-timeout main 2000',
    ],
  });
  await eventually('the Sentinel has heard from the replica', async () => {
    const replicas = await command(sentinel, 'SENTINEL', 'REPLICAS', 'main');
    return String(replicas).includes('master-link-status,ok');
  });

  return {
    primary,
    replica,
    options: { name: 'main', sentinels: [{ host: sentinel.host, port: sentinel.port }] },
    stop: () => stopAll([sentinel, replica, primary]),
  };
}
