import { type RedisClient, isCluster } from './client.js';
import type { KeySpace } from './keys.js';
import { ScriptCaller } from './script-caller.js';
import { type Task, decisionTask, isRefund, refundTask } from './tasks.js';

/** A full batch leaves at once, so that Redis works on it while Node prepares the next. */
const BATCH_SIZE = 20;

const PROBE_INTERVAL_MS = 200;

/** Probes pile up in the socket of a frozen server, so it gets them less often. */
const SILENT_PROBE_INTERVAL_MS = 2000;

const MOST_REFUNDS_OWED = 10_000;

/**
 * The way to one Redis server, or one node of a Cluster. It gathers the tasks of an event-loop
 * turn into script calls, in order. After a failure it turns tasks down at once, and probes the
 * server until it works again.
 */
export class NodeQueue {
  /** Why the server counts as out of reach; null while it does not. */
  failure: Error | null = null;
  readonly #client: RedisClient;
  readonly #keys: KeySpace;
  readonly #caller: ScriptCaller;
  readonly #onChange: () => void;
  /** The tasks that have not been sent, by slot. */
  readonly #batches = new Map<number, Task[]>();
  #flushing = false;
  /** Calls under way, each with whatever waits for it to end. */
  readonly #calls = new Set<(() => void)[]>();
  /** Unlike a charge, a refund is right however late or often it comes, so it outlasts an outage. */
  #refundsOwed: Task[] = [];
  #recoveries = 0;
  /** Set while probing is suspended, because the client was closed. */
  #resumeProbing: (() => void) | null = null;

  /** `onChange` is called when `failure` has changed. */
  constructor(client: RedisClient, keys: KeySpace, timeoutMs: number, onChange: () => void) {
    this.#client = client;
    this.#keys = keys;
    this.#caller = new ScriptCaller(client, keys, timeoutMs);
    this.#onChange = onChange;
  }

  add(slot: number, task: Task): void {
    if (this.failure) {
      this.#resumeProbing?.();
      this.#turnDown(task);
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
    if (this.failure) return tasks.forEach((task) => this.#turnDown(task));

    const log = tasks[0]!.keys[0]!;
    const recoveries = this.#recoveries;
    const waiting: (() => void)[] = [];
    const end = (): void => {
      this.#calls.delete(waiting);
      for (const resolve of waiting) resolve();
    };

    this.#calls.add(waiting);
    this.#caller.call(log, tasks, {
      answered: (answers) => {
        tasks.forEach((task, index) => task.done(answers[index]!));
        end();
      },
      failed: (error) => {
        // A call from before the last recovery says nothing about the present.
        if (!this.failure && recoveries === this.#recoveries) this.#fail(error, log);
        tasks.forEach((task) => this.#turnDown(task));
        end();
      },
      answeredLate: (answers) => {
        for (const { hits } of answers) if (hits.length > 0) this.#addRefund(refundTask(hits));
      },
    });
  }

  #turnDown(task: Task): void {
    if (isRefund(task) && this.#refundsOwed.length < MOST_REFUNDS_OWED) {
      const owed = { ...task, done: (): void => {} };
      if (this.failure) this.#refundsOwed.push(owed);
      else this.#addRefund(owed);
    }
    task.done(null);
  }

  #addRefund(task: Task): void {
    this.add(this.#keys.slot(task.keys[0]!), task);
  }

  #fail(error: Error, log: string): void {
    this.failure = error;
    this.#onChange();
    this.#probeLater(log, performance.now());
  }

  #recover(): void {
    this.failure = null;
    this.#recoveries++;
    for (const task of this.#refundsOwed.splice(0)) this.#addRefund(task);
    this.#onChange();
  }

  #probeLater(log: string, lastProbeAt: number): void {
    this.#resumeProbing = null;
    setTimeout(() => this.#probe(log, lastProbeAt), PROBE_INTERVAL_MS).unref();
  }

  /** Probes the slot that failed, not the address: after a failover another node serves it. */
  #probe(log: string, lastProbeAt: number): void {
    const client = this.#client;
    const now = performance.now();
    if (client.status === 'end') {
      this.#resumeProbing = () => this.#probeLater(log, lastProbeAt);
      return;
    }
    const silent = this.#caller.unanswered > 0 && now - lastProbeAt < SILENT_PROBE_INTERVAL_MS;
    if (client.status !== 'ready' || silent) return this.#probeLater(log, lastProbeAt);

    // A frozen node sends no redirection, so ioredis would not learn that it has been replaced.
    if (isCluster(client)) client.refreshSlotsCache();
    // A charge of no limits writes only its receipt, which a full or read-only server refuses.
    this.#caller.call(log, [decisionTask('charge', [], [], () => {})], {
      answered: () => this.#recover(),
      failed: () => this.#probeLater(log, now),
      answeredLate: () => {},
    });
  }
}
