// The script's input and output, as the rest of the store sees them.

import type { ThrottleLimit, ThrottleUsage } from '../store.js';

export type DecisionKind = 'charge' | 'peek';

/** One piece of work for the script. On a Cluster, its keys lie in one slot. */
export interface Task {
  readonly keys: readonly string[];
  readonly args: readonly [DecisionKind | 'refund' | 'probe', ...number[]];
  /** Called once: with Redis's result, or with null if none came in time. */
  readonly done: (result: TaskResult | null) => void;
}

export interface TaskResult {
  /** One entry for each limit; none for a refund. */
  readonly usage: readonly ThrottleUsage[];
  readonly hits: readonly Hit[];
  /** A key that holds something other than a log. If there is one, nothing was decided. */
  readonly corruptKey: string | undefined;
}

/** A charge, as a refund finds it again. */
export interface Hit {
  readonly key: string;
  readonly stamp: number;
}

export function decisionTask(
  kind: DecisionKind,
  keys: readonly string[],
  limits: readonly ThrottleLimit[],
  done: Task['done'],
): Task {
  const args: [DecisionKind, ...number[]] = [kind];
  for (const { windowMs, limit, cost } of limits) args.push(windowMs, limit, cost);
  return { keys, args, done };
}

export function refundTask(hits: readonly Hit[], done: () => void = () => {}): Task {
  return {
    keys: hits.map(({ key }) => key),
    args: ['refund', ...hits.map(({ stamp }) => stamp)],
    done,
  };
}

/**
 * Tests whether these tasks could run. Their keys are declared and never touched: Redis checks
 * declared keys against the ACL and the slots before it runs a script.
 */
export function probeTask(tasks: readonly Task[]): Task {
  const keys = [...new Set(tasks.flatMap((task) => task.keys))];
  return { keys, args: ['probe'], done: () => {} };
}

export function isRefund(task: Task): boolean {
  return task.args[0] === 'refund';
}

/** What follows the script in an EVAL command. */
export function scriptArguments(
  receipt: string,
  callNumber: number,
  deadline: number,
  tasks: readonly Task[],
): [keyCount: number, keysAndArguments: string[]] {
  const values = [receipt];
  for (const { keys } of tasks) values.push(...keys);
  const keyCount = values.length;
  values.push(`${callNumber}`, `${deadline}`, JSON.stringify(tasks.map(({ args }) => args)));
  return [keyCount, values];
}

/** What the script returns as the `waitMs` of a key that holds no log. */
const CORRUPT = -2;

interface Reply {
  /** Redis's clock when the script ran, in milliseconds. */
  readonly time: number;
  /** One for each task, or null if the call came after its deadline and decided nothing. */
  readonly results: TaskResult[] | null;
}

export function readReply(reply: unknown, tasks: readonly Task[]): Reply {
  let position = 0;
  // A client with `stringNumbers` returns integers as text.
  const next = (): number => Number((reply as (number | string)[])[position++]);

  const time = next();
  if (next() === 1) return { time, results: null };

  const results = tasks.map((task) => {
    const usage: ThrottleUsage[] = [];
    const hits: Hit[] = [];
    let corruptKey: string | undefined;
    const isDecision = task.args[0] === 'charge' || task.args[0] === 'peek';
    for (const key of isDecision ? task.keys : []) {
      const remaining = next();
      const resetMs = next();
      const waitMs = next();
      const stamp = next();
      usage.push({ remaining, resetMs, waitMs: waitMs < 0 ? Infinity : waitMs });
      if (waitMs === CORRUPT) corruptKey = key;
      if (stamp > 0) hits.push({ key, stamp });
    }
    return { usage, hits, corruptKey };
  });
  return { time, results };
}
