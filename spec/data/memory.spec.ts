import { rejects } from 'node:assert/strict';
import { expect } from 'chai';
import {
  APIView,
  ImproperlyConfigured,
  MemorySource,
  ValidationError,
  memorySources,
} from 'koa-rest-framework';
import { appClient } from '../support/app.js';

const REQUIRED = ['A value is required.'];

describe('MemorySource', () => {
  it('numbers a new row after the highest key that it has ever held', async () => {
    const source = new MemorySource([{ id: 7 }, { id: 3 }]);
    await source.delete({ where: { id: 7 } });

    expect(await source.create({})).to.eql({ id: 8 });
  });

  it('numbers past a key that an update has set', async () => {
    const source = new MemorySource([{ id: 1 }]);
    await source.update({ where: { id: 1 } }, { id: 2 });

    expect(await source.create({})).to.eql({ id: 3 });
  });

  it('counts on exactly where keys are bigints', async () => {
    const source = new MemorySource([{ id: 9007199254740992n }]);

    expect(await source.create({})).to.eql({ id: 9007199254740993n });
  });

  it('makes a UUID where keys are text', async () => {
    const source = new MemorySource([{ slug: 'a' }], { primaryKey: 'slug' });

    expect((await source.create({})).slug).to.match(/^[\da-f-]{36}$/);
  });

  it('fills in a default for what is absent or undefined, but not for null', async () => {
    const source = new MemorySource([], { defaults: { tag: 'new' } });

    const rows = await source.createMany([{}, { tag: undefined }, { tag: null }]);

    expect(rows.map(({ tag }) => tag)).to.eql(['new', 'new', null]);
  });

  it('keeps a copy of what it is given, at every depth', async () => {
    const given = { id: 1, tags: ['a'] };
    const source = new MemorySource([given]);
    given.tags.push('b');

    expect(await source.find()).to.eql([{ id: 1, tags: ['a'] }]);
  });

  it("takes a field's type from its first value that is not null", () => {
    const source = new MemorySource([{ at: null }, { at: new Date(), price: 1, tags: [] }]);

    const types = ['id', 'at', 'price', 'tags'].map((name) => source.field(name).type);

    expect(types).to.eql(['integer', 'datetime', 'number', 'other']);
  });

  it('learns no type from a write that it refuses', async () => {
    const source = new MemorySource([{ id: 1 }]);
    await rejects(source.create({ id: 1, code: 5 }), { code: 'unique' });
    await source.create({ code: 'abc' });

    expect(await source.count({ where: { code: 'abc' } })).to.equal(1);
  });

  it('takes an absent field for null, even one named as a member of every object', async () => {
    const source = new MemorySource([{ id: 1 }, { id: 2, constructor: 'Lotus' }]);

    expect(await source.find({ where: { constructor: null } })).to.eql([{ id: 1 }]);
  });

  it('holds a group of fields unique, unless one of them is null', async () => {
    const source = new MemorySource([{ a: 1, b: 1 }], { unique: [['a', 'b']] });
    await source.createMany([2, null, null].map((b) => ({ a: 1, b })));

    await rejects(source.create({ a: 1, b: 1 }), {
      detail: { non_field_errors: ['Another record already has the same a and b.'] },
    });
  });

  it('takes two spellings of one decimal for a duplicate', async () => {
    const options = { unique: ['price'], fields: { price: 'decimal' } };
    const source = new MemorySource([{ price: '10.50' }, { price: '1' }, { price: '10' }], options);

    await rejects(source.create({ price: '10.5' }), { code: 'unique' });
    await rejects(source.create({ price: '10.00' }), { code: 'unique' });
  });

  it('refuses null for its key, and for a field that is declared never to be null', async () => {
    const fields = { name: { type: 'string', nullable: false } };
    const source = new MemorySource([{ id: 1, name: 'a' }], { fields });

    await rejects(source.create({}), { detail: { name: REQUIRED } });
    await rejects(source.update({ where: {} }, { id: null }), { detail: { id: REQUIRED } });
    expect(await source.find()).to.eql([{ id: 1, name: 'a' }]);
  });

  it('refuses a misspelt option or type', () => {
    expect(() => new MemorySource([], { uniqe: [] })).to.throw(ImproperlyConfigured, '"unique"');
    expect(() => new MemorySource([], { fields: { a: 'int' } })).to.throw(
      ImproperlyConfigured,
      /"a".*integer/,
    );
  });
});

describe('memorySources()', () => {
  const relating = (foreignKey, options = {}) =>
    memorySources(
      { users: new MemorySource([{ id: 1 }]), bans: new MemorySource([], options) },
      { users: { bans: { many: 'bans', foreignKey } } },
    );

  it('refuses a key that its source does not know, which would relate no rows', () => {
    expect(() => relating('userid', { fields: { userId: 'integer' } })).to.throw('"userid"');
    expect(() => relating('userId')).to.throw('declare it in "fields"');
  });

  it('hides a transaction from other readers, and keeps their writes when it is rolled back', async () => {
    const { users, bans } = relating('userId', { fields: { userId: 'integer' } });
    let release;
    const held = new Promise((resolve) => (release = resolve));
    class Failing extends APIView {
      static atomic = true;
      async post() {
        await bans.create({ userId: 1 });
        await new Promise((resume) => release(resume));
        throw new ValidationError('No.');
      }
    }
    const answer = appClient(Failing.asView())
      .post('/')
      .then(({ status }) => status);
    const resume = await held;

    expect(await users.count({ where: { bans__isnull: false } })).to.equal(0);
    const other = bans.create({ userId: 2 });
    resume();

    expect([await answer, (await other).userId]).to.eql([400, 2]);
    expect((await bans.find()).map(({ userId }) => userId)).to.eql([2]);
  });
});
