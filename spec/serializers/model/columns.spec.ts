// What a model serializer does with particular columns, through a viewset on a real database.

import { expect } from 'chai';
import { sql } from 'drizzle-orm';
import * as pg from 'drizzle-orm/pg-core';
import * as lite from 'drizzle-orm/sqlite-core';
import {
  ImproperlyConfigured,
  MemorySource,
  belongsTo,
  hasMany,
  serializer,
} from 'koa-rest-framework';
import { modelSerializer } from 'koa-rest-framework/drizzle';
import { z } from 'zod';
import { usePostgres, useSqlite } from '../../support/databases.js';
import { sqlTypeOf } from '../../support/installed.js';
import { onReturningDatabases, serveItems, tableSource } from '../../support/sources.js';
import { MISSING, REQUIRED, TAKEN, errorsOf, serving } from '../support.js';

/** A viewset of a table that has an `id` and this `value`. */
async function serveColumn(database, value, { fields, ...options } = {}) {
  const isSqlite = database.dialect === 'sqlite';
  const table = isSqlite
    ? lite.sqliteTable('things', { id: lite.integer().primaryKey(), value })
    : pg.pgTable('things', { id: pg.serial().primaryKey(), value });
  const columns = `id ${table.id.getSQLType()} primary key, value ${sqlTypeOf(table.value)}`;
  const source = await tableSource(database, table, columns, { fields });
  const Thing = modelSerializer(table, { fields: ['id', 'value'], ...options });
  const client = serving(source, Thing);
  return { source, Thing, client, post: (sent) => client.post('/items/').send({ value: sent }) };
}

describe('columns of PostgreSQL', () => {
  const database = usePostgres();

  it("say which of a decimal's limits a value breaks, whoever wrote the schema", async () => {
    for (const schemas of [{}, { value: z.string() }]) {
      const { post } = await serveColumn(database, pg.numeric({ precision: 5, scale: 2 }), {
        schemas,
      });

      await post('0.004').expect(400, { value: ['Give at most 2 decimal places.'] });
      await post('1000').expect(400, {
        value: ['Give at most 3 digits before the decimal point.'],
      });
      await post('999.9900').expect(201, { id: 1, value: '999.99' });
    }
  });

  it('show microseconds, and keep them in a Date until it is changed', async () => {
    const { source, post } = await serveColumn(database, pg.timestamp());
    const value = '2030-01-31T12:00:00.123456Z';
    await post(value).expect(201, { id: 1, value });

    const [row] = await source.find();

    expect(row.value).to.eql(new Date('2030-01-31T12:00:00.123Z'));
    expect(await source.count({ where: { value: row.value } })).to.equal(1);
    row.value.setUTCFullYear(2031);
    const [updated] = await source.update({ where: {} }, { value: row.value });
    expect(source.preciseValue(updated, 'value')).to.equal('2031-01-31T12:00:00.123Z');
  });

  it("store the app's own Dates from any year", async () => {
    const { source } = await serveColumn(database, pg.timestamp({ withTimezone: true }));

    for (const year of ['-000044', '0000', '+012345']) {
      const value = new Date(`${year}-03-15T12:00:00Z`);
      expect((await source.create({ value })).value).to.eql(value);
    }
  });

  it('show what JSON has no value for as text, and null items as null', async () => {
    for (const [column, stored, value] of [
      [pg.doublePrecision(), 'NaN', 'NaN'],
      [pg.timestamp(), '-infinity', '-infinity'],
      [pg.timestamp(), '0001-06-01 BC', '0000-06-01T00:00:00.000Z'],
      [pg.numeric().array(), '{1.5,NULL}', ['1.5', null]],
    ]) {
      const { client } = await serveColumn(database, column);
      await database.run(`insert into things (value) values ('${stored}')`);

      await client.get('/items/1/').expect(200, { id: 1, value });
    }
  });

  it('read JSON and lists of numbers from the text of a form', async () => {
    const json = await serveColumn(database, pg.jsonb());
    for (const [text, value] of [
      ['{"a":1}', { a: 1 }],
      ['"1"', '1'],
      ['1', 1],
      ['hello', 'hello'],
    ]) {
      const { body } = await json.client.post('/items/').field('value', text).expect(201);
      expect(body.value).to.eql(value);
    }

    const { client } = await serveColumn(database, pg.point());
    await client
      .post('/items/')
      .field('value', '[1,2]')
      .expect(201, { id: 1, value: [1, 2] });
  });

  it('are a 404 for a path that is no value of their type', async () => {
    const { source } = await serveColumn(database, pg.inet());

    await serveItems(source, { lookupField: 'value' }).client.get('/items/abc').expect(404);
  });
});

