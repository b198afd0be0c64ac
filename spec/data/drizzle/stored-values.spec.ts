// Values that another program stored, or that a column holds in a form of its own.

import { expect } from 'chai';
import * as pg from 'drizzle-orm/pg-core';
import * as lite from 'drizzle-orm/sqlite-core';
import { ImproperlyConfigured, belongsTo, hasMany, serializer } from 'koa-rest-framework';
import { modelSerializer } from 'koa-rest-framework/drizzle';
import { z } from 'zod';
import { onReturningDatabases, range, serveItems, tableSource } from '../../support/sources.js';

const UUID = 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11';

onReturningDatabases('a stored value', (database) => {
  const isPostgres = database.dialect === 'postgresql';
  const [core, tableOf] = isPostgres ? [pg, pg.pgTable] : [lite, lite.sqliteTable];
  const json = () => (isPostgres ? pg.jsonb() : lite.text({ mode: 'json' }));

  /** Serves a table whose column `v` holds each of `stored`, which are SQL. */
  async function serveColumn(column, stored = [], { type, byHand, sqlType, ...options } = {}) {
    const id = isPostgres ? pg.serial().primaryKey() : lite.integer().primaryKey();
    const table = tableOf('things', { id, v: column });
    const columns = `id ${table.id.getSQLType()} primary key, v ${sqlType ?? table.v.getSQLType()}`;
    const source = await tableSource(database, table, columns, type && { fields: { v: type } });
    for (const value of stored) await database.run(`insert into things (v) values (${value})`);
    const Thing = byHand
      ? serializer(z.object({ id: z.int(), v: byHand }), { readOnly: ['id'] })
      : modelSerializer(table, { fields: ['id', 'v'], ...options });
    const filterFields = source.field('v').type === 'other' ? [] : ['v'];
    const served = serveItems(source, { serializer: Thing, filterFields });
    return {
      ...served,
      source,
      Thing,
      post: (v) => served.client.post('/items/').send({ v }),
      find: (v) => served.ids(`/items/?v=${encodeURIComponent(v)}`),
      /** Sends every row back, expects the table to be as it was, and returns what was shown. */
      async sendBack() {
        await database.run(
          'drop table if exists before; create table before as select * from things',
        );
        const rows = await served.get('/items/');
        for (const row of rows) {
          await served.client.put(`/items/${row.id}/`).send(row).expect(200, row);
        }
        const same = isPostgres ? 'b.v::text = things.v::text' : 'quote(b.v) = quote(things.v)';
        await database.run(
          `delete from things where not exists (select 1 from before b where b.id = things.id and ${same})`,
        );
        expect(await source.count(), 'unchanged rows').to.equal(rows.length);
        return rows.map(({ v }) => v);
      },
    };
  }

  it('keeps the numbers in JSON that a double would round', async () => {
    const stored = [`'{"n":1234567890123456789}'`, `'[1.00000000000000000001]'`, `'null'`];
    const { sendBack, client } = await serveColumn(json(), stored);
    const [shown] = await sendBack();

    const edit = (v) => client.patch('/items/1/').send({ v });
    expect((await edit({ ...shown, more: 1 }).expect(400)).body).to.have.keys('v');
    await edit({ n: '1234567890123456789' }).expect(200, {
      id: 1,
      v: { n: '1234567890123456789' },
    });
  });

  it('is among the validated values if it is ordinary, and is still required', async () => {
    const { Thing, source, client } = await serveColumn(json().notNull(), [
      `'{"n":0.30000000000000004,"s":"1234567890123456789"}'`,
      `'[1234567890123456789]'`,
    ]);
    const [instance] = await source.find({ order: ['id'] });

    expect(await Thing.validate(instance, { instance, source })).to.eql({ v: instance.v });
    await client.put('/items/2/').send({}).expect(400);
  });

  it('is null where it does not fit the schema, and survives being sent back', async () => {
    const schema = z.object({ a: z.string().nullable() });
    for (const options of [{ schemas: { v: schema } }, { byHand: schema }]) {
      const { sendBack } = await serveColumn(json(), [`'{"a":{"secret":1}}'`], options);
      expect(await sendBack()).to.eql([{ a: null }]);
    }
  });

  it('is null if its custom type throws on it', async () => {
    const parsed = core.customType({
      dataType: () => 'text',
      toDriver: JSON.stringify,
      fromDriver: (text) => JSON.parse(text),
    });
    const schemas = { v: z.object({ a: z.int() }) };
    const { sendBack } = await serveColumn(parsed(), [`'{"secret":'`], { schemas });
    expect(await sendBack()).to.eql([null]);
  });

  it('finds its row and keeps its spelling, as text that is declared a time', async () => {
    const times = ['2024-03-10T02:30:00Z', '2024-06-01T12:00:00+05:30', '2024-06-03T12:00-0530'];
    const stored = [...times, '2024-02-30', '2024-06-04T12:00+05'].map((time) => `'${time}'`);
    const { find, sendBack } = await serveColumn(core.text(), stored, { type: 'datetime' });

    for (const [at, time] of times.entries()) expect(await find(time)).to.eql([at + 1]);
    expect(await find('2024-06-03T17:30Z')).to.eql([3]);
    await sendBack();
  });

  it('is unique by its exact value, as text of a declared type', async () => {
    for (const [type, first, second] of [
      ['decimal', '12345678901234567890.12', '12345678901234567890.13'],
      ['datetime', '2024-01-01T10:00:00.000100Z', '2024-01-01T10:00:00.000200Z'],
    ]) {
      const { post, sendBack } = await serveColumn(core.text().unique(), [], { type });
      await post(first).expect(201);
      await post(second).expect(201);
      await post(second).expect(400);
      expect(await sendBack()).to.eql([first, second]);
    }
  });

  it('finds its row as a UUID in mixed case', async () => {
    const mixed = `A${UUID.slice(1)}`;
    const { find, sendBack } = await serveColumn(core.text(), [`'${mixed}'`], { type: 'uuid' });
    expect(await find(mixed)).to.eql([1]);
    await sendBack();
  });

  it('is one of the declared choices of an integer', async () => {
    const type = { type: 'integer', choices: [1, 2] };
    const { post, find } = await serveColumn(core.integer(), [], { type });
    await post(1).expect(201);
    await post(3).expect(400);
    expect(await find(1)).to.eql([1]);
  });

  it('is a whole day, as a timestamp that is declared a date', async () => {
    const column = isPostgres
      ? pg.timestamp({ mode: 'string' })
      : lite.integer({ mode: 'timestamp' });
    const { post, find, sendBack } = await serveColumn(column, [], { type: 'date' });
    await post('2024-02-29').expect(201);
    await post('2024-02-29T10:00:00Z').expect(400);
    expect(await find('2024-02-29')).to.eql([1]);
    await sendBack();
  });

  it("is refused if the app's own select could not read it", async () => {
    const cases = isPostgres
      ? [[pg.numeric({ precision: 9, scale: 2, mode: 'bigint' }), '5']]
      : [
          [lite.numeric(), '9007199254740993'],
          [lite.numeric({ mode: 'number' }), 1e18],
          [lite.numeric({ mode: 'bigint' }), '-9007199254740993'],
        ];
    for (const [column, value] of cases) {
      const { post, source } = await serveColumn(column);
      expect((await post(value).expect(400)).body).to.have.keys('v');
      expect(await source.count()).to.equal(0);
    }
  });

  it('can be a float beyond 2^53 from a form', async () => {
    const { client } = await serveColumn(isPostgres ? pg.doublePrecision() : lite.real());
    const post = client.post('/items/').type('form').send('v=100000000000000000000');
    await post.expect(201, { id: 1, v: 1e20 });
  });

  if (isPostgres) {
    it('keeps the digits of a numeric that a double would round', async () => {
      const column = pg.numeric({ precision: 38, scale: 18, mode: 'number' });
      await (
        await serveColumn(column, ['1.123456789012345678', '1.000000000000000001'])
      ).sendBack();
    });

    it("keeps its microseconds under the app's own schema", async () => {
      const milliseconds = z.iso.datetime({ precision: 3 }).transform((text) => new Date(text));
      for (const [schema, shown] of [
        [milliseconds, '2024-01-01T10:00:00.123Z'],
        [z.iso.datetime().transform((text) => new Date(text)), '2024-01-01T10:00:00.123456Z'],
        [z.coerce.date(), '2024-01-01T10:00:00.123456Z'],
      ]) {
        for (const options of [{ schemas: { v: schema } }, { byHand: schema }]) {
          const stored = [`'2024-01-01 10:00:00.123456'`];
          const { sendBack } = await serveColumn(pg.timestamp(), stored, options);
          expect(await sendBack()).to.eql([shown]);
        }
      }
    });

    it('is read in any DateStyle', async () => {
      const { source } = await serveColumn(pg.timestamp(), [`'2024-02-03 10:00'`]);
      const rows = await database.db.transaction(async (tx) => {
        await tx.execute(`set local datestyle = 'SQL, DMY'`);
        return source.using(tx).find();
      });
      expect(rows).to.eql([{ id: 1, v: new Date('2024-02-03T10:00Z') }]);
    });

    it('does not drift in a custom timestamp that is read in local time', async () => {
      const local = pg.customType({ dataType: () => 'timestamp', fromDriver: (t) => new Date(t) });
      const original = process.env.TZ;
      process.env.TZ = 'Asia/Shanghai';
      try {
        const { post, sendBack } = await serveColumn(local());
        await post('2024-06-01T10:00:00Z').expect(201);
        expect(await sendBack()).to.eql(['2024-06-01T10:00:00.000Z']);
      } finally {
        if (original === undefined) delete process.env.TZ;
        else process.env.TZ = original;
      }
    });

    it('needs a schema as a key of bytes', () => {
      const table = pg.pgTable('keys', {
        id: pg
          .customType({ dataType: () => 'bytea' })()
          .primaryKey(),
      });
      expect(() => modelSerializer(table, { fields: ['id'] })).to.throw(ImproperlyConfigured);
    });
    return;
  }

  it('is not rewritten if Drizzle cannot decode it', async () => {
    for (const [column, stored] of [
      [json(), `'{bad'`],
      [lite.integer({ mode: 'boolean' }), '2'],
      [lite.integer({ mode: 'timestamp' }), `'2024-01-01 10:00:00'`],
      [lite.numeric({ mode: 'number' }), '1234567890123456789'],
      [lite.customType({ dataType: () => 'uuid' })(), `'${UUID.toUpperCase()}'`],
    ]) {
      await (await serveColumn(column, [stored])).sendBack();
    }
  });

  it('has no microseconds in a custom timestamp', async () => {
    const time = lite.customType({
      dataType: () => 'timestamp',
      toDriver: (date) => date.toISOString(),
      fromDriver: (text) => new Date(text),
    });
    const { post } = await serveColumn(time());
    await post('2024-03-10T02:30:00.123456Z').expect(400);
    await post('2024-03-10T02:30:00.123Z').expect(201);
  });

  it("is the client's own, as a timestamp that is the key", async () => {
    const table = lite.sqliteTable('ticks', {
      id: lite.integer({ mode: 'timestamp' }).primaryKey(),
    });
    const source = await tableSource(database, table, 'id integer primary key');
    const { client } = serveItems(source, {
      serializer: modelSerializer(table, { fields: ['id'] }),
    });
    const id = '2024-01-01T10:00:00.000Z';
    await client.post('/items/').send({ id }).expect(201, { id });
    await client.post('/items/').send({}).expect(400);
  });

  describe('as a key that ignores case', () => {
    const table = lite.sqliteTable('owners', { name: lite.text().primaryKey() });
    const Owner = modelSerializer(table, { fields: ['name'] });
    let source;
    before(async () => {
      source = await tableSource(database, table, 'name text collate nocase primary key');
      await source.createMany(range(1, 150).map((number) => ({ name: `user${number}` })));
    });
    const owned = (options) => serializer(z.object({ owner: z.string() }), options);

    it('is stored by `related` as the related row spells it', async () => {
      const values = await owned({ related: { owner: source } }).validate({ owner: 'USER1' });
      expect(values).to.eql({ owner: 'user1' });
    });

    it('is found in two queries, however many keys have a second spelling', async () => {
      const row = belongsTo({ source, serializer: Owner, foreignKey: 'owner' });
      const rows = range(1, 150).flatMap((n) => [{ owner: `User${n}` }, { owner: `user${n}` }]);
      database.statements.splice(0);

      const shown = await owned({ computed: { row } }).representMany(rows);

      expect(shown.map((each) => each.row?.name)).to.eql(rows.map((r) => r.owner.toLowerCase()));
      expect(database.statements).to.have.length(2);
    });

    it('must be named for `hasMany`, if the row has no id', async () => {
      const all = hasMany({ source, serializer: Owner, foreignKey: 'name' });
      const error = await owned({ computed: { all } })
        .represent({ owner: 'user1' })
        .catch((thrown) => thrown);
      expect(error).to.be.instanceOf(ImproperlyConfigured);
    });
  });
});
