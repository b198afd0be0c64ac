import { expect } from 'chai';
import { createClient } from '@libsql/client';
import { drizzle } from 'drizzle-orm/libsql';
import { blob, integer, numeric, sqliteTable, text } from 'drizzle-orm/sqlite-core';
import { CursorPagination } from 'koa-rest-framework';
import { DrizzleSource } from 'koa-rest-framework/drizzle';
import { useSqlite } from '../../support/databases.js';
import { isDrizzle1 } from '../../support/installed.js';
import { idsOf, serveItems, tableSource } from '../../support/sources.js';

describe('the column types of SQLite', () => {
  const database = useSqlite();

  /** A source whose `value` is of this column, and holds these values, with ids from 1. */
  async function sourceOf(value, values, type?) {
    const table = sqliteTable('things', { id: integer().primaryKey(), value });
    const columns = `id integer primary key, value ${table.value.getSQLType()}`;
    const source = await tableSource(database, table, columns, type && { fields: { value: type } });
    await source.createMany(values.map((each) => ({ value: each })));
    return source;
  }

  const matching = async (source, where) => idsOf(await source.find({ where, order: ['id'] }));

  const walk = (source) =>
    serveItems(source, {
      ordering: ['value'],
      pagination: new CursorPagination({ pageSize: 1 }),
    }).walkBothWays('/items/');

  it('does not round a bound to the seconds that a timestamp is kept in', async () => {
    const source = await sourceOf(integer({ mode: 'timestamp' }), [new Date('2030-01-31T12:00Z')]);
    const later = '2030-01-31T12:00:00.500Z';

    expect(await matching(source, { value: '2030-01-31T12:00:00Z' })).to.eql([1]);
    expect(await matching(source, { value__lt: later })).to.eql([1]);
    expect(await matching(source, { value__gte: later })).to.eql([]);
  });

  it('compares text that is declared a datetime by its instant, however it is spelt', async () => {
    const times = ['2030-01-31 12:00:00', '2030-01-31T13:00:00+02:00', '2030-01-31T12:00:00Z'];
    const source = await sourceOf(text(), [...times, '2030-01-31 12:00:00.001'], 'datetime');

    expect(await matching(source, { value: '2030-01-31T12:00:00Z' })).to.eql([1, 3]);
    expect(await walk(source)).to.eql({ forwards: [2, 1, 3, 4], backwards: [2, 1, 3, 4] });
  });

  for (const [kind, column, type] of [
    ['a numeric column', numeric()],
    ['text that is declared a decimal', text(), 'decimal'],
  ]) {
    it(`compares ${kind} as numbers`, async () => {
      const source = await sourceOf(column, ['10.00', '9.50', '100'], type);

      expect(await matching(source, { value: '9.5' })).to.eql([2]);
      expect(await matching(source, { value__in: ['9.5', '10'] })).to.eql([1, 2]);
      expect(await walk(source)).to.eql({ forwards: [2, 1, 3], backwards: [2, 1, 3] });
    });
  }

  it('returns a row that was written with an integer beyond 2^53, after one without', async () => {
    const source = await sourceOf(integer(), []);

    for (const value of [1, 2 ** 60]) expect(await source.create({ value })).to.include({ value });

    expect(await source.update({ where: { id: 2 } }, { id: 3 })).to.eql([
      { id: 3, value: 2 ** 60 },
    ]);
  });

  for (const [intMode, first, large] of [
    ['number', 1, 2 ** 53 + 4],
    ['bigint', 1n, 2n ** 53n + 3n],
    ['string', '1', '9007199254740995'],
  ]) {
    it(`returns a generated key as Drizzle reads it, under the intMode ${intMode}`, async () => {
      const client = createClient({ url: ':memory:', intMode });
      await client.execute('create table things (id integer primary key, value text)');
      const table = sqliteTable('things', { id: integer().primaryKey(), value: text() });
      const db = drizzle({ client });
      const source = new DrizzleSource(db, table);
      // Drizzle 1.0 makes a number of an integer in every mode.
      const read = (id) => (isDrizzle1 ? Number(id) : id);

      expect(await source.create({ value: 'a' })).to.eql({ id: read(first), value: 'a' });
      expect(await db.select().from(table)).to.eql([{ id: read(first), value: 'a' }]);
      await client.execute('insert into things (id) values (9007199254740994)');
      expect(await source.create({ value: 'b' })).to.eql({ id: read(large), value: 'b' });
      client.close();
    });
  }

  it('finds again a number or a Date that was written to a text column', async () => {
    const source = await sourceOf(text(), [7, new Date(0)]);

    expect(await matching(source, { value: 7 })).to.eql([1]);
    expect(await matching(source, { value: new Date(0) })).to.eql([2]);
  });
});

describe('the plans of SQLite', () => {
  let client;
  let sent;
  let db;
  beforeEach(() => {
    client = createClient({ url: ':memory:' });
    sent = [];
    db = drizzle({ client, logger: { logQuery: (sql, args) => sent.push({ sql, args }) } });
  });
  afterEach(() => client.close());

  /** The steps of each statement that was sent, a line for each statement. */
  async function plans() {
    const lines = [];
    for (const { sql, args } of sent.splice(0)) {
      const { rows } = await client.execute({ sql: `explain query plan ${sql}`, args });
      lines.push(rows.map(({ detail }) => detail).join('; '));
    }
    expect(lines).not.to.eql([]);
    return lines;
  }

  it('look up a bigint key in its index', async () => {
    await client.execute('create table things (id blob primary key)');
    const things = sqliteTable('things', { id: blob({ mode: 'bigint' }).primaryKey() });

    await new DrizzleSource(db, things).find({ where: { id: 5n } });
    await new DrizzleSource(db, things).find({ where: { id__in: [5n, 6n] } });

    for (const plan of await plans()) expect(plan).to.match(/^SEARCH/);
  });

  for (const [kind, rank, nulls] of [
    ['is never null', integer().notNull(), []],
    ['can be null', integer(), [null, null, null]],
  ]) {
    for (const key of ['rank', '-rank']) {
      it(`start each cursor page from the index, by ${key}, which ${kind}`, async () => {
        await client.executeMultiple(`
          create table things (id integer primary key, rank integer);
          create index by_rank on things (rank, id);
        `);
        const things = sqliteTable('things', { id: integer().primaryKey(), rank });
        const source = new DrizzleSource(db, things);
        await source.createMany([1, 2, 2, 3, ...nulls].map((each) => ({ rank: each })));
        const pagination = new CursorPagination({ pageSize: 1 });
        const { get, walkBothWays } = serveItems(source, { ordering: [key], pagination });
        const { next } = await get('/items/');
        sent.splice(0);

        await walkBothWays(next);

        for (const plan of await plans()) expect(plan).to.match(/^SEARCH [^;]* by_rank [^;]*$/);
      });
    }
  }
});
