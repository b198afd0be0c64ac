// Runs a throwaway database server under a shell script, which cleans up when its stdin closes. The
// kernel closes that pipe however the run ends, so even SIGKILL leaves no server behind.

import { execFileSync, spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import type { Socket } from 'node:net';
import { delimiter, join } from 'node:path';
import { createInterface } from 'node:readline';
import { freePort } from './redis.js';

interface Server {
  /** The environment variable that may name a server of the developer's own. */
  variable?: string;
  missing: string;
  programs: string[];
  /** Where else than on the PATH they may be. */
  folders: string[];
  env?: Record<string, string>;
  /** Reads a password, and then ports to try. It answers each with "started" or "failed". */
  script: string;
  url(password: string, port: number): string;
}

const stops = [];

export async function stopServers(): Promise<void> {
  await Promise.all(stops.splice(0).map((stop) => stop()));
}

/** Returns a function that gives the server's URL. With no server, undefined, or in CI an error. */
export function supervised(server: Server): () => Promise<string | undefined> {
  let url;
  return () => (url ??= findOrStart(server));
}

async function findOrStart(server: Server): Promise<string | undefined> {
  if (server.variable && process.env[server.variable]) return process.env[server.variable];
  const folders = [...(process.env.PATH ?? '').split(delimiter), ...server.folders];
  const hasAll = server.programs.every((name) =>
    folders.some((each) => existsSync(join(each, name))),
  );
  if (hasAll) return start(server, folders.join(delimiter));
  if (process.env.CI === 'true') throw new Error(server.missing);
  console.error(server.missing);
  return undefined;
}

/** The servers refuse to run as root. */
function owner(): { uid?: number; gid?: number } {
  if (process.getuid?.() !== 0) return {};
  const id = (flag: string) => Number(execFileSync('id', [flag, 'nobody'], { encoding: 'utf8' }));
  return { uid: id('-u'), gid: id('-g') };
}

async function start(server: Server, PATH: string): Promise<string> {
  const supervisor = spawn('/bin/sh', ['-c', server.script], {
    ...owner(),
    cwd: '/',
    env: { ...process.env, ...server.env, PATH },
    // In a process group of its own, Ctrl-C cannot interrupt the clean-up.
    detached: true,
  });
  const { stdin, stdout, stderr } = supervisor;
  const handles = [supervisor, ...([stdin, stdout, stderr] as Socket[])];
  const closed = new Promise((resolve) => supervisor.once('close', resolve));
  let log = '';
  stderr.on('data', (chunk) => (log += chunk));
  for (const emitter of [supervisor, stdin]) emitter.on('error', (error) => (log += `${error}\n`));
  const stop = async () => {
    for (const handle of handles) handle.ref();
    stdin.end();
    await closed;
  };
  stops.push(stop);

  // Any user of the machine can reach a loopback port, and this account is a superuser.
  const password = randomUUID();
  stdin.write(`${password}\n`);
  const replies = createInterface(stdout)[Symbol.asyncIterator]();
  // Another process may take a port between our finding it free and the server binding it.
  for (let attempt = 0; attempt < 3; attempt++) {
    const port = await freePort();
    stdin.write(`${port}\n`);
    const reply = await replies.next();
    if (reply.done) break;
    if (reply.value !== 'started') continue;
    // A process that never runs the teardown, such as a parallel worker, can still exit.
    for (const handle of handles) handle.unref();
    return server.url(password, port);
  }
  await stop();
  throw new Error(`${server.programs.at(-1)} did not start:\n${log}`);
}
