// One contender in a process of its own. It tells its parent its port, and its CPU time when asked.

import { createServer } from 'node:http';
import { Redis } from 'ioredis';

const { server, app, redisUrl, pipelines = false, ...options } = JSON.parse(process.argv[2]);
const redis = redisUrl && new Redis(redisUrl, { enableAutoPipelining: pipelines });
if (options.hasRunTransaction) {
  const { drizzle } = await import('drizzle-orm/libsql');
  const { transactional } = await import('../../dist/drizzle.js');
  await transactional(drizzle(':memory:')).transaction(async () => {});
}
const listener = await (await import(`./servers/${server}.js`))[app]({ redis, ...options });

const http = createServer(listener).listen(0, '127.0.0.1', () => process.send(http.address().port));
process.on('message', () => {
  const { user, system } = process.cpuUsage();
  process.send(user + system);
});
process.on('disconnect', () => process.exit());
