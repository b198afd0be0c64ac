import assert from 'node:assert/strict';
import type { AnyRow, DataSource } from '../../data/source.js';
import type { Serializer } from '../../serializers/options.js';
import { serializer } from '../../serializers/serializer.js';
import type { RelatedRules } from './related-rows.js';

const describeName = (): AnyRow => ({ type: 'object', properties: { name: { type: 'string' } } });

/** A Standard Schema of a row's name, as every schema library is an optional peer. */
const NAME = {
  '~standard': {
    version: 1,
    vendor: 'koa-rest-framework',
    validate: (value: unknown) => ({ value: value as AnyRow }),
    jsonSchema: { input: describeName, output: describeName },
  },
} as const;

function serializerOf(source: DataSource, relations: AnyRow): Serializer {
  return serializer(NAME, { source, relations: relations as never });
}

/** Asserts what one entry of a serializer's `relations` shows, for the rows in order of name. */
async function assertShows(source: DataSource, entry: AnyRow, expected: unknown[]): Promise<void> {
  const rows = await source.find({ order: ['name'] });
  const output = await serializerOf(source, { shown: entry }).representMany(rows);
  assert.deepEqual(
    output.map(({ shown }) => shown),
    expected,
  );
}

export const RELATED_LOADING: RelatedRules = {
  async 'loads the related rows of each parent, in the order of their key'({ authors, books }) {
    const field = 'name';
    await assertShows(books, { relation: 'author', field }, ['Cy', 'Ann', 'Ann', null]);
    await assertShows(authors, { relation: 'books', field }, [['C', 'B'], [], ['A']]);
    await assertShows(authors, { relation: 'pupils', field }, [['Bo'], [], ['Ann']]);
    const tags = [['sea', 'war', 'art'], ['sea'], ['war'], []];
    await assertShows(books, { relation: 'tags', field }, tags);
  },

  async "sorts and limits each parent's own list"({ authors, books }) {
    const first = (relation: string, key: string, limit: number): AnyRow => ({
      relation,
      field: 'name',
      ordering: [key],
      limit,
    });
    const reviews = [['Dan', 'Eve'], ['Eve', 'Dan'], ['Fay'], []];
    await assertShows(books, first('reviews', 'stars', 2), reviews);
    await assertShows(books, first('tags', 'name', 2), [['art', 'sea'], ['sea'], ['war'], []]);
    await assertShows(authors, first('books', '-reviews__count', 1), [['B'], [], ['A']]);
  },

  async 'loads related rows by a composite key'({ books, reviews }) {
    const as = serializerOf(reviews, { replies: { field: 'text', ordering: ['text'], limit: 1 } });
    await assertShows(books, { relation: 'reviews', as, ordering: ['name'], limit: 1 }, [
      [{ name: 'Dan', replies: ['Oh'] }],
      [{ name: 'Dan', replies: [] }],
      [{ name: 'Fay', replies: [] }],
      [],
    ]);
  },

  async 'loads how many related rows there are, and whether there is any'({ authors, books }) {
    await assertShows(books, { relation: 'reviews', as: 'count' }, [3, 2, 1, 0]);
    await assertShows(books, { relation: 'tags', as: 'exists' }, [true, true, true, false]);
    const as = serializerOf(books, { tags: { as: 'count' } });
    await assertShows(authors, { relation: 'books', as, limit: 1 }, [
      [{ name: 'C', tags: 1 }],
      [],
      [{ name: 'A', tags: 3 }],
    ]);
  },
};
