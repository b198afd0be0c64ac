import type { Awaitable } from '../core/awaitable.js';
import { ImproperlyConfigured } from '../core/option-validators.js';
import { READING } from './source-contract/reading.js';
import { type ContractSource, SEED } from './source-contract/rows.js';
import { WRITING } from './source-contract/writing.js';

export type { ContractRow } from './source-contract/rows.js';

/** One rule of the contract. `run` rejects if the source breaks it. */
export interface ContractCase {
  readonly title: string;
  readonly run: () => Promise<void>;
}

/**
 * What views rely on in a data source, as cases for any test runner. Each case calls `emptySource`
 * once, for a source of `ContractRow`s that holds none. Cases that share a table must run in turn.
 *
 * @example
 * for (const { title, run } of sourceContract(() => new MySource())) it(title, run);
 */
export function sourceContract(emptySource: () => Awaitable<ContractSource>): ContractCase[] {
  if (typeof emptySource !== 'function') {
    throw new ImproperlyConfigured('sourceContract() takes a function that gives an empty source.');
  }
  return Object.entries({ ...READING, ...WRITING }).map(([title, rule]) => ({
    title,
    async run() {
      const source = await emptySource();
      if ((await source.find()).length > 0) {
        throw new ImproperlyConfigured('sourceContract() needs an empty source for each case.');
      }
      const rows = [];
      for (const values of SEED) rows.push(await source.create(structuredClone(values)));
      await rule(source, rows);
    },
  }));
}
