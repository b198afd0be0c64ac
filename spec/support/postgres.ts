// One throwaway PostgreSQL server for the whole run, started by the first spec that needs it.

import { execFileSync, spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { existsSync, readdirSync } from 'node:fs';
import type { Socket } from 'node:net';
import { delimiter, join } from 'node:path';
import { createInterface } from 'node:readline';
import { freePort } from './redis.js';

const MISSING =
  "PostgreSQL's initdb was not found. To run the PostgreSQL specs, install the server or set TEST_DATABASE_URL.";

// Reads a password, then ports to try, and cleans up when its stdin closes. The kernel closes that
// pipe however the run ends, so even SIGKILL leaves no server behind.
const SUPERVISOR = `
  home=$(mktemp -d "\${TMPDIR:-/tmp}/koa-rest-framework-postgres-XXXXXX") && cd "$home" || exit
  trap 'pg_ctl stop --pgdata data --mode immediate >/dev/null 2>&1; cd /; rm -rf "$home"' EXIT
  trap 'exit 1' HUP INT PIPE TERM
  read -r password && echo "$password" >password || exit
  initdb --pgdata data --username specs --pwfile password --auth scram-sha-256 \\
    --encoding UTF8 --locale C --no-sync >/dev/null || exit
  while read -r port; do
    if pg_ctl start --pgdata data --log log --silent </dev/null --options \\
      "-p $port -c listen_addresses=127.0.0.1 -c unix_socket_directories= -c fsync=off"
    then echo started
    else cat log >&2; echo failed
    fi
  done
`;

let url: Promise<string | undefined> | undefined;
let stop: (() => Promise<void>) | undefined;

/** TEST_DATABASE_URL, or the throwaway server's URL. With neither, undefined, or in CI an error. */
export function postgresUrl(): Promise<string | undefined> {
  return (url ??= findOrStart());
}

/** Mocha calls this after the last spec, because .mocharc.json requires this file. */
export async function mochaGlobalTeardown(): Promise<void> {
  await stop?.();
}

async function findOrStart(): Promise<string | undefined> {
  if (process.env.TEST_DATABASE_URL) return process.env.TEST_DATABASE_URL;
  const binaries = findBinaries();
  if (binaries) return start(binaries);
  if (process.env.CI === 'true') throw new Error(MISSING);
  console.error(MISSING);
  return undefined;
}

function findBinaries(): string | undefined {
  // Debian and Ubuntu keep the server's programs off the PATH.
  const debian = '/usr/lib/postgresql';
  const versions = existsSync(debian) ? readdirSync(debian) : [];
  const folders = [
    ...(process.env.PATH ?? '').split(delimiter),
    ...versions.sort((a, b) => Number(b) - Number(a)).map((name) => join(debian, name, 'bin')),
  ];
  // A client-only installation may have initdb and no server.
  const programs = ['initdb', 'pg_ctl', 'postgres'];
  return folders.find((folder) => programs.every((name) => existsSync(join(folder, name))));
}

/** PostgreSQL refuses to run as root. */
function owner(): { uid?: number; gid?: number } {
  if (process.getuid?.() !== 0) return {};
  const id = (flag: string) => Number(execFileSync('id', [flag, 'nobody'], { encoding: 'utf8' }));
  return { uid: id('-u'), gid: id('-g') };
}

async function start(binaries: string): Promise<string> {
  const supervisor = spawn('/bin/sh', ['-c', SUPERVISOR], {
    ...owner(),
    cwd: '/',
    env: { ...process.env, PATH: `${binaries}${delimiter}${process.env.PATH}` },
    // In a process group of its own, Ctrl-C cannot interrupt the clean-up.
    detached: true,
  });
  const { stdin, stdout, stderr } = supervisor;
  const handles = [supervisor, ...([stdin, stdout, stderr] as Socket[])];
  const closed = new Promise((resolve) => supervisor.once('close', resolve));
  let log = '';
  stderr.on('data', (chunk) => (log += chunk));
  for (const emitter of [supervisor, stdin]) emitter.on('error', (error) => (log += `${error}\n`));
  stop = async () => {
    for (const handle of handles) handle.ref();
    stdin.end();
    await closed;
  };

  // Any user of the machine can reach a loopback port, and this role is a superuser.
  const password = randomUUID();
  stdin.write(`${password}\n`);
  const replies = createInterface(stdout)[Symbol.asyncIterator]();
  // Another process may take a port between our finding it free and PostgreSQL binding it.
  for (let attempt = 0; attempt < 3; attempt++) {
    const port = await freePort();
    stdin.write(`${port}\n`);
    const reply = await replies.next();
    if (reply.done) break;
    if (reply.value !== 'started') continue;
    // A process that never runs the teardown, such as a parallel worker, can still exit.
    for (const handle of handles) handle.unref();
    return `postgres://specs:${password}@127.0.0.1:${port}/postgres`;
  }
  await stop();
  throw new Error(`PostgreSQL did not start:\n${log}`);
}
