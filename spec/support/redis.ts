// Real Redis servers for the specs, each on a free loopback port with a folder of its own.

import { spawn, spawnSync, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer, type AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const INSTALL_LINE =
  process.platform === 'darwin' ? 'brew install redis' : 'sudo apt-get install -y redis-server';
const MISSING = `redis-server is not on PATH. To run the Redis specs: ${INSTALL_LINE}`;

let available: boolean | undefined;

/** A `describe` whose specs need redis-server. Without one they are pending, or in CI a failure. */
export function describeWithRedis(title: string, body: (this: Mocha.Suite) => void): void {
  available ??= findOrInstallRedis();
  if (available) {
    describe(title, body);
  } else if (process.env.CI === 'true') {
    describe(title, () => {
      it('has a redis-server to run on', () => {
        throw new Error(MISSING);
      });
    });
  } else {
    describe.skip(title, body);
  }
}

function findOrInstallRedis(): boolean {
  const env = { ...process.env, DEBIAN_FRONTEND: 'noninteractive' };
  const succeeds = (command: string, ...args: string[]) =>
    spawnSync(command, args, { env, stdio: 'ignore', timeout: 180_000 }).status === 0;

  if (succeeds('redis-server', '--version')) return true;
  if (process.getuid?.() === 0 && succeeds('apt-get', '--version')) {
    console.error('Installing redis-server for the Redis specs.');
    succeeds('apt-get', 'update');
    succeeds('apt-get', 'install', '-y', '--no-install-recommends', 'redis-server');
    if (succeeds('redis-server', '--version')) return true;
  }
  console.error(MISSING);
  return false;
}

/** A loopback port that nothing listens on just now. */
export async function freePort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

export interface RedisOptions {
  /** More lines for the configuration file. */
  config?: string[];
  mode?: 'standalone' | 'cluster' | 'sentinel';
}

/** Starts an empty server that saves nothing. `stop()` it when done. */
export async function startRedis({ config = [], mode }: RedisOptions = {}): Promise<RedisServer> {
  // Another process may take a port between our finding it free and Redis binding it.
  for (let attempt = 1; ; attempt++) {
    const cluster =
      mode === 'cluster' ? ['cluster-enabled yes', `cluster-port ${await freePort()}`] : [];
    const server = new RedisServer(await freePort(), [...cluster, ...config], mode === 'sentinel');
    try {
      await server.restart();
      return server;
    } catch (error) {
      await server.stop();
      if (attempt === 3) throw error;
    }
  }
}

const unstopped = new Set<RedisServer>();
process.on('exit', () => unstopped.forEach((server) => server.discard()));

export class RedisServer {
  readonly host = '127.0.0.1';
  readonly url: string;
  readonly #folder = mkdtempSync(join(tmpdir(), 'koa-rest-framework-redis-'));
  readonly #args: string[];
  #child: ChildProcess | undefined;

  constructor(
    readonly port: number,
    config: string[],
    sentinel: boolean,
  ) {
    this.url = `redis://${this.host}:${port}`;
    const file = join(this.#folder, 'redis.conf');
    const lines = [`bind ${this.host}`, `port ${port}`, ...(sentinel ? [] : ['save ""'])];
    writeFileSync(file, [...lines, ...config, ''].join('\n'));
    this.#args = sentinel ? [file, '--sentinel'] : [file];
    unstopped.add(this);
  }

  /** Starts the server again on the same port, empty. */
  async restart(): Promise<void> {
    await this.kill();
    const child = spawn('redis-server', this.#args, { cwd: this.#folder });
    this.#child = child;
    await new Promise<void>((resolve, reject) => {
      let log = '';
      const read = (chunk: Buffer) => {
        log = log.slice(-2000) + chunk;
        if (/Ready to accept connections|\+monitor/i.test(log)) resolve();
      };
      child.stdout.on('data', read);
      child.stderr.on('data', read);
      child.once('error', reject);
      child.once('close', () => reject(new Error(`redis-server did not start:\n${log}`)));
    });
  }

  /** Ends the server as a crash would. */
  async kill(): Promise<void> {
    const child = this.#child;
    this.#child = undefined;
    if (child?.kill('SIGKILL')) await once(child, 'exit');
  }

  /** Leaves connections open and unanswered until `thaw()`. */
  freeze(): void {
    this.#child?.kill('SIGSTOP');
  }

  thaw(): void {
    this.#child?.kill('SIGCONT');
  }

  async stop(): Promise<void> {
    await this.kill();
    this.discard();
  }

  /** Stops without waiting, for when the process is exiting. */
  discard(): void {
    this.#child?.kill('SIGKILL');
    rmSync(this.#folder, { recursive: true, force: true });
    unstopped.delete(this);
  }
}
