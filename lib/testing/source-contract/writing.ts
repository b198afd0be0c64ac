import assert from 'node:assert/strict';
import { ValidationError } from '../../http/exceptions.js';
import {
  type Rules,
  SEED,
  assertMatches,
  assertStored,
  contractFields,
  letters,
  newRow,
} from './rows.js';

const EXISTING_EMAIL = SEED[0]!.email;

/** Selections that a bug can produce, none of which may match every row. */
const INVALID_SELECTIONS = [{}, { where: undefined }, { where: { id: undefined } }] as never[];

function isEmailError(error: unknown): true {
  assert.ok(error instanceof ValidationError, `Throw a ValidationError, not ${String(error)}.`);
  assert.deepEqual(Object.keys(error.detail), ['email']);
  return true;
}

export const WRITING: Rules = {
  async 'gives a new row as it is stored, with a key of its own'(source, rows) {
    const row = await source.create(newRow('f'));
    assert.ok(Number.isInteger(row.id) && rows.every(({ id }) => id !== row.id), 'Make a new id.');
    assert.deepEqual(contractFields(row), { id: row.id, ...newRow('f') });
    await assertStored(source, [...rows, row]);
  },

  async 'creates a list of rows, and gives them in the same order'(source, rows) {
    const added = await source.createMany([...'gfh'].map(newRow));
    assert.equal(letters(added), 'gfh');
    assert.deepEqual(await source.createMany([]), []);
    await assertStored(source, [...rows, ...added]);
  },

  async 'refuses a duplicate with an error on its field'(source, rows) {
    await assert.rejects(source.create({ ...newRow('f'), email: EXISTING_EMAIL }), isEmailError);
    await assertStored(source, rows);
  },

  async 'lets one of several parallel duplicates through'(source) {
    const attempts = await Promise.allSettled([...'ffff'].map((f) => source.create(newRow(f))));
    const rejections = attempts.filter((each) => each.status === 'rejected');
    assert.equal(rejections.length, 3);
    for (const { reason } of rejections) isEmailError(reason);
    await assertMatches(source, {}, 'abcdef');
  },

  async 'creates none of a list if one row is refused'(source, rows) {
    await assert.rejects(source.createMany([...'fgf'].map(newRow)), isEmailError);
    await assertStored(source, rows);
  },

  async 'creates lists that arrive at the same time'(source) {
    await Promise.all(['fg', 'hi', 'jk'].map((two) => source.createMany([...two].map(newRow))));
    await assertMatches(source, {}, 'abcdefghijk');
  },

  async 'updates the given fields of the matching rows, and gives those rows'(source, rows) {
    const changes = { name: 'Ten', score: null };
    const updated = await source.update({ where: { score: 10 } }, changes);
    const expected = rows.map((row) => (row.score === 10 ? { ...row, ...changes } : row));
    await assertStored(source, expected);
    assert.equal(updated.length, 2);
    await assertStored(source, [...rows.filter(({ score }) => score !== 10), ...updated]);
  },

  async 'takes an undefined change, and no change at all, as leaving a row alone'(source, rows) {
    for (const changes of [{}, { score: undefined }]) {
      const updated = await source.update({ where: { email: EXISTING_EMAIL } }, changes);
      assert.deepEqual(updated.map(contractFields), [contractFields(rows[0]!)]);
    }
    await assertStored(source, rows);
  },

  async 'lets a row keep its own unique value'(source) {
    assert.equal(
      letters(await source.update({ where: { email: EXISTING_EMAIL } }, { email: EXISTING_EMAIL })),
      'c',
    );
  },

  async 'changes no row if an update would make a duplicate'(source, rows) {
    await assert.rejects(
      source.update({ where: { score: 9 } }, { email: EXISTING_EMAIL }),
      isEmailError,
    );
    await assert.rejects(source.update({ where: { score: 10 } }, newRow('f')), isEmailError);
    await assertStored(source, rows);
  },

  async 'deletes the matching rows, and gives their number'(source) {
    assert.equal(await source.delete({ where: { active: false } }), 2);
    await assertMatches(source, {}, 'acd');
    assert.equal(await source.delete({ where: {} }), 3);
    await assertMatches(source, {}, '');
  },

  async 'writes nothing for conditions that match nothing'(source, rows) {
    for (const where of [{ score: 77 }, { id: 'abc' }, { id__in: [] }, { $or: [] }]) {
      assert.deepEqual(await source.update({ where }, { score: 1 }), []);
      assert.equal(await source.delete({ where }), 0);
    }
    await assertStored(source, rows);
  },

  async 'refuses an update or a delete whose condition is missing or undefined'(source, rows) {
    for (const selection of INVALID_SELECTIONS) {
      await assert.rejects(async () => source.update(selection, { score: 1 }));
      await assert.rejects(async () => source.delete(selection));
    }
    await assertStored(source, rows);
  },
};
