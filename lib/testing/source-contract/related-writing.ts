import assert from 'node:assert/strict';
import { NotFound, ValidationError } from '../../http/exceptions.js';
import { type RelatedRules, assertEachMatches, labels, named } from './related-rows.js';

export const RELATED_WRITING: RelatedRules = {
  async 'updates only the rows that a path selects'({ authors, books }) {
    const where = { tags__name: 'sea', author__name: 'Ann' };
    assert.deepEqual(labels(await books.update({ where }, { name: 'E' })), ['E']);
    await assertEachMatches(books, [[{}, 'A C D E']]);
    await authors.update({ where: { mentor__name: 'Ann' } }, { name: 'Di' });
    await assertEachMatches(authors, [[{}, 'Ann Cy Di']]);
  },

  async 'deletes only the rows that a path selects'({ books, replies }) {
    assert.equal(await replies.delete({ where: { review__book__author__name: 'Cy' } }), 2);
    await assertEachMatches(replies, [[{}, 'Thanks']]);
    assert.equal(await books.delete({ where: { tags__name: 'none' } }), 0);
    assert.equal(await books.delete({ where: { reviews__count: 0 } }), 1);
    await assertEachMatches(books, [[{}, 'A B C']]);
  },

  async 'tells rows apart by the whole of a composite key'({ books, reviews }) {
    const key = { bookId: (await named(books, 'B')).id, name: 'Dan' };
    await assert.rejects(reviews.create({ ...key, stars: 1 }), ValidationError);
    assert.equal((await reviews.update({ where: key }, { stars: 1 })).length, 1);
    await assertEachMatches(books, [[{ reviews__stars: 1 }, 'B']]);
    assert.equal(await reviews.delete({ where: key }), 1);
    await assertEachMatches(reviews, [[{}, 'Dan Eve Eve Fay Fay']]);
  },

  async 'adds a link once, however often it is asked to'({ books, tags, bookTags }) {
    const [book, { id }] = [await named(books, 'D'), await named(tags, 'art')];
    const changes = await Promise.all([1, 2, 3].map(() => books.link(book, 'tags', id)));
    assert.deepEqual(changes.sort(), [false, false, true]);
    await assert.rejects(books.link(book, 'tags', 'none', { field: 'name' }), NotFound);
    await assertEachMatches(books, [[{ tags__name: 'art' }, 'A D']]);
    assert.equal(await bookTags.count(), 6);
  },

  async 'removes one link, and neither of its rows'({ books, tags, bookTags }) {
    const book = await named(books, 'A');
    assert.equal(await books.unlink(book, 'tags', 'sea', { field: 'name' }), true);
    assert.equal(await books.unlink(book, 'tags', 'sea', { field: 'name' }), false);
    await assertEachMatches(books, [[{ tags__name: 'sea' }, 'B']]);
    assert.deepEqual([await books.count(), await tags.count(), await bookTags.count()], [4, 3, 4]);
  },
};
