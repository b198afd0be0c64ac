import { expect } from 'chai';
import { sql } from 'drizzle-orm';
import { customType, integer, sqliteTable, text, withReplicas } from 'drizzle-orm/sqlite-core';
import { DrizzleSource } from 'koa-rest-framework/drizzle';
import { useSqlite } from '../../support/databases.js';
import { isDrizzle1 } from '../../support/installed.js';

describe("a DrizzleSource's statements, once written and used again", () => {
  const [primary, first, second] = [useSqlite(), useSqlite(), useSqlite()];
  let ticket = 0;
  const notes = sqliteTable('notes', {
    id: integer().primaryKey(),
    body: text(),
    tags: text({ mode: 'json' }),
    ticket: integer().$defaultFn(() => ++ticket),
  });
  const stamped = sqliteTable('notes', {
    id: integer().primaryKey(),
    ticket: integer().$onUpdateFn(() => ++ticket),
  });

  beforeEach(async () => {
    ticket = 0;
    for (const { run } of [primary, first, second]) {
      await run(`drop table if exists notes;
        create table notes (id integer primary key, body text, tags text, ticket integer)`);
    }
  });

  it('give each row its own values, nulls and computed defaults', async () => {
    const source = new DrizzleSource(primary.db, notes);

    for (const tags of [['a'], null, ['b'], undefined]) await source.create({ body: 'x', tags });

    expect(await primary.db.values(sql`select tags, ticket from notes`).then(asLists)).to.eql([
      ['["a"]', 1],
      [null, 2],
      ['["b"]', 3],
      [null, 4],
    ]);
  });

  it('ask anew for a value that Drizzle computes on every write', async () => {
    const source = new DrizzleSource(primary.db, stamped);

    const rows = [await source.create({}), await source.create({})];

    expect(rows.map((row) => row.ticket)).to.eql([1, 2]);
  });

  it("do not keep one row's own SQL for the next", async () => {
    const source = new DrizzleSource(primary.db, notes);

    for (const body of [sql`upper('a')`, 'b', sql`upper('c')`]) await source.create({ body });

    expect((await source.find()).map((row) => row.body)).to.eql(['A', 'b', 'C']);
  });

  it('write out the SQL that a custom type makes of a value, in a row and in a condition', async () => {
    const shouted = customType({
      dataType: () => 'text',
      toDriver: (value: string) => (value === 'plain' ? value : sql`upper(${value})`),
    });
    const table = sqliteTable('notes', { id: integer().primaryKey(), body: shouted() });
    const source = new DrizzleSource(primary.db, table, { fields: { body: 'string' } });
    const bodies = ['a', 'plain', 'b', 'plain'];

    for (const body of bodies) await source.create({ body });
    const counts = [];
    for (const body of bodies) counts.push(await source.count({ where: { body } }));

    expect((await source.find()).map((row) => row.body)).to.eql(['A', 'plain', 'B', 'plain']);
    expect(counts).to.eql([1, 2, 1, 2]);
    expect(await source.find({ where: { body__in: ['b', 'plain'] }, limit: 2 })).to.eql([
      { id: 2, body: 'plain' },
      { id: 3, body: 'B' },
    ]);
  });

  it('tell apart conditions that differ only in form', async () => {
    const source = new DrizzleSource(primary.db, notes);
    await source.createMany([{ body: 'a' }, { body: 'b' }, { body: null }]);
    const ids = async (where) => (await source.find({ where, order: ['id'] })).map(({ id }) => id);

    expect(await ids({ body__isnull: true })).to.eql([3]);
    expect(await ids({ body__isnull: false })).to.eql([1, 2]);
    expect(await ids({ id__in: [1] })).to.eql([1]);
    expect(await ids({ id__in: [2, 3] })).to.eql([2, 3]);
    expect(await ids({ $or: [{ id: 1 }, { body: 'b' }] })).to.eql([1, 2]);
    expect(await ids({ $and: [{ id: 1 }, { body: 'b' }] })).to.eql([]);
  });

  it('run on whichever replica the database picks each time', async function () {
    // It picks one only for `db.$replica`.
    if (isDrizzle1) this.skip();
    await first.run(`insert into notes (body) values ('first')`);
    await second.run(`insert into notes (body) values ('second')`);
    let turn = 0;
    const db = withReplicas(primary.db, [first.db, second.db], (all) => all[turn++ % 2]);
    const source = new DrizzleSource(db, notes);

    const read = [...(await source.find()), ...(await source.find()), ...(await source.find())];

    expect(read.map((row) => row.body)).to.eql(['first', 'second', 'first']);
  });
});

const asLists = (rows) => rows.map((row) => Array.from(row));
