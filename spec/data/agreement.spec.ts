import { expect } from 'chai';
import fc from 'fast-check';
import { check } from '../support/property.js';
import { onEachDatabase, people, sourcesIn } from '../support/sources.js';

const NOON = Date.parse('2030-01-31T12:00:00Z');

const text = fc.string({ unit: fc.constantFrom(..."aAb%_\\' "), maxLength: 3 });
const score = fc.integer({ min: -2, max: 2 });
const time = score.map((step) => new Date(NOON + step));
const odd = fc.constantFrom(null, '', 'abc', '\0', 1.5, NaN, 2 ** 31, -(2 ** 60), '9'.repeat(30));
const betweenTimes = fc.constantFrom('2030-01-31T12:00:00.0005Z', '2030-01-31T11:59:59.999001Z');

const VALUES = {
  name: text,
  score: fc.oneof(score, score.map(String)),
  active: fc.boolean(),
  seenAt: fc.oneof(time, betweenTimes),
};
const FIELDS = Object.keys(VALUES);

const comparison = fc.constantFrom(...FIELDS).chain((field) => {
  const value = fc.oneof({ arbitrary: VALUES[field], weight: 5 }, odd);
  const keyed = (name, lookups, operand) =>
    fc
      .tuple(fc.constantFrom(...lookups), operand)
      .map(([lookup, given]) => ({ [`${name}__${lookup}`]: given }));
  return fc.oneof(
    { arbitrary: keyed(field, ['exact', 'ne', 'gt', 'gte', 'lt', 'lte'], value), weight: 3 },
    keyed(field, ['in'], fc.array(value, { maxLength: 3 })),
    keyed(field, ['isnull'], fc.boolean()),
    keyed('name', ['iexact', 'icontains', 'istartswith'], text),
  );
});

const { where } = fc.letrec((tie) => ({
  list: fc.array(tie('where'), { maxLength: 3 }),
  where: fc.oneof(
    { maxDepth: 3 },
    comparison,
    fc.record({ $or: tie('list') }),
    fc.record({ $and: tie('list') }),
  ),
}));

const query = fc.record(
  {
    where,
    search: fc.record({
      terms: fc.array(text, { maxLength: 1 }),
      fields: fc.subarray(['name', '^name', '=name', 'email'], { minLength: 1 }),
    }),
    order: fc
      .array(fc.constantFrom(...FIELDS.flatMap((name) => [name, `-${name}`])), { maxLength: 3 })
      .map((keys) => [...keys, 'id']),
    offset: fc.nat(3),
    limit: fc.nat(40),
  },
  { requiredKeys: ['where', 'order'] },
);

const person = fc.record({
  name: text,
  score: fc.option(score),
  active: fc.boolean(),
  seenAt: fc.option(time),
});
const samples = fc.sample(person, { numRuns: 40, seed: 1 });
const ROWS = people(40, (number) => samples[number - 1]);

onEachDatabase('DrizzleSource beside MemorySource', (database) => {
  const openBoth = () => Promise.all([database, null].map((at) => sourcesIn(at)('people', ROWS)));

  it('finds and counts the same rows for any query', async () => {
    const [sql, memory] = await openBoth();

    await check(
      fc.asyncProperty(query, async (each) => {
        expect(await sql.find(each)).to.eql(await memory.find(each));
        expect(await sql.count(each)).to.equal(await memory.count(each));
      }),
      300,
    );
  });

  it('updates and deletes the same rows for any conditions', async () => {
    await check(
      fc.asyncProperty(where, person, where, async (updated, changes, deleted) => {
        const outcomes = (await openBoth()).map(async (source) => [
          (await source.update({ where: updated }, changes)).length,
          await source.delete({ where: deleted }),
          await source.find({ order: ['id'] }),
        ]);
        const [sql, memory] = await Promise.all(outcomes);
        expect(sql).to.eql(memory);
      }),
      20,
    );
  });
});
