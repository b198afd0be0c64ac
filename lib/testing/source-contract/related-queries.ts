import assert from 'node:assert/strict';
import {
  type RelatedRules,
  assertEachMatches,
  assertEachSorts,
  labels,
  named,
} from './related-rows.js';

/** What LIKE or GLOB would take for a pattern. */
const WILDCARDS = ['%', '_', '*', '?', '[', '\\', '[a-z]'];

export const RELATED_QUERIES: RelatedRules = {
  async 'follows a to-one relation, whose missing row is null in every field'({ authors, books }) {
    await assertEachMatches(books, [
      [{ author__name: 'Ann' }, 'B C'],
      [{ author: (await named(authors, 'Cy')).id }, 'A'],
      [{ author__name__ne: 'Ann' }, 'A D'],
      [{ author__mentorId__isnull: true }, 'A D'],
      [{ author: 'abc' }, ''],
    ]);
  },

  async 'follows a to-many relation, and repeats no row'({ authors, books }) {
    await assertEachMatches(books, [
      [{ reviews__stars__gte: 2 }, 'A B'],
      [{ reviews__stars__isnull: true }, 'A C'],
    ]);
    await assertEachMatches(authors, [[{ books__reviews__name: 'Fay' }, 'Ann Cy']]);
  },

  async 'follows a many-to-many relation, and repeats no row'({ books, tags }) {
    await assertEachMatches(books, [
      [{ tags__name: 'sea' }, 'A B'],
      [{ tags__name__in: ['sea', 'war'] }, 'A B C'],
      [{ tags: (await named(tags, 'war')).id }, 'A C'],
      [{ tags__name__in: [] }, ''],
    ]);
  },

  async 'follows a relation of a source to itself'({ authors }) {
    await assertEachMatches(authors, [
      [{ mentor__name: 'Cy' }, 'Ann'],
      [{ mentor__mentor__name: 'Cy' }, 'Bo'],
      [{ pupils__name: 'Bo' }, 'Ann'],
      [{ pupils__pupils__name: 'Bo' }, 'Cy'],
      [{ pupils__count: 0 }, 'Bo'],
    ]);
  },

  async 'follows every field of a composite key'({ books, replies }) {
    await assertEachMatches(replies, [
      [{ review__stars: 2 }, 'Oh Why'],
      [{ review__stars__gte: 9 }, ''],
      [{ review__book__name: 'B' }, 'Thanks'],
    ]);
    await assertEachMatches(books, [
      [{ reviews__name: 'Dan', reviews__replies__isnull: true }, 'B'],
      [{ reviews__replies__count: 2 }, 'A'],
    ]);
  },

  async 'holds the conditions of one object to the same related row'({ books }) {
    const [dan, high] = [{ reviews__name: 'Dan' }, { reviews__stars__gte: 9 }];
    await assertEachMatches(books, [
      [{ ...dan, ...high }, 'B'],
      [{ ...dan, $or: [high, { name: 'C' }] }, 'B'],
      [{ $and: [dan, high] }, 'A B'],
      [{ $and: [{ tags__name: 'sea' }, { tags__name: 'war' }] }, 'A'],
    ]);
  },

  async 'asks whether there is some related row, or none'({ books }) {
    await assertEachMatches(books, [
      [{ author__isnull: true }, 'D'],
      [{ reviews__isnull: true }, 'D'],
      [{ tags__isnull: false }, 'A B C'],
      [{ reviews__some: { name: 'Eve', stars__lt: 5 } }, 'B'],
      [{ reviews__none: { stars__lt: 3 } }, 'B C D'],
      [{ tags__none: { name: 'war' } }, 'B D'],
    ]);
  },

  async 'compares the number of related rows'({ authors, books }) {
    await assertEachMatches(books, [
      [{ reviews__count: 0 }, 'D'],
      [{ reviews__count__gte: 2 }, 'A B'],
      [{ tags__count: 1 }, 'B C'],
    ]);
    await assertEachMatches(authors, [[{ books__reviews__count: 3 }, 'Ann Cy']]);
  },

  async 'compares the least and the greatest related value, of those that are not null'({ books }) {
    await assertEachMatches(books, [
      [{ reviews__stars__min: 2 }, 'A'],
      [{ reviews__stars__max__lt: 10 }, 'B'],
      [{ reviews__stars__max__isnull: true }, 'C D'],
      [{ tags__name__min: 'sea' }, 'B'],
    ]);
  },

  async 'sorts by related values, with null after every value'({ authors, books }) {
    await assertEachSorts(books, {
      author__name: 'B C A D',
      '-author__name': 'D A B C',
      reviews__stars: 'A B C D',
      '-reviews__stars': 'C D A B',
      reviews__stars__max: 'B A C D',
      reviews__count: 'D C B A',
      '-tags__name': 'D A C B',
    });
    await assertEachSorts(authors, { mentor__name: 'Bo Ann Cy' });
  },

  async 'slices after it has searched and sorted by related rows'({ books }) {
    const search = { terms: ['A'], fields: ['tags__name'] };
    const rows = await books.find({ search, order: ['reviews__count'], offset: 1, limit: 1 });
    assert.deepEqual(labels(rows), ['B']);
  },

  async 'minds case in contains, startswith and endswith, but not in iendswith'({ authors }) {
    await assertEachMatches(authors, [
      [{ name__contains: 'An' }, 'Ann'],
      [{ name__contains: 'an' }, ''],
      [{ name__startswith: 'B' }, 'Bo'],
      [{ name__startswith: 'b' }, ''],
      [{ name__startswith: 'o' }, ''],
      [{ name__endswith: 'y' }, 'Cy'],
      [{ name__endswith: 'Y' }, ''],
      [{ name__endswith: 'C' }, ''],
      [{ name__iendswith: 'Y' }, 'Cy'],
      [{ name__iendswith: 'c' }, ''],
      [{ mentor__name__contains: '' }, 'Ann Bo'],
    ]);
  },

  async 'takes the wildcards of LIKE and GLOB as plain text in those lookups'({ tags }) {
    await tags.createMany(WILDCARDS.map((sign) => ({ name: `x${sign}y` })));
    await tags.create({ name: 'xay' });
    for (const sign of WILDCARDS) {
      const name = `x${sign}y`;
      await assertEachMatches(tags, [
        [{ name__contains: name }, name],
        [{ name__startswith: `x${sign}` }, sign === '[' ? 'x[a-z]y x[y' : name],
        [{ name__endswith: `${sign}y` }, name],
        [{ name__iendswith: `${sign}Y` }, name],
      ]);
    }
  },

  async 'includes both ends of a range'({ books }) {
    await assertEachMatches(books, [
      [{ name__range: ['B', 'C'] }, 'B C'],
      [{ reviews__stars__range: [3, 9] }, 'B'],
      [{ reviews__stars__range: [9, 3] }, ''],
    ]);
  },

  async 'compares the date and the year of a time, in UTC'({ authors, books }) {
    await assertEachMatches(books, [
      [{ publishedAt__date: '2029-12-31' }, 'A'],
      [{ publishedAt__date__gt: '2029-12-31' }, 'B C'],
      [{ publishedAt__date__range: ['2029-12-31', '2030-01-01'] }, 'A C'],
      [{ publishedAt__year: 2030 }, 'B C'],
      [{ publishedAt__year__ne: 2030 }, 'A D'],
    ]);
    await assertEachMatches(authors, [[{ books__publishedAt__year__lt: 2030 }, 'Cy']]);
  },
};
