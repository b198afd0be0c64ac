// Runs a source's SELECTs, and runs one again in a plainer form where that may succeed.

import { memoize } from '../../core/memoize.js';
import { prefetches } from '../prefetch.js';
import type { AnyRow, Join } from '../source.js';
import type { Select } from '../sql/select.js';
import { type SqlSource, checkCursorError } from '../sql/source.js';
import { withoutProbe } from './columns.js';
import type { Executor } from './executor.js';
import { isJoinable, runPrefetching } from './prefetching-select.js';
import { type Runner, runSelect } from './select.js';
import { IN_FAILED_TRANSACTION, codeOf, driverError } from './statements.js';

export class Reads {
  readonly #source: SqlSource<AnyRow>;
  readonly #runner: Runner;
  readonly #executor: Executor;
  readonly #isJoinable = memoize((join: Join) => isJoinable(this.#source, join));
  #hasFailedToJoin = false;

  constructor(source: SqlSource<AnyRow>, runner: Runner, executor: Executor) {
    this.#source = source;
    this.#runner = runner;
    this.#executor = executor;
  }

  /** For a join to a source on the same database. */
  canJoin(join: Join): boolean {
    return !this.#hasFailedToJoin && prefetches(join.source) && this.#isJoinable(join);
  }

  rows(select: Select): Promise<AnyRow[]> {
    const runner = this.#runner;
    const isSqlite = runner.drizzle.info.dialect === 'sqlite';
    const recover = async (wrapped: unknown): Promise<AnyRow[]> => {
      const error = driverError(wrapped) as Error & { code?: string };
      if (isSqlite && error.name === 'RangeError') {
        return (await runSelect(runner, select, true)).map(withoutProbe);
      }
      checkCursorError(select, error);
      throw wrapped;
    };
    const running = this.#executor.run(() => {
      const rows =
        (select.prefetch ?? select.total) && !select.lock && prefetches(this.#source)
          ? this.#prefetch(select)
          : runSelect(runner, select, false);
      return isSqlite || select.isForCursor ? rows.then(undefined, recover) : rows;
    });
    return running.then((rows) => runner.columns.unwrapped(rows));
  }

  /** A join trusts the tables' declarations. If the database proves them wrong, this gives up joins. */
  async #prefetch(select: Select): Promise<AnyRow[]> {
    let failure: unknown;
    try {
      const rows = await runPrefetching(this.#runner, this.#source.$clauses, select);
      if (rows) return rows;
    } catch (error) {
      // PostgreSQL's class for types, collations, names and privileges.
      if (!select.prefetch || !codeOf(error).startsWith('42')) throw error;
      failure = error;
    }
    try {
      select.key.shape += 'plain';
      const rows = await runSelect(this.#runner, select, false);
      this.#hasFailedToJoin = true;
      return rows;
    } catch (error) {
      if (codeOf(error) !== IN_FAILED_TRANSACTION) throw error;
      this.#hasFailedToJoin = true;
      throw failure;
    }
  }
}
