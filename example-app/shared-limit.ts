// Runs two instances of the bookshop on one Redis, and shows that they share one limit.
// It starts a redis-server of its own, unless REDIS_URL names one.

import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const REQUESTS_EACH = 75;
const folder = mkdtempSync(join(tmpdir(), 'bookshop-'));
const children: ChildProcess[] = [];

/** Starts a program, and gives the first thing that it prints which fits the pattern. */
function start(command: string, args: string[], env: object, ready: RegExp): Promise<string> {
  const child = spawn(command, args, {
    env: { ...process.env, ...env },
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  return new Promise((resolve, reject) => {
    let output = '';
    child.once('spawn', () => children.unshift(child));
    child.once('error', (cause) => reject(new Error(`Is ${command} installed?`, { cause })));
    child.once('exit', () => reject(new Error(`${command} ended early:\n${output}`)));
    child.stdout.on('data', (chunk: Buffer) => {
      const found = ready.exec((output += chunk.toString()));
      if (found) resolve(found[0]);
    });
  });
}

async function startRedis(): Promise<string> {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address() as AddressInfo;
  await once(probe.close(), 'close');
  const args = ['--bind', '127.0.0.1', '--port', String(port), '--save', '', '--dir', folder];
  await start('redis-server', args, {}, /Ready to accept/i);
  return `redis://127.0.0.1:${port}`;
}

function startShop(REDIS_URL: string): Promise<string> {
  const args = ['--import', 'tsx', fileURLToPath(new URL('server.ts', import.meta.url))];
  const env = { PORT: '0', REDIS_URL, DATABASE_URL: join(folder, 'bookshop.db') };
  return start(process.execPath, args, env, /http:\/\/[\d.]+:\d+(?=,)/);
}

async function admittedBy(shop: string): Promise<number> {
  let admitted = 0;
  for (let sent = 0; sent < REQUESTS_EACH; sent++) {
    const response = await fetch(`${shop}/api/v1/books/1/`);
    await response.arrayBuffer();
    if (response.ok) admitted++;
    else if (response.status !== 429) throw new Error(`${shop} answered ${response.status}.`);
  }
  console.log(`${shop} admitted ${admitted} of ${REQUESTS_EACH} anonymous requests.`);
  return admitted;
}

try {
  const redisUrl = process.env.REDIS_URL || (await startRedis());
  const shops = [await startShop(redisUrl), await startShop(redisUrl)];
  const [first = 0, second = 0] = await Promise.all(shops.map(admittedBy));
  console.log(`Together they admitted ${first + second}.`);

  const { status, headers } = await fetch(`${shops[0]}/api/v1/books/1/`, { method: 'HEAD' });
  console.log(`The next one gets ${status}, with:`);
  for (const name of ['RateLimit-Policy', 'RateLimit', 'Retry-After']) {
    console.log(`  ${name}: ${headers.get(name)}`);
  }
} finally {
  for (const child of children) if (child.kill()) await once(child, 'exit');
  rmSync(folder, { recursive: true });
}
