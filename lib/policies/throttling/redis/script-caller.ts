import { randomBytes } from 'node:crypto';
import { type RedisClient, isCluster, isConnecting, nextReady } from './client.js';
import { Deadline } from './deadline.js';
import type { KeySpace } from './keys.js';
import { SCRIPT, SCRIPT_SHA } from './script.js';
import { type Answer, type Task, readReply, scriptArguments } from './tasks.js';

/** How a call ends: `answered` or `failed` is called, once. */
interface CallListener {
  answered(answers: Answer[]): void;
  failed(error: Error): void;
  /** Follows `failed` if Redis did run the call in time, and only its answer was held up. */
  answeredLate(answers: Answer[]): void;
}

/**
 * Runs the script on one server, so that a call takes effect once and in time, or not at all.
 *
 * A command cannot be taken back from ioredis or from a socket. So each call carries its deadline,
 * which the script checks, and names a receipt, by which the script knows a call that is resent.
 */
export class ScriptCaller {
  /** How many commands the client still owes an answer to. */
  unanswered = 0;
  readonly #client: RedisClient;
  readonly #keys: KeySpace;
  readonly #timeoutMs: number;
  readonly #id = randomBytes(9).toString('base64url');
  #calls = 0;
  #replies = 0;
  /** An answered call is never resent, so its receipt is reused: a few keys serve all calls. */
  readonly #spareReceipts: string[] = [];
  /** Redis's clock less ours, or a little under that. Null before the first reply. */
  #clockOffset: number | null = null;

  constructor(client: RedisClient, keys: KeySpace, timeoutMs: number) {
    this.#client = client;
    this.#keys = keys;
    this.#timeoutMs = timeoutMs;
  }

  /** `log` is any key in the tasks' slot. */
  call(log: string, tasks: readonly Task[], listener: CallListener): void {
    const deadline = this.#startDeadline(listener);
    this.#exchange(log, tasks, deadline).then(
      (answers) => {
        deadline.cancel();
        if (!answers) return;
        if (deadline.expired) listener.answeredLate(answers);
        else listener.answered(answers);
      },
      (error: Error) => {
        deadline.cancel();
        // ioredis attaches the command, whose keys name clients, and this error will be logged.
        Reflect.deleteProperty(error, 'command');
        if (!deadline.expired) listener.failed(error);
      },
    );
  }

  #startDeadline(listener: CallListener): Deadline {
    const client = this.#client;
    let replies = this.#replies;
    const isExcused = (): boolean => {
      // A Cluster calls itself ready before it has connected to each node.
      const connecting = isConnecting(client) || (isCluster(client) && client.status === 'ready');
      const workingThroughBacklog = this.#replies > replies;
      replies = this.#replies;
      return workingThroughBacklog || (connecting && replies === 0);
    };
    const onExpiry = (): void => {
      const reason = `no answer within ${this.#timeoutMs} ms (client status: ${client.status})`;
      listener.failed(new Error(reason));
    };
    return new Deadline(this.#timeoutMs, onExpiry, isExcused);
  }

  /** Gives null only once the deadline has expired. */
  async #exchange(
    log: string,
    tasks: readonly Task[],
    deadline: Deadline,
  ): Promise<Answer[] | null> {
    const client = this.#client;
    const number = ++this.#calls;
    const receiptName = this.#spareReceipts.pop() ?? `${this.#id}.${number}`;
    const receipt = this.#keys.receipt(log, receiptName);
    let answers: Answer[] | null = null;

    // A call that Redis finds late while we still wait had its deadline from a poor reading of
    // Redis's clock, or from none. The reply has corrected that, so it is sent again.
    while (!answers && !deadline.expired) {
      if (client.status === 'end') throw new Error('the client has been closed');
      if (client.status === 'ready') {
        answers = await this.#send(receipt, number, tasks, deadline);
      } else {
        await nextReady(client);
      }
    }
    this.#spareReceipts.push(receiptName);
    return answers;
  }

  async #send(
    receipt: string,
    number: number,
    tasks: readonly Task[],
    deadline: Deadline,
  ): Promise<Answer[] | null> {
    const offset = this.#clockOffset;
    const expiry = offset === null ? 0 : Math.floor(deadline.earliestExpiry + offset);
    const [keyCount, values] = scriptArguments(receipt, number, expiry, tasks);
    const sentAt = performance.now();
    let raw: unknown;

    this.unanswered++;
    try {
      raw = await this.#client.evalsha(SCRIPT_SHA, keyCount, ...values);
    } catch (error) {
      if (!(error as Error).message.startsWith('NOSCRIPT')) throw error;
      if (deadline.expired) return null;
      this.#replies++;
      raw = await this.#client.eval(SCRIPT, keyCount, ...values);
    } finally {
      this.unanswered--;
    }

    const { time, answers } = readReply(raw, tasks);
    this.#replies++;
    this.#readClock(time, sentAt);
    return answers;
  }

  /** Redis read its clock between our sending and now, which bounds the offset on both sides. */
  #readClock(redisTime: number, sentAt: number): void {
    const least = redisTime - performance.now();
    const most = redisTime + 1 - sentAt;
    const known = this.#clockOffset;
    if (known === null || known < least || known > most) this.#clockOffset = least;
  }
}
