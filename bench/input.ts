// Whether a body's cost is in proportion to its size, and whether memory stays flat under mixed
// traffic. An argument replaces the number of mixed requests. A miss makes the exit code 1.

import assert from 'node:assert/strict';
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { Agent, request } from 'node:http';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Usage } from './input/server.js';
import { FIRST, SIZED, type Sent, mixed } from './input/traffic.js';

const REQUESTS = Number(process.argv[2] ?? 500_000);
const SAMPLES = 10;
const CONNECTIONS = 16;
const DEADLINE_MS = 10 * 60_000;
/** The most that ten times the size may cost, and that memory may grow after the second sample. */
const MOST_RATIO = 13;
const MOST_GROWTH = { heap: 1.1, rss: 1.2 };

const agent = new Agent({ keepAlive: true });

/** Runs `work` against a new server, which must have no fault and leave no file. */
async function withServer(work: (send: Send, usage: Measure) => Promise<void>): Promise<void> {
  const uploadDir = mkdtempSync(join(tmpdir(), 'bench-input-'));
  const execArgv = [...process.execArgv, '--expose-gc', '--max-old-space-size=256'];
  const options = { execArgv, timeout: DEADLINE_MS };
  const child = fork(new URL('input/server.ts', import.meta.url), [uploadDir], options);
  const ended = new AbortController();
  child.on('exit', () => ended.abort('The server ended.'));
  const message = async () => (await once(child, 'message', { signal: ended.signal }))[0];
  const usage: Measure = (collect) => {
    child.send(collect);
    return message();
  };
  try {
    const port = await message();
    await work((sent) => send(port, sent), usage);
    await sleep(500);
    assert.equal((await usage(false)).faults, 0, 'The app reported errors.');
    assert.deepEqual(readdirSync(uploadDir), [], 'Uploads were left behind.');
  } finally {
    if (child.kill()) await once(child, 'exit');
    rmSync(uploadDir, { recursive: true });
  }
}

type Send = (sent: Sent) => Promise<void>;
type Measure = (collect: boolean) => Promise<Usage>;

function send(port: number, { status, body, ...sent }: Sent): Promise<void> {
  return new Promise((resolve, reject) => {
    const outgoing = request({ ...sent, host: '127.0.0.1', port, agent }, (response) => {
      if (response.statusCode === status) response.on('end', resolve).resume();
      else reject(new Error(`${sent.path} gave ${response.statusCode}, not ${status}.`));
    });
    if (status !== undefined) return void outgoing.on('error', reject).end(body);
    outgoing.on('error', () => {}).on('close', resolve);
    outgoing.write(body!.slice(0, body!.length / 2), () => setTimeout(() => outgoing.destroy(), 5));
  });
}

function verdict(isMet: boolean): string {
  if (!isMet) process.exitCode = 1;
  return isMet ? 'met' : 'MISSED';
}

async function measureSizes(send: Send, usage: Measure): Promise<void> {
  const rows = [];
  for (const [kind, [make, counts]] of Object.entries(SIZED)) {
    let last: number | undefined;
    for (const [step, count] of counts.entries()) {
      const made = make(count);
      const sent = { ...made, body: Buffer.from(made.body!) };
      const repeats = [400, 60, 10][step]!;
      const rounds = [];
      for (let round = 0; round < 6; round++) {
        const before = await usage(false);
        for (let done = 0; done < repeats; done++) await send(sent);
        rounds.push(((await usage(false)).cpuMicros - before.cpuMicros) / repeats);
      }
      // The median of five, after one to warm up.
      const micros = rounds.slice(1).sort((a, b) => a - b)[2]!;
      const ratio = last && micros / last;
      rows.push({
        kind,
        kB: Math.round(sent.body.length / 100) / 10,
        'CPU ms': Math.round(micros / 10) / 100,
        ...(ratio && { ratio: Number(ratio.toFixed(1)), target: verdict(ratio <= MOST_RATIO) }),
      });
      last = micros;
    }
  }
  console.table(rows);
}

async function measureMemory(send: Send, usage: Measure): Promise<void> {
  const megabytes = (bytes: number) => (bytes / 1e6).toFixed(1);
  const samples: Usage[] = [];
  let next = 0;
  await send(FIRST);
  for (let sample = 1; sample <= SAMPLES; sample++) {
    const end = Math.round((REQUESTS * sample) / SAMPLES);
    const client = async () => {
      while (next < end) await send(mixed(next++));
    };
    await Promise.all(Array.from({ length: CONNECTIONS }, client));
    // Live throttle logs follow the rate of requests, not their count, so let them expire.
    await sleep(2200);
    const now = await usage(true);
    samples.push(now);
    console.log(`${end} requests: heap ${megabytes(now.heap)} MB, RSS ${megabytes(now.rss)} MB`);
  }
  for (const key of ['heap', 'rss'] as const) {
    const growth = Math.max(...samples.slice(2).map((each) => each[key])) / samples[1]![key];
    const target = `at most ${MOST_GROWTH[key]}: ${verdict(growth <= MOST_GROWTH[key])}`;
    console.log(`Highest ${key} over that of the second sample: ${growth.toFixed(2)}, ${target}`);
  }
}

console.log(`Node ${process.version}, ${cpus().length} × ${cpus()[0]?.model}`);
await withServer(measureSizes);
await withServer(measureMemory);
