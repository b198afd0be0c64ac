import { AssertionError } from 'node:assert';
import { expect } from 'chai';
import { ImproperlyConfigured, MemorySource } from 'koa-rest-framework';
import { sourceContract } from 'koa-rest-framework/testing';
import { libraryInMemory } from '../support/library.js';

const emptySource = () => new MemorySource();
const titlesOf = (cases) => cases.map(({ title }) => title);
const BASIC = titlesOf(sourceContract(emptySource));
const relatedCases = (relatedSources) =>
  sourceContract(emptySource, { relatedSources }).slice(BASIC.length);

/** Sources whose method is replaced by `flaw`, which gets the sound one and then the arguments. */
const overriding = (method, flaw) => (relations) => {
  class Flawed extends MemorySource {
    [method](...given) {
      return flaw((...changed) => super[method](...changed), ...given);
    }
  }
  return libraryInMemory(relations, Flawed);
};

const rewritten = (where, rewrite) => ({
  ...Object.fromEntries(Object.getOwnPropertySymbols(where).map((key) => [key, where[key]])),
  ...Object.fromEntries(Object.entries(where).flatMap(rewrite)),
});
const rewriting = (rewrite) =>
  overriding('find', (find, query = {}) =>
    find({ ...query, where: rewritten(query.where ?? {}, rewrite) }),
  );
const renaming = (from, to) => rewriting(([key, value]) => [[key.replace(from, to), value]]);
const ignoringPaths = (method) =>
  overriding(method, (write, { where }, changes) =>
    write(
      { where: rewritten(where, (entry) => (entry[0].includes('__') ? [] : [entry])) },
      changes,
    ),
  );
const declaring = (table, name, changes) => (relations) => {
  Object.assign(relations[table][name], changes);
  return libraryInMemory(relations);
};
const unordered = overriding('find', (find, query) =>
  find({ ...query, order: ['name'].filter(() => query?.order) }),
);
const swappedLinks = declaring('books', 'tags', { foreignKey: 'tagId', otherKey: 'bookId' });
const halfKey = { foreignKey: 'bookId', references: 'bookId' };

/** The start of each case's title, and a flaw that it must find. */
const FLAWS = [
  [
    'follows a to-one',
    'drops a missing row from "ne"',
    rewriting((entry) =>
      entry[0] === 'author__name__ne' ? [entry, ['author__isnull', false]] : [entry],
    ),
  ],
  [
    'follows a to-many',
    'repeats rows as a join does',
    overriding('find', async (find, query) =>
      (await find(query)).flatMap((row) =>
        query?.where?.reviews__stars__gte ? [row, row] : [row],
      ),
    ),
  ],
  ['follows a many-to-many', 'reads links backwards', swappedLinks],
  [
    'follows a relation of a source to itself',
    'mistakes the direction',
    renaming(/^mentor__/, 'pupils__'),
  ],
  ['follows every field', 'joins by half a key', declaring('reviews', 'replies', halfKey)],
  [
    'holds the conditions',
    'meets each condition with any row',
    overriding('find', (find, { where = {}, ...query } = {}) =>
      find({
        ...query,
        where: { $and: Object.entries(where).map(([key, value]) => ({ [key]: value })) },
      }),
    ),
  ],
  ['asks whether', 'takes none for some', renaming('__none', '__some')],
  [
    'compares the number',
    'never counts 0',
    rewriting((entry) =>
      entry[0] === 'reviews__count' ? [entry, ['reviews__isnull', false]] : [entry],
    ),
  ],
  ['compares the least', 'takes any value for the greatest', renaming('__max__lt', '__lt')],
  ['sorts by related', 'sorts by name alone', unordered],
  [
    'slices after',
    'ignores the search',
    overriding('find', (find, { search, ...query } = {}) => find(query)),
  ],
  ['minds case', 'ignores case', renaming('__contains', '__icontains')],
  [
    'takes the wildcards',
    'takes * for a wildcard',
    rewriting(([key, value]) => [[key, key === 'name__endswith' ? value.replace('*', '') : value]]),
  ],
  [
    'includes both ends',
    'leaves out the end',
    rewriting(([key, value]) =>
      key === 'name__range'
        ? [
            ['name__gte', value[0]],
            ['name__lt', value[1]],
          ]
        : [[key, value]],
    ),
  ],
  [
    'compares the date',
    'stores local times',
    overriding('create', (create, row) =>
      create(
        row.publishedAt ? { ...row, publishedAt: new Date(+row.publishedAt + 3_600_000) } : row,
      ),
    ),
  ],
  ['updates only', 'ignores paths in an update', ignoringPaths('update')],
  ['deletes only', 'ignores paths in a delete', ignoringPaths('delete')],
  [
    'tells rows apart',
    'updates by half a key',
    overriding('update', (update, { where }, changes) =>
      update({ where: { name: where.name } }, changes),
    ),
  ],
  [
    'adds a link',
    'always says that it has linked',
    (relations) => {
      const sources = libraryInMemory(relations);
      const { link } = sources.books;
      sources.books.link = (...given) => link(...given).then(() => true);
      return sources;
    },
  ],
  [
    'removes one link',
    'removes every link',
    overriding('delete', (remove) => remove({ where: {} })),
  ],
  ['loads the related rows', 'sorts by name alone', unordered],
  [
    'sorts and limits',
    'limits all the lists together',
    overriding('find', async (find, query) =>
      (await find(query)).slice(0, query?.order?.includes('stars') ? 2 : undefined),
    ),
  ],
  ['loads related rows by', 'joins by half a key', declaring('reviews', 'replies', halfKey)],
  ['loads how many', 'reads links backwards', swappedLinks],
];

describe('sourceContract() with related sources', () => {
  for (const [start, flaw, relatedSources] of FLAWS) {
    it(`fails "${start}…" for a source that ${flaw}`, async () => {
      const { run } = relatedCases(relatedSources).find(({ title }) => title.startsWith(start));

      expect(await run().catch((error) => error)).to.be.instanceOf(AssertionError);
    });
  }

  it('has no case that is not shown to fail', () => {
    const isShown = (title) => FLAWS.some(([start]) => title.startsWith(start));

    expect(titlesOf(relatedCases(libraryInMemory)).filter(isShown)).to.eql(
      titlesOf(relatedCases(libraryInMemory)),
    );
  });

  it('adds its cases after the others, and only if it is asked to', () => {
    const all = titlesOf(sourceContract(emptySource, { relatedSources: libraryInMemory }));

    expect(all.slice(0, -FLAWS.length)).to.eql(BASIC);
    expect(titlesOf(sourceContract(emptySource, {}))).to.eql(BASIC);
    expect([emptySource].map(sourceContract).map(titlesOf)).to.eql([BASIC]);
  });

  it('leaves alone sources of which one holds rows', async () => {
    let sources;
    const [{ run }] = relatedCases(async (relations) => {
      sources = libraryInMemory(relations);
      await sources.tags.create({ name: 'kept' });
      return sources;
    });

    expect((await run().catch((error) => error)).message).to.include('an empty "tags"');
    expect([await sources.authors.count(), await sources.tags.count()]).to.eql([0, 1]);
  });

  it('names the fix for a wrong option, and for sources that are not related', async () => {
    const [{ run }] = relatedCases(() => ({ authors: new MemorySource() }));

    expect((await run().catch((error) => error)).message).to.include('memorySources()');
    for (const options of [{ relatedSource() {} }, { relatedSources: {} }, libraryInMemory]) {
      expect(() => sourceContract(emptySource, options)).to.throw(
        ImproperlyConfigured,
        'relatedSources',
      );
    }
  });
});
