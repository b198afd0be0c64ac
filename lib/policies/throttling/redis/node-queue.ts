import type { ClientAdapter } from './client.js';
import type { KeySpace } from './keys.js';
import { ScriptCaller } from './script-caller.js';
import { type Task, isRefund, probeTask, refundTask } from './tasks.js';

/** A full batch is sent at once, so that Redis works on it while Node prepares the next. */
const BATCH_SIZE = 20;

const PROBE_INTERVAL_MS = 200;

/** Probes pile up in the socket of a frozen server, so it gets them less often. */
const UNRESPONSIVE_PROBE_INTERVAL_MS = 2000;

const MAX_PENDING_REFUNDS = 10_000;

/**
 * The queue for one Redis server, or one node of a Cluster. It batches the tasks of an event-loop
 * turn into script calls, in order. After a failure it rejects tasks at once, and probes the
 * server until it recovers.
 */
export class NodeQueue {
  /** Why the server is considered unreachable; null while it is healthy. */
  failure: Error | null = null;
  readonly #client: ClientAdapter;
  readonly #keys: KeySpace;
  readonly #caller: ScriptCaller;
  readonly #onChange: () => void;
  /** The tasks that have not been sent, by slot. */
  readonly #batches = new Map<number, Task[]>();
  #flushing = false;
  /** Calls in flight, each with the callbacks that wait for it to end. */
  readonly #calls = new Set<(() => void)[]>();
  /** A refund is idempotent and has no deadline, so it is retried after an outage. */
  #pendingRefunds: Task[] = [];
  #recoveries = 0;
  /** Set while probing is suspended, because the client was closed. */
  #resumeProbing: (() => void) | null = null;

  /** `onChange` is called when `failure` has changed. */
  constructor(client: ClientAdapter, keys: KeySpace, timeoutMs: number, onChange: () => void) {
    this.#client = client;
    this.#keys = keys;
    this.#caller = new ScriptCaller(client, keys, timeoutMs);
    this.#onChange = onChange;
  }

  add(slot: number, task: Task): void {
    if (this.failure) {
      this.#resumeProbing?.();
      this.#reject(task);
      return;
    }

    let batch = this.#batches.get(slot);
    if (!batch) this.#batches.set(slot, (batch = []));
    if (batch.push(task) === BATCH_SIZE) {
      this.#batches.delete(slot);
      this.#send(batch);
    } else if (!this.#flushing) {
      this.#flushing = true;
      setImmediate(() => this.#flush());
    }
  }

  /** Resolves when every task added so far is done. */
  async drain(): Promise<void> {
    this.#flush();
    await Promise.all(
      [...this.#calls].map((waiting) => new Promise<void>((resolve) => waiting.push(resolve))),
    );
  }

  #flush(): void {
    this.#flushing = false;
    const batches = [...this.#batches.values()];
    this.#batches.clear();
    for (const batch of batches) this.#send(batch);
  }

  #send(tasks: readonly Task[]): void {
    if (this.failure) return tasks.forEach((task) => this.#reject(task));

    const log = tasks[0]!.keys[0]!;
    const recoveries = this.#recoveries;
    const waiting: (() => void)[] = [];
    const end = (): void => {
      this.#calls.delete(waiting);
      for (const resolve of waiting) resolve();
    };

    this.#calls.add(waiting);
    this.#caller.call(log, tasks, {
      onReply: (results) => {
        tasks.forEach((task, index) => task.done(results[index]!));
        end();
      },
      onError: (error) => {
        // A call from before the last recovery says nothing about the present.
        if (!this.failure && recoveries === this.#recoveries) this.#fail(error, tasks);
        tasks.forEach((task) => this.#reject(task));
        end();
      },
      onLateReply: (results) => {
        for (const { hits } of results) if (hits.length > 0) this.#addRefund(refundTask(hits));
      },
    });
  }

  #reject(task: Task): void {
    if (isRefund(task) && this.#pendingRefunds.length < MAX_PENDING_REFUNDS) {
      const pending = { ...task, done: (): void => {} };
      if (this.failure) this.#pendingRefunds.push(pending);
      else this.#addRefund(pending);
    }
    task.done(null);
  }

  #addRefund(task: Task): void {
    this.add(this.#keys.slot(task.keys[0]!), task);
  }

  #fail(error: Error, tasks: readonly Task[]): void {
    this.failure = error;
    this.#onChange();
    this.#scheduleProbe(probeTask(tasks), performance.now());
  }

  #recover(): void {
    this.failure = null;
    this.#recoveries++;
    for (const task of this.#pendingRefunds.splice(0)) this.#addRefund(task);
    this.#onChange();
  }

  #scheduleProbe(probe: Task, lastProbeAt: number): void {
    this.#resumeProbing = null;
    setTimeout(() => this.#probe(probe, lastProbeAt), PROBE_INTERVAL_MS).unref();
  }

  /** Probes the keys that failed, not the address: after a failover another node serves them. */
  #probe(probe: Task, lastProbeAt: number): void {
    const client = this.#client;
    const now = performance.now();
    if (client.state === 'closed') {
      this.#resumeProbing = () => this.#scheduleProbe(probe, lastProbeAt);
      return;
    }
    const unresponsive =
      this.#caller.pendingCommands > 0 && now - lastProbeAt < UNRESPONSIVE_PROBE_INTERVAL_MS;
    if (client.state !== 'ready' || unresponsive) return this.#scheduleProbe(probe, lastProbeAt);

    // A frozen node sends no redirection, so the client would not learn that it has been replaced.
    client.cluster?.refreshSlots();
    this.#caller.call(probe.keys[0]!, [probe], {
      onReply: () => this.#recover(),
      onError: () => this.#scheduleProbe(probe, now),
      onLateReply: () => {},
    });
  }
}
