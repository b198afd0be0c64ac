import { AssertionError } from 'node:assert';
import { expect } from 'chai';
import { ImproperlyConfigured, MemorySource } from 'koa-rest-framework';
import { sourceContract } from 'koa-rest-framework/testing';

const OPTIONS = {
  unique: ['email'],
  fields: { score: 'integer', active: 'boolean', seenAt: 'datetime' },
};

/** A sound source, but for the methods that `flaws` gives. They can call on the sound one. */
function flawed(flaws) {
  const sound = new MemorySource([], OPTIONS);
  const methods = ['field', 'find', 'count', 'create', 'createMany', 'update', 'delete'];
  const bound = methods.map((name) => [name, sound[name].bind(sound)]);
  return { primaryKey: 'id', ...Object.fromEntries(bound), ...flaws(sound) };
}

/** Changes each condition of a `find` before the sound source sees it. */
const rewriting = (rewrite) => (sound) => ({
  find(query = {}) {
    const where = Object.fromEntries(Object.entries(query.where ?? {}).flatMap(rewrite));
    return sound.find({ ...query, where });
  },
});

async function failuresOf(emptySource) {
  const failures = new Map();
  for (const { title, run } of sourceContract(emptySource)) {
    await run().catch((error) => failures.set(title, error));
  }
  return failures;
}

const FLAWS = {
  'hides that a field can be null': [
    'describes its key and its fields',
    (sound) => ({ field: (name) => ({ type: sound.field(name).type }) }),
  ],
  'takes gt for gte': [
    'compares numbers as numbers, and null with none of them',
    rewriting(([key, value]) => [[key.replace(/__gt$/, '__gte'), value]]),
  ],
  'skips an undefined condition': [
    'refuses a condition that is undefined',
    rewriting((entry) => (entry[1] === undefined ? [] : [entry])),
  ],
  'skips an empty list of values': [
    'matches any value of a list, and nothing for an empty one',
    rewriting((entry) => (entry[1]?.length === 0 ? [] : [entry])),
  ],
  'takes % as a wildcard': [
    'takes wildcards, quotes and backslashes as plain text',
    rewriting(([key, value]) => [[key, value === '%' ? '' : value]]),
  ],
  'ignores the search': [
    'searches for every term, each in any of the fields',
    (sound) => ({ find: ({ search, ...query } = {}) => sound.find(query) }),
  ],
  'sorts null first': [
    'sorts null after every value',
    (sound) => ({
      async find(query) {
        const rows = await sound.find(query);
        const isSet = (row) => Number(row[query?.order?.[0]] !== null);
        return rows.sort((a, b) => isSet(a) - isSet(b));
      },
    }),
  ],
  'takes a limit of 0 for none': [
    'slices after it has filtered and sorted',
    (sound) => ({ find: (query) => sound.find({ ...query, limit: query?.limit || undefined }) }),
  ],
  'counts only the slice': [
    'counts whatever the order and the slice',
    (sound) => ({ count: async (query) => (await sound.find(query)).length }),
  ],
  'hands out the rows that it caches': [
    'gives rows that a caller can change without changing what is stored',
    (sound) => {
      let cached = [];
      return { find: async () => (cached = cached.length > 0 ? cached : await sound.find()) };
    },
  ],
  'keeps the first part of a refused list': [
    'creates none of a list if one row is refused',
    (sound) => ({ createMany: (list) => Promise.all(list.map((each) => sound.create(each))) }),
  ],
  "throws its driver's error at a duplicate": [
    'refuses a duplicate with an error on its field',
    (sound) => ({
      create: (values) => sound.create(values).catch(() => Promise.reject(new Error('E11000'))),
    }),
  ],
  'gives updated rows as they were': [
    'updates the given fields of the matching rows, and gives those rows',
    (sound) => ({
      update: async (selection, changes) =>
        (await Promise.all([sound.find(selection), sound.update(selection, changes)]))[0],
    }),
  ],
  'deletes everything when it has no condition': [
    'refuses an update or a delete whose condition is missing or undefined',
    (sound) => ({ delete: ({ where = {} }) => sound.delete({ where }) }),
  ],
};

describe('sourceContract()', () => {
  it('passes a sound source that is no class of ours', async () => {
    expect([...(await failuresOf(() => flawed(() => ({}))))]).to.eql([]);
  });

  for (const [flaw, [title, flaws]] of Object.entries(FLAWS)) {
    it(`fails a source that ${flaw}`, async () => {
      const failures = await failuresOf(() => flawed(flaws));

      expect(failures.get(title)).to.be.instanceOf(AssertionError);
    });
  }

  it('names the query that went wrong, and the rows that it should have found', async () => {
    const [title, flaws] = FLAWS['takes gt for gte'];

    const { message } = (await failuresOf(() => flawed(flaws))).get(title);

    expect(message).to.include('{"where":{"score__gt":9}} found the rows "acd", not "cd".');
  });

  it('leaves alone a source that already holds rows', async () => {
    const source = new MemorySource([{ id: 1, email: 'kept@example.test' }], OPTIONS);

    const failures = await failuresOf(() => source);

    expect(failures.size).to.equal(sourceContract(() => source).length);
    for (const error of failures.values()) expect(error).to.be.instanceOf(ImproperlyConfigured);
    expect(await source.find()).to.eql([{ id: 1, email: 'kept@example.test' }]);
  });

  it('refuses a source in place of a function', () => {
    expect(() => sourceContract(new MemorySource())).to.throw(ImproperlyConfigured, 'a function');
  });
});
