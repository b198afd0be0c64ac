import assert from 'node:assert/strict';
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { encodeRequest, sendLoad } from './load.js';

const CONNECTIONS = 64;

/** One server under one workload. */
export class Contender {
  /** What each round measured. */
  rounds = [];

  constructor(workload, { peer, setting, requests = workload.requests, ...options }) {
    this.peer = peer;
    this.label = setting ? `${peer}, ${setting}` : peer;
    this.workload = workload;
    this.options = { app: workload.app, limits: workload.limits, ...options };
    this.sample = requests[0];
    this.requests = requests.map(encodeRequest);
  }

  /** Starts the server, warms it up, and checks that its answer is the right one. */
  async start({ redisUrl, execArgv }) {
    const url = await this.workload.database?.();
    const argument = JSON.stringify({ ...this.options, redisUrl, url });
    const env = { ...process.env, NODE_ENV: 'production' };
    this.process = fork(new URL('serve.js', import.meta.url), [argument], { env, execArgv });
    const exited = once(this.process, 'exit').then(() => assert.fail(`${this.label} ended.`));
    [this.port] = await Promise.race([once(this.process, 'message'), exited]);

    // By count first, so that in a flood every user has run out, however slow the machine.
    await this.#load({ seconds: 60, most: 5000 });
    await this.#load({ seconds: 4 });

    const { path, method, headers, json } = this.sample;
    const response = await fetch(`http://127.0.0.1:${this.port}${path}`, {
      method,
      headers: { ...headers, ...(json && { 'Content-Type': 'application/json' }) },
      body: json && JSON.stringify(json),
    });
    const body = await response.json();
    assert.ok(this.workload.isRight(body), `${this.label} answered ${JSON.stringify(body)}`);
  }

  /** `redisMicros` gives the CPU time that Redis has used so far. */
  async measure(seconds, redisMicros) {
    const before = [await this.#cpuMicros(), await redisMicros()];
    const result = await this.#load({ seconds });
    const after = [await this.#cpuMicros(), await redisMicros()];

    const { latencies, statuses } = result;
    assert.deepEqual(statuses, { [this.workload.status]: latencies.length }, this.label);
    this.rounds.push({
      rate: latencies.length / result.seconds,
      p99: latencies[Math.floor(latencies.length * 0.99)],
      node: (after[0] - before[0]) / latencies.length,
      redis: (after[1] - before[1]) / latencies.length,
    });
  }

  async stop() {
    if (!this.process?.connected) return;
    this.process.disconnect();
    await once(this.process, 'exit');
  }

  #load(bounds) {
    return sendLoad({
      port: this.port,
      requests: this.requests,
      connections: CONNECTIONS,
      ...bounds,
    });
  }

  async #cpuMicros() {
    this.process.send('cpu');
    return (await once(this.process, 'message'))[0];
  }
}
