import type { AddressInfo } from 'node:net';
import { Redis } from 'ioredis';
import { RedisThrottleStore } from 'koa-rest-framework/redis';
import { createApp } from './app.js';
import { openDatabase } from './database/open.js';

const GRACE_MS = 5000;
const { PORT = '3000', DATABASE_URL, REDIS_URL } = process.env;

const db = await openDatabase(DATABASE_URL || undefined);
// The store reports an outage once, on the app's error event. ioredis would log every retry.
const redis = REDIS_URL ? new Redis(REDIS_URL).on('error', () => {}) : undefined;
const app = createApp(db, { throttleStore: redis && new RedisThrottleStore(redis) });
app.on('throttleStore:recovered', () => console.log('Redis is back.'));

const server = app.listen(Number(PORT), '127.0.0.1', () => {
  const origin = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  console.log(
    `The bookshop is at ${origin}, with throttles ${redis ? 'in Redis' : 'in memory'}. Try:`,
  );
  console.log(`  curl -i -u alice:alice-pw ${origin}/api/v1/me/`);
  console.log(`Its reference is at ${origin}/api/v1/docs/`);
});

/** Takes no new requests, and gives those in hand a little while to finish. */
function shutDown(): void {
  if (!server.listening) return;
  server.close(() => {
    redis?.disconnect();
    db.$client.close();
  });
  // A kept-alive connection goes idle only once its last answer is out.
  setInterval(() => server.closeIdleConnections(), 50).unref();
  setTimeout(() => server.closeAllConnections(), GRACE_MS).unref();
}

process.on('SIGTERM', shutDown).on('SIGINT', shutDown);
