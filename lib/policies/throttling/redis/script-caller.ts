import { randomBytes } from 'node:crypto';
import type { ClientAdapter } from './client.js';
import { Deadline } from './deadline.js';
import type { KeySpace } from './keys.js';
import { SCRIPT, SCRIPT_SHA } from './script.js';
import { type Task, type TaskResult, readReply, scriptArguments } from './tasks.js';

const CLOSED = 'the client has been closed, or its connect() has not been called';

/** How a call ends: `onReply` or `onError` is called, once. */
interface CallListener {
  onReply(results: TaskResult[]): void;
  onError(error: Error): void;
  /** Follows `onError` if Redis did run the call in time, and only its reply was delayed. */
  onLateReply(results: TaskResult[]): void;
}

/**
 * Runs the script on one server, so that a call takes effect once and in time, or not at all.
 *
 * A command cannot be cancelled once a client or a socket has it. So each call carries its deadline,
 * which the script checks, and names a receipt: an idempotency key for a call that is resent.
 */
export class ScriptCaller {
  /** How many commands still await a reply. */
  pendingCommands = 0;
  readonly #client: ClientAdapter;
  readonly #keys: KeySpace;
  readonly #timeoutMs: number;
  readonly #id = randomBytes(9).toString('base64url');
  #calls = 0;
  #replies = 0;
  /** An answered call is never resent, so its receipt is reused: a few keys serve all calls. */
  readonly #freeReceipts: string[] = [];
  /** Redis's clock less ours, or a little under that. Null before the first reply. */
  #clockOffset: number | null = null;

  constructor(client: ClientAdapter, keys: KeySpace, timeoutMs: number) {
    this.#client = client;
    this.#keys = keys;
    this.#timeoutMs = timeoutMs;
  }

  /** `log` is any key in the tasks' slot. */
  call(log: string, tasks: readonly Task[], listener: CallListener): void {
    const deadline = this.#startDeadline(listener);
    this.#exchange(log, tasks, deadline).then(
      (results) => {
        deadline.cancel();
        if (!results) return;
        if (deadline.expired) listener.onLateReply(results);
        else listener.onReply(results);
      },
      (error: Error) => {
        deadline.cancel();
        // ioredis attaches the command, whose keys name clients, and this error will be logged.
        Reflect.deleteProperty(error, 'command');
        if (!deadline.expired) listener.onError(error);
      },
    );
  }

  #startDeadline(listener: CallListener): Deadline {
    const client = this.#client;
    let replies = this.#replies;
    const shouldExtend = (): boolean => {
      // A Cluster reports "ready" before it has connected to each node.
      const connecting =
        client.state === 'connecting' || (client.cluster !== null && client.state === 'ready');
      const workingThroughBacklog = this.#replies > replies;
      replies = this.#replies;
      return workingThroughBacklog || (connecting && replies === 0);
    };
    const onExpiry = (): void => {
      const reason = `no answer within ${this.#timeoutMs} ms (client status: ${client.state})`;
      listener.onError(new Error(reason));
    };
    return new Deadline(this.#timeoutMs, onExpiry, shouldExtend);
  }

  /** Returns null only once the deadline has expired. */
  async #exchange(
    log: string,
    tasks: readonly Task[],
    deadline: Deadline,
  ): Promise<TaskResult[] | null> {
    const client = this.#client;
    const number = ++this.#calls;
    const receiptName = this.#freeReceipts.pop() ?? `${this.#id}.${number}`;
    const receipt = this.#keys.receipt(log, receiptName);
    let results: TaskResult[] | null = null;

    // A call that Redis finds late while we still wait had its deadline from a poor reading of
    // Redis's clock, or from none. The reply has corrected that, so it is sent again.
    while (!results && !deadline.expired) {
      if (client.state === 'closed') throw new Error(CLOSED);
      if (client.state === 'ready') {
        results = await this.#send(receipt, number, tasks, deadline);
      } else {
        await client.nextReady();
      }
    }
    this.#freeReceipts.push(receiptName);
    return results;
  }

  async #send(
    receipt: string,
    number: number,
    tasks: readonly Task[],
    deadline: Deadline,
  ): Promise<TaskResult[] | null> {
    const offset = this.#clockOffset;
    const expiry = offset === null ? 0 : Math.floor(deadline.earliestExpiry + offset);
    const [keyCount, values] = scriptArguments(receipt, number, expiry, tasks);
    const sentAt = performance.now();
    let raw: unknown;

    this.pendingCommands++;
    try {
      raw = await this.#client.evaluate('evalsha', SCRIPT_SHA, keyCount, values);
    } catch (error) {
      if (!(error as Error).message.startsWith('NOSCRIPT')) throw error;
      if (deadline.expired) return null;
      this.#replies++;
      raw = await this.#client.evaluate('eval', SCRIPT, keyCount, values);
    } finally {
      this.pendingCommands--;
    }

    const { time, results } = readReply(raw, tasks);
    this.#replies++;
    this.#readClock(time, sentAt);
    return results;
  }

  /** Redis read its clock between our sending and now, which bounds the offset on both sides. */
  #readClock(redisTime: number, sentAt: number): void {
    const lowerBound = redisTime - performance.now();
    const upperBound = redisTime + 1 - sentAt;
    const known = this.#clockOffset;
    if (known === null || known < lowerBound || known > upperBound) this.#clockOffset = lowerBound;
  }
}
