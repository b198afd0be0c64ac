import assert from 'node:assert/strict';
import { clone } from '../../core/realms.js';
import {
  NOON,
  type Rules,
  assertFinds,
  assertMatches,
  assertStored,
  contractFields,
  newRow,
} from './rows.js';

export const READING: Rules = {
  'describes its key and its fields'(source) {
    const names = ['id', 'email', 'score', 'active', 'seenAt'];
    assert.equal(source.primaryKey, 'id');
    assert.deepEqual(
      names.map((name) => source.field(name)?.type),
      ['integer', 'string', 'integer', 'boolean', 'datetime'],
    );
    assert.ok(source.field('score')?.nullable, 'A cursor needs to know that "score" can be null.');
    return Promise.resolve();
  },

  async 'gives every row when there is no condition'(source, rows) {
    await assertStored(source, rows);
    await assertMatches(source, {}, 'abcde');
    assert.equal(await source.count(), 5);
  },

  async 'gives rows that a caller can change without changing what is stored'(source, rows) {
    const before = clone(rows.map(contractFields));
    for (const row of [...rows, ...(await source.find())]) {
      row.name = 'Changed';
      row.seenAt?.setTime(0);
    }
    await assertStored(source, before);
  },

  async 'matches values exactly'(source) {
    await assertMatches(source, { name: 'Ada King' }, 'a');
    await assertMatches(source, { active: false }, 'be');
    await assertMatches(source, { seenAt: NOON }, 'ad');
    // A collation may ignore case, as MySQL's does by default. A unique field then ignores it too.
    const ignoresCase = await source.create({ ...newRow('A'), email: 'A@x.test' }).then(
      () => false,
      () => true,
    );
    await assertMatches(source, { name: 'ada king' }, ignoresCase ? 'a' : '');
  },

  async 'compares numbers as numbers, and null with none of them'(source) {
    await assertMatches(source, { score__gt: 9 }, 'cd');
    await assertMatches(source, { score__gte: 9 }, 'acd');
    await assertMatches(source, { score__lt: 9 }, 'e');
    await assertMatches(source, { score__lte: 9 }, 'ae');
  },

  async 'compares times to the millisecond, in any offset'(source) {
    await assertMatches(source, { seenAt__gt: NOON }, 'c');
    await assertMatches(source, { seenAt__lt: NOON }, 'b');
    await assertMatches(source, { seenAt: '2030-01-31T14:00:00+02:00' }, 'ad');
  },

  async 'finds null by null and by isnull'(source) {
    await assertMatches(source, { score: null }, 'b');
    await assertMatches(source, { score__isnull: true }, 'b');
    await assertMatches(source, { score__isnull: false }, 'acde');
    await assertMatches(source, { score__ne: null }, 'acde');
  },

  async 'counts null as unequal to a value'(source) {
    await assertMatches(source, { score__ne: 10 }, 'abe');
  },

  async 'matches any value of a list, and nothing for an empty one'(source) {
    await assertMatches(source, { score__in: [9, -1, 77] }, 'ae');
    await assertMatches(source, { score__in: [] }, '');
  },

  async "reads text as the field's type"(source, [first]) {
    await assertMatches(source, { id: String(first!.id) }, 'c');
    await assertMatches(source, { active: 'false', score__in: ['-1', '9'] }, 'e');
  },

  async 'matches nothing, and does not throw, for a value that a field cannot hold'(source) {
    for (const id of ['abc', '', '1.5', NaN, 2 ** 40, '9'.repeat(30), { gt: 0 }, [1]]) {
      await assertMatches(source, { id }, '');
    }
    await assertMatches(source, { name: 'Kingsley\0' }, '');
    await assertMatches(source, { name__icontains: '\0' }, '');
    await assertMatches(source, { seenAt__lt: '2030-02-30' }, '');
    await assertMatches(source, { score__in: ['abc', 9] }, 'a');
  },

  async 'takes a bound beyond the range of a field'(source) {
    await assertMatches(source, { score__lt: '9'.repeat(30) }, 'acde');
    await assertMatches(source, { score__gt: '9'.repeat(30) }, '');
    await assertMatches(source, { score__gte: -(2 ** 40) }, 'acde');
  },

  async 'ignores ASCII case in iexact, icontains and istartswith'(source) {
    await assertMatches(source, { name__iexact: 'KINGSLEY' }, 'b');
    await assertMatches(source, { name__iexact: 'king' }, '');
    await assertMatches(source, { name__icontains: 'kING' }, 'ab');
    await assertMatches(source, { name__istartswith: 'kING' }, 'b');
  },

  async 'takes wildcards, quotes and backslashes as plain text'(source) {
    await assertMatches(source, { name__icontains: '%' }, 'c');
    await assertMatches(source, { name__icontains: '_' }, 'd');
    await assertMatches(source, { name__icontains: '\\' }, 'e');
    await assertMatches(source, { name__istartswith: "o'" }, 'e');
    await assertMatches(source, { name__iexact: '.*' }, '');
  },

  async 'joins conditions with $and and $or'(source) {
    await assertMatches(source, { active: true, score: 10 }, 'cd');
    await assertMatches(source, { active: true, $or: [{ score: 9 }, { score: -1 }] }, 'a');
    await assertMatches(source, { $or: [{ score: 10, seenAt: NOON }, { score: null }] }, 'bd');
    await assertMatches(source, { $and: [{ score__gt: 0 }, { score__gt: 9 }] }, 'cd');
    await assertMatches(source, { $and: [] }, 'abcde');
    await assertMatches(source, { $or: [] }, '');
  },

  async 'refuses a condition that is undefined'(source) {
    await assert.rejects(async () => source.find({ where: { id: undefined } }));
    await assert.rejects(async () => source.count({ where: { id: undefined } }));
  },

  async 'searches for every term, each in any of the fields'(source) {
    const search = { terms: ['KING', 'y.test'], fields: ['name', 'email'] };
    await assertFinds(source, { search }, 'b');
    await assertFinds(source, { search, where: { active: true } }, '');
    await assertFinds(source, { search: { terms: ['king'], fields: ['^name'] } }, 'b');
    await assertFinds(source, { search: { terms: ['kings'], fields: ['=name'] } }, '');
    assert.equal(await source.count({ search }), 1);
  },

  async 'sorts by each key in turn'(source) {
    await assertFinds(source, { order: ['-email'] }, 'edcba');
    await assertFinds(source, { order: ['active', '-email'] }, 'ebdca');
  },

  async 'sorts null after every value'(source) {
    await assertFinds(source, { order: ['score', 'email'] }, 'eacdb');
    await assertFinds(source, { order: ['-score', 'email'] }, 'bcdae');
    await assertFinds(source, { order: ['seenAt', 'email'] }, 'badce');
  },

  async 'slices after it has filtered and sorted'(source) {
    await assertFinds(source, { limit: 2 }, 'ab');
    await assertFinds(source, { offset: 3 }, 'de');
    await assertFinds(source, { where: { active: true }, offset: 1, limit: 1 }, 'c');
    await assertFinds(source, { limit: 0 }, '');
    await assertFinds(
      source,
      { offset: Number.MAX_SAFE_INTEGER, limit: Number.MAX_SAFE_INTEGER },
      '',
    );
  },

  async 'counts whatever the order and the slice'(source) {
    const query = { where: { active: true }, order: ['score'], offset: 2, limit: 1 } as const;
    assert.equal(await source.count(query), 3);
  },
};