describe('columns of SQLite', () => {
  const database = useSqlite();

  it('are read-only if Drizzle sets them on every update, unless they are listed as writable', async () => {
    for (const [writable, value] of [
      [[], 7],
      [['value'], 1],
    ]) {
      const { client, post } = await serveColumn(
        database,
        lite.integer().$onUpdate(() => 7),
        { writable },
      );
      await post(1).expect(201, { id: 1, value });

      await client.put('/items/1/').send({ value: 1 }).expect(200, { id: 1, value });
    }
  });

  it('take a generated key from the client if it is listed as writable', async () => {
    const { client } = await serveColumn(database, lite.text(), { writable: ['id'] });

    await client.post('/items/').send({ id: 9 }).expect(201, { id: 9, value: null });
  });

  it('cannot be made writable if the database always generates them', () => {
    const table = lite.sqliteTable('things', { value: lite.text().generatedAlwaysAs(sql`'a'`) });

    expect(() => modelSerializer(table, { fields: ['value'], writable: ['value'] })).to.throw(
      ImproperlyConfigured,
      'always generates',
    );
  });

  it('never make up an integer key that refers to another row', async () => {
    const users = lite.sqliteTable('users', { id: lite.integer().primaryKey() });
    const table = lite.sqliteTable('profiles', {
      id: lite
        .integer()
        .primaryKey()
        .references(() => users.id),
    });
    const source = await tableSource(database, table, 'id integer primary key');
    const client = serving(source, modelSerializer(table, { fields: ['id'] }));

    await client.post('/items/').send({}).expect(400, { id: REQUIRED });
    await client.post('/items/').send({ id: 3 }).expect(201, { id: 3 });
  });

  it('show bytes through the codec that decodes them', async () => {
    const value = z.codec(z.hex(), z.instanceof(Buffer), {
      decode: (text) => Buffer.from(text, 'hex'),
      encode: (bytes) => bytes.toString('hex'),
    });
    const { post } = await serveColumn(database, lite.blob({ mode: 'buffer' }), {
      schemas: { value: value.optional() },
    });

    await post('01ff').expect(201, { id: 1, value: '01ff' });
  });

  it('filter a custom type that holds a Date', async () => {
    const seconds = lite.customType({
      dataType: () => 'integer',
      toDriver: (date: Date) => Math.floor(+date / 1000),
      fromDriver: (count: number) => new Date(count * 1000),
    });
    const options = { fields: { value: 'datetime' }, schemas: { value: z.date() } };
    const { source, post } = await serveColumn(database, seconds(), options);
    for (const day of ['2030-01-01', '2030-01-03']) await post(day).expect(201);

    expect(await source.count({ where: { value__gt: '2030-01-02' } })).to.equal(1);
  });

  it('hold every serializer to a declared type', async () => {
    const fields = { value: 'date' };
    const { source, Thing } = await serveColumn(database, lite.text(), { fields });
    const [sent, errors] = [{ value: '31/01/2030' }, { value: ['Give a date, as YYYY-MM-DD.'] }];

    expect(await errorsOf(Thing.validate(sent, { source }))).to.eql(errors);
    for (const each of [source, new MemorySource([], { fields })]) {
      const client = serving(each, serializer(z.object({ value: z.string() })));
      await client.post('/items/').send(sent).expect(400, errors);
      expect(await each.count()).to.equal(0);
    }
  });

  it("are unique in their own table, whatever the view's source", async () => {
    const [teams, tags] = ['teams', 'tags'].map((name) =>
      lite.sqliteTable(name, { id: lite.integer().primaryKey(), name: lite.text().unique() }),
    );
    const columns = 'id integer primary key, name text unique';
    const source = await tableSource(database, teams, columns);
    await source.create({ name: 'team' });
    await (await tableSource(database, tags, columns)).create({ name: 'tag' });
    const Tag = modelSerializer(tags, { fields: ['name'] });

    expect(await Tag.validate({ name: 'team' }, { source })).to.eql({ name: 'team' });
    expect(await errorsOf(Tag.validate({ name: 'tag' }, { source }))).to.eql({ name: TAKEN });
  });
});

