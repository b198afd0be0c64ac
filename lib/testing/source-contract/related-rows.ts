// The related sources that the optional cases start from, and assertions on what they find.

import assert from 'node:assert/strict';
import { ImproperlyConfigured } from '../../core/option-validators.js';
import type { Linking } from '../../data/links.js';
import { type AnyRow, type DataSource, type Where, isSource } from '../../data/source.js';

/** With every key, so that the tables need no foreign keys. */
export const RELATIONS = {
  authors: {
    mentor: { one: 'authors', foreignKey: 'mentorId' },
    pupils: { many: 'authors', foreignKey: 'mentorId' },
    books: { many: 'books', foreignKey: 'authorId' },
  },
  books: {
    author: { one: 'authors', foreignKey: 'authorId' },
    reviews: { many: 'reviews', foreignKey: 'bookId' },
    tags: { many: 'tags', through: 'bookTags', foreignKey: 'bookId', otherKey: 'tagId' },
  },
  reviews: {
    book: { one: 'books', foreignKey: 'bookId' },
    replies: { many: 'replies', foreignKey: ['bookId', 'name'], references: ['bookId', 'name'] },
  },
  replies: {
    review: { one: 'reviews', foreignKey: ['bookId', 'name'], references: ['bookId', 'name'] },
  },
} as const;

const NAMES = ['authors', 'books', 'reviews', 'replies', 'tags', 'bookTags'] as const;

export type SourceName = (typeof NAMES)[number];

export type Library = Record<SourceName, DataSource> & {
  books: { [Method in keyof Linking<AnyRow>]: LinkMethod };
};

type LinkMethod = (row: AnyRow, name: string, key: unknown, options?: object) => Promise<boolean>;

/** Rules by title. Each gets sources that `seed` has filled. */
export type RelatedRules = Record<string, (library: Library) => Promise<void>>;

/** Fills empty sources. Each row has a label, and no table is stored in the order of those. */
export async function seed(sources: unknown): Promise<Library> {
  for (const name of NAMES) {
    const source = (sources as Partial<Library> | undefined)?.[name];
    if (!isSource(source) || !('link' in source)) {
      throw new ImproperlyConfigured(
        `sourceContract() needs "${name}" among its related sources. ` +
          'Return what drizzleSources() or memorySources() does.',
      );
    }
    if ((await source.find()).length > 0) {
      throw new ImproperlyConfigured(`sourceContract() needs an empty "${name}" for each case.`);
    }
  }
  const { authors, books, reviews, replies, tags, bookTags } = sources as Library;
  const add = async (source: DataSource, values: AnyRow): Promise<unknown> =>
    (await source.create(values)).id;
  const book = (name: string, authorId: unknown, time: string | null): Promise<unknown> =>
    add(books, { name, authorId, publishedAt: time === null ? null : new Date(time) });

  const cy = await add(authors, { name: 'Cy', mentorId: null });
  const ann = await add(authors, { name: 'Ann', mentorId: cy });
  await add(authors, { name: 'Bo', mentorId: ann });
  const c = await book('C', ann, '2030-01-01T00:00:00.000Z');
  const a = await book('A', cy, '2029-12-31T23:59:59.999Z');
  await book('D', null, null);
  const b = await book('B', ann, '2030-12-31T23:59:59.999Z');
  await reviews.createMany([
    { bookId: a, name: 'Eve', stars: 10 },
    { bookId: a, name: 'Dan', stars: 2 },
    { bookId: a, name: 'Fay', stars: null },
    { bookId: b, name: 'Dan', stars: 9 },
    { bookId: b, name: 'Eve', stars: 3 },
    { bookId: c, name: 'Fay', stars: null },
  ]);
  await replies.createMany([
    { bookId: a, name: 'Dan', text: 'Why' },
    { bookId: b, name: 'Eve', text: 'Thanks' },
    { bookId: a, name: 'Dan', text: 'Oh' },
  ]);
  const sea = await add(tags, { name: 'sea' });
  const war = await add(tags, { name: 'war' });
  const art = await add(tags, { name: 'art' });
  const links = [
    [a, sea],
    [a, war],
    [a, art],
    [b, sea],
    [c, war],
  ];
  await bookTags.createMany(links.map(([bookId, tagId]) => ({ bookId, tagId })));
  return sources as Library;
}

export async function named(source: DataSource, name: string): Promise<AnyRow> {
  const [row] = await source.find({ where: { name } });
  assert.ok(row, `The row "${name}" was not found.`);
  return row;
}

export function labels(rows: readonly AnyRow[]): string[] {
  return rows.map(({ text, name }) => String(text ?? name));
}

/** Asserts the rows that each set of conditions finds and counts, by their sorted labels. */
export async function assertEachMatches(
  source: DataSource,
  cases: readonly (readonly [Where, string])[],
): Promise<void> {
  for (const [where, expected] of cases) {
    const rows = await source.find({ where });
    const [query, found] = [JSON.stringify(where), labels(rows).sort().join(' ')];
    assert.equal(found, expected, `${query} found the rows "${found}", not "${expected}".`);
    assert.equal(await source.count({ where }), rows.length, `Count ${query}.`);
  }
}

/** Asserts the order of all the rows, for each ordering. Names settle ties. */
export async function assertEachSorts(
  source: DataSource,
  cases: Readonly<Record<string, string>>,
): Promise<void> {
  for (const [key, expected] of Object.entries(cases)) {
    const found = labels(await source.find({ order: [key, 'name'] })).join(' ');
    assert.equal(found, expected, `"${key}" sorted the rows as "${found}", not "${expected}".`);
  }
}
