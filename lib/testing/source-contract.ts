import type { Awaitable } from '../core/awaitable.js';
import { isRecord } from '../core/objects.js';
import { ImproperlyConfigured, checkOptions } from '../core/option-validators.js';
import { clone } from '../core/realms.js';
import { READING } from './source-contract/reading.js';
import { RELATED_LOADING } from './source-contract/related-loading.js';
import { RELATED_QUERIES } from './source-contract/related-queries.js';
import { RELATIONS, type SourceName, seed } from './source-contract/related-rows.js';
import { RELATED_WRITING } from './source-contract/related-writing.js';
import { type ContractSource, SEED } from './source-contract/rows.js';
import { WRITING } from './source-contract/writing.js';

export type { ContractRow } from './source-contract/rows.js';

/** One rule of the contract. `run` rejects if the source breaks it. */
export interface ContractCase {
  readonly title: string;
  readonly run: () => Promise<void>;
}

interface ContractOptions {
  /**
   * Adds the cases for relations. It is called for each, and returns empty sources that
   * `drizzleSources` or `memorySources` has given these relations.
   */
  relatedSources?: (relations: typeof RELATIONS) => Awaitable<Record<SourceName, object>>;
}

/**
 * What views rely on in a data source, as cases for any test runner. Each case calls `emptySource`
 * once, for a source of `ContractRow`s that holds none. Cases that share a table must run in turn.
 *
 * @example
 * for (const { title, run } of sourceContract(() => new MySource())) it(title, run);
 */
export function sourceContract(
  emptySource: () => Awaitable<ContractSource>,
  options?: ContractOptions,
): ContractCase[];
// Keeps `factories.map(sourceContract)` compiling, which passes an index.
export function sourceContract(emptySource: () => Awaitable<ContractSource>): ContractCase[];
export function sourceContract(
  emptySource: () => Awaitable<ContractSource>,
  options?: ContractOptions,
): ContractCase[] {
  if (typeof emptySource !== 'function') {
    throw new ImproperlyConfigured('sourceContract() takes a function that gives an empty source.');
  }
  if (typeof options === 'function') throw notAFunction();
  if (!isRecord(options)) return basicCases(emptySource);
  checkOptions('sourceContract()', options, ['relatedSources']);
  const { relatedSources }: ContractOptions = options;
  if (relatedSources === undefined) return basicCases(emptySource);
  if (typeof relatedSources !== 'function') throw notAFunction();

  const rules = Object.entries({ ...RELATED_QUERIES, ...RELATED_WRITING, ...RELATED_LOADING });
  const related = rules.map(([title, rule]) => ({
    title,
    run: async () => rule(await seed(await relatedSources(clone(RELATIONS)))),
  }));
  return [...basicCases(emptySource), ...related];
}

function notAFunction(): ImproperlyConfigured {
  return new ImproperlyConfigured(
    'sourceContract() takes { relatedSources }, a function that returns empty related sources.',
  );
}

function basicCases(emptySource: () => Awaitable<ContractSource>): ContractCase[] {
  return Object.entries({ ...READING, ...WRITING }).map(([title, rule]) => ({
    title,
    async run() {
      const source = await emptySource();
      if ((await source.find()).length > 0) {
        throw new ImproperlyConfigured('sourceContract() needs an empty source for each case.');
      }
      const rows = [];
      for (const values of SEED) rows.push(await source.create(clone(values)));
      await rule(source, rows);
    },
  }));
}
