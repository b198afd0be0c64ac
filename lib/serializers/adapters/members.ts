// Validates the members of lists and records a few at a time, and stops at the limit on issues.
// Left alone, a library starts every member at once and keeps every issue.

import { type Awaitable, isPromise } from '../../core/awaitable.js';

/** How many members of one value may be in progress side by side, over all its lists. */
export const CONCURRENCY = 64;

/** How many nested lists may be on the stack. The next starts on an empty one. */
const MAX_STACKED = 100;
let stacked = 0;

/** Validates one member within `lane`, and returns how many issues it has. */
type ValidateMember = (index: number, lane: Lane) => Awaitable<number>;

/**
 * The right to validate one member at a time. A list nested in that member borrows its lane, so it
 * never waits for a lane that its ancestors hold, and adds lanes while the value has some to spare.
 */
export class Lane {
  /** Settles when the lists that have borrowed this lane are done. */
  #borrowed: Promise<void> | undefined;

  constructor(
    readonly maxIssues: number,
    private readonly pool = { spare: CONCURRENCY - 1 },
  ) {}

  /**
   * Validates members in order, and starts no more once they have over `maxIssues` issues. It
   * returns no promise if none is needed.
   */
  validateMembers(count: number, validate: ValidateMember): Awaitable<void> {
    if (count === 0) return;
    const run = (): Awaitable<void> => {
      stacked++;
      try {
        return this.#run(count, validate);
      } finally {
        stacked--;
      }
    };
    const turn = this.#borrowed ?? (stacked < MAX_STACKED ? undefined : Promise.resolve());
    const running = turn ? turn.then(run) : run();
    if (!isPromise(running)) return;
    const borrowed = running.then(() => {
      if (this.#borrowed === borrowed) this.#borrowed = undefined;
    });
    return (this.#borrowed = borrowed);
  }

  #run(count: number, validate: ValidateMember): Awaitable<void> {
    const { maxIssues, pool } = this;
    let next = 0;
    let issues = 0;
    const hasNext = (): boolean => next < count && issues <= maxIssues;
    const extras: Promise<void>[] = [];
    let failure: { error: unknown } | undefined;

    const work = async (lane: Lane, first?: Promise<number>): Promise<void> => {
      try {
        for (let result = first ?? validate(next++, lane); ; result = validate(next++, lane)) {
          if (isPromise(result)) {
            addLane();
            result = await result;
          }
          issues += result;
          if (!hasNext()) return;
        }
      } catch (error) {
        failure ??= { error };
        next = count;
      }
    };
    const addLane = (): void => {
      if (pool.spare === 0 || !hasNext()) return;
      pool.spare--;
      extras.push(work(new Lane(maxIssues, pool)).then(() => void pool.spare++));
    };

    const lane = new Lane(maxIssues, pool);
    while (hasNext()) {
      const result = validate(next++, lane);
      if (!isPromise(result)) {
        issues += result;
        continue;
      }
      return work(lane, result).then(async () => {
        await Promise.all(extras);
        if (failure) throw failure.error;
      });
    }
  }
}

/** Copies each schema when it is first read, as a schema may be recursive. */
export function lazyCopies<Schema>(
  schemas: Readonly<Record<string, Schema>>,
  copy: (schema: NoInfer<Schema>) => unknown,
): Record<string, Schema> {
  const copies = {};
  for (const name of Object.keys(schemas)) {
    Object.defineProperty(copies, name, { get: () => copy(schemas[name]!), enumerable: true });
  }
  return copies;
}
