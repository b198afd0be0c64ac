import assert from 'node:assert/strict';
import { ValidationError } from '../../http/exceptions.js';
import { type Rules, SEED, holds, letters, matches, newcomer, plain } from './rows.js';

const TAKEN = SEED[0]!.email;

/** Selections that a slip can make, none of which may stand for every row. */
const SLIPS = [{}, { where: undefined }, { where: { id: undefined } }] as never[];

function blamesEmail(error: unknown): true {
  assert.ok(error instanceof ValidationError, `Throw a ValidationError, not ${String(error)}.`);
  assert.deepEqual(Object.keys(error.detail), ['email']);
  return true;
}

export const WRITING: Rules = {
  async 'gives a new row as it is stored, with a key of its own'(source, rows) {
    const row = await source.create(newcomer('f'));
    assert.ok(Number.isInteger(row.id) && rows.every(({ id }) => id !== row.id), 'Make a new id.');
    assert.deepEqual(plain(row), { id: row.id, ...newcomer('f') });
    await holds(source, [...rows, row]);
  },

  async 'creates a list of rows, and gives them in the same order'(source, rows) {
    const added = await source.createMany([...'gfh'].map(newcomer));
    assert.equal(letters(added), 'gfh');
    assert.deepEqual(await source.createMany([]), []);
    await holds(source, [...rows, ...added]);
  },

  async 'refuses a duplicate with an error on its field'(source, rows) {
    await assert.rejects(source.create({ ...newcomer('f'), email: TAKEN }), blamesEmail);
    await holds(source, rows);
  },

  async 'lets one of several parallel duplicates through'(source) {
    const tries = await Promise.allSettled([...'ffff'].map((f) => source.create(newcomer(f))));
    const refusals = tries.filter((each) => each.status === 'rejected');
    assert.equal(refusals.length, 3);
    for (const { reason } of refusals) blamesEmail(reason);
    await matches(source, {}, 'abcdef');
  },

  async 'creates none of a list if one row is refused'(source, rows) {
    await assert.rejects(source.createMany([...'fgf'].map(newcomer)), blamesEmail);
    await holds(source, rows);
  },

  async 'creates lists that arrive at the same time'(source) {
    await Promise.all(['fg', 'hi', 'jk'].map((two) => source.createMany([...two].map(newcomer))));
    await matches(source, {}, 'abcdefghijk');
  },

  async 'updates the given fields of the matching rows, and gives those rows'(source, rows) {
    const changes = { name: 'Ten', score: null };
    const updated = await source.update({ where: { score: 10 } }, changes);
    const expected = rows.map((row) => (row.score === 10 ? { ...row, ...changes } : row));
    await holds(source, expected);
    assert.equal(updated.length, 2);
    await holds(source, [...rows.filter(({ score }) => score !== 10), ...updated]);
  },

  async 'takes an undefined change, and no change at all, as leaving a row alone'(source, rows) {
    for (const changes of [{}, { score: undefined }]) {
      const updated = await source.update({ where: { email: TAKEN } }, changes);
      assert.deepEqual(updated.map(plain), [plain(rows[0]!)]);
    }
    await holds(source, rows);
  },

  async 'lets a row keep its own unique value'(source) {
    assert.equal(letters(await source.update({ where: { email: TAKEN } }, { email: TAKEN })), 'c');
  },

  async 'changes no row if an update would make a duplicate'(source, rows) {
    await assert.rejects(source.update({ where: { score: 9 } }, { email: TAKEN }), blamesEmail);
    await assert.rejects(source.update({ where: { score: 10 } }, newcomer('f')), blamesEmail);
    await holds(source, rows);
  },

  async 'deletes the matching rows, and gives their number'(source) {
    assert.equal(await source.delete({ where: { active: false } }), 2);
    await matches(source, {}, 'acd');
    assert.equal(await source.delete({ where: {} }), 3);
    await matches(source, {}, '');
  },

  async 'writes nothing for conditions that match nothing'(source, rows) {
    for (const where of [{ score: 77 }, { id: 'abc' }, { id__in: [] }, { $or: [] }]) {
      assert.deepEqual(await source.update({ where }, { score: 1 }), []);
      assert.equal(await source.delete({ where }), 0);
    }
    await holds(source, rows);
  },

  async 'refuses an update or a delete whose condition is missing or undefined'(source, rows) {
    for (const selection of SLIPS) {
      await assert.rejects(async () => source.update(selection, { score: 1 }));
      await assert.rejects(async () => source.delete(selection));
    }
    await holds(source, rows);
  },
};