onReturningDatabases('keys that differ in case', (database) => {
  const isSqlite = database.dialect === 'sqlite';
  const Id = serializer(z.object({ id: z.int() }));
  // An extension belongs to the whole database, so it is kept in a schema that outlives this one.
  before(() => isSqlite || database.run('create extension if not exists citext schema public'));

  async function sourceOf(sqlType, names) {
    const table = isSqlite
      ? lite.sqliteTable('people', { id: lite.integer().primaryKey(), name: lite.text() })
      : pg.pgTable('people', { id: pg.serial().primaryKey(), name: pg.text() });
    const source = await tableSource(
      database,
      table,
      `id ${table.id.getSQLType()} primary key, name ${sqlType}`,
    );
    await source.createMany(names.map((name) => ({ name })));
    return source;
  }
  const named = (options) => serializer(z.object({ name: z.string() }), options);
  const rows = (...names) => names.map((name) => ({ name }));

  /** Runs on one connection that can see citext's operators. */
  const ignoringCase = (names, work) =>
    sourceOf(isSqlite ? 'text collate nocase' : 'public.citext', names).then((source) =>
      isSqlite
        ? work(source)
        : database.db.transaction(async (tx) => {
            await tx.execute(
              sql`select set_config('search_path', current_schema() || ',public', true)`,
            );
            await work(source.using(tx));
          }),
    );

  async function related(source, ...names) {
    const options = { source, serializer: Id, foreignKey: 'name', references: 'name' };
    const computed = { one: belongsTo(options), all: hasMany(options) };
    const shown = await named({ computed }).representMany(rows(...names));
    return shown.map(({ one, all }) => [one?.id, all.map(({ id }) => id)]);
  }

  it('are the same key where the column ignores case', () =>
    ignoringCase(['Ann', 'ANN', 'Bo'], async (source) => {
      const Unique = named({ unique: ['name'], source });
      const Related = named({ related: { name: { source, references: 'name' } } });

      expect(await errorsOf(Unique.validateMany(rows('Cy', 'bo')))).to.eql({ 1: { name: TAKEN } });
      expect(await Unique.validate({ name: 'BO' }, { instance: { id: 3 } })).to.eql({ name: 'BO' });
      expect(await errorsOf(Related.validateMany(rows('bo', 'BO', 'Cy')))).to.eql({
        2: { name: MISSING },
      });
      expect(await related(source, 'ann', 'Ann', 'bO')).to.eql([
        [1, [1, 2]],
        [1, [1, 2]],
        [3, [3]],
      ]);
    }));

  it('are different keys where it does not', async () => {
    const source = await sourceOf('text', ['Ann', 'ANN']);

    expect(
      await errorsOf(named({ unique: ['name'], source }).validateMany(rows('ann', 'Ann'))),
    ).to.eql({ 1: { name: TAKEN } });
    expect(await related(source, 'ann', 'Ann', 'ANN')).to.eql([
      [undefined, []],
      [1, [1]],
      [2, [2]],
    ]);
  });

  it('cost a bounded number of queries, however many spellings a client sends', async () => {
    const source = await sourceOf('text', ['abcdefgh']);
    const spelling = (bits) =>
      [...'abcdefgh'].map((each, at) => ((bits >> at) & 1 ? each.toUpperCase() : each)).join('');
    const names = Array.from({ length: 256 }, (_, bits) => spelling(bits));
    database.statements.splice(0);

    const errors = await errorsOf(named({ unique: ['name'], source }).validateMany(rows(...names)));

    expect(errors).to.eql({ 0: { name: TAKEN } });
    expect(database.statements).to.have.length(101);
  });
});
