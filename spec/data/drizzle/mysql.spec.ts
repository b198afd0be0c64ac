// What only MySQL and MariaDB need: keys that are read back, their errors, and their settings.

import { rejects } from 'node:assert/strict';
import { inspect } from 'node:util';
import { expect } from 'chai';
import { eq, sql } from 'drizzle-orm';
import * as my from 'drizzle-orm/mysql-core';
import { drizzle } from 'drizzle-orm/mysql2';
import { drizzle as onProxy } from 'drizzle-orm/mysql-proxy';
import { CursorPagination, serializer } from 'koa-rest-framework';
import { DrizzleSource, modelSerializer, transactional } from 'koa-rest-framework/drizzle';
import { sourceContract } from 'koa-rest-framework/testing';
import mysql from 'mysql2';
import { z } from 'zod';
import { useMariaDb } from '../../support/databases.js';
import { isDrizzle1 } from '../../support/installed.js';
import { idsOf, serveItems, sourcesIn, tableSource } from '../../support/sources.js';
import { gate, useMariaDbNotes } from '../../support/transactions.js';

const DUPLICATE = ['Another record already has this value.'];
const id = () => my.int().autoincrement().primaryKey();
const things = (columns) => my.mysqlTable('things', columns);

describe('a source on MariaDB, in its default collation', () => {
  const database = useMariaDb({ collation: 'utf8mb4_general_ci' });

  /** A pool whose connections each begin with a statement. */
  function poolWith(statement, options = {}) {
    const pool = mysql.createPool({ ...database.connection, ...options });
    if (statement) pool.on('connection', (connection) => connection.query(statement));
    pools.push(pool);
    return drizzle({ client: pool });
  }
  const pools = [];
  // Drizzle remembers the columns of a table's name.
  beforeEach(() => database.db.dialect.casing?.clearCache());
  afterEach(() => Promise.all(pools.splice(0).map((pool) => pool.promise().end())));

  for (const { title, run } of sourceContract(() => sourcesIn(database)('people'))) it(title, run);

  describe('reads a new row back', () => {
    const named = things({ id: id(), name: my.text() });
    const open = () => tableSource(database, named, 'id int auto_increment primary key, name text');

    it('by the keys that the server generates, among those that are given', async () => {
      await open();
      const source = new DrizzleSource(poolWith('set auto_increment_increment = 5'), named);

      const rows = await source.createMany([
        { name: 'a' },
        { id: 3, name: 'b' },
        { id: 0, name: 'c' },
      ]);

      expect(rows).to.eql([
        { id: 1, name: 'a' },
        { id: 3, name: 'b' },
        { id: 6, name: 'c' },
      ]);
    });

    it('by a key whose default is SQL, or a function', async () => {
      let count = 0;
      const key = () => my.varchar({ length: 36 }).primaryKey();
      for (const column of [key().default(sql`(uuid())`), key().$defaultFn(() => `k${++count}`)]) {
        const table = things({ id: column, name: my.text() });
        const source = await tableSource(database, table, 'id varchar(36) primary key, name text');

        const rows = await source.createMany([{ name: 'a' }, { name: 'b' }]);

        expect(rows).to.eql(await source.find({ order: ['name'] }));
        expect(rows[0].id).not.to.equal(rows[1].id);
      }
      expect(count).to.equal(2);
    });

    it('by the key that an update has given it, with what the server has set', async () => {
      const table = things({ id: id(), double: my.int().generatedAlwaysAs(sql`id * 2`) });
      const source = await tableSource(
        database,
        table,
        'id int primary key, "double" int as (id * 2)',
      );
      await source.create({ id: 1 });

      expect(await source.update({ where: { id: 1 } }, { id: 4 })).to.eql([{ id: 4, double: 8 }]);
      expect(await source.update({ where: { id: 1 } }, { id: 5 })).to.eql([]);
    });

    it('from the primary, if reads go to a replica', async () => {
      await open();
      const replica = poolWith('use information_schema');
      const source = new DrizzleSource(my.withReplicas(database.db, [replica]), named);

      expect(await source.create({ name: 'a' })).to.eql({ id: 1, name: 'a' });
      // From Drizzle 1.0, only `db.$replica` reads from one.
      if (!isDrizzle1) await rejects(source.find(), { code: 'ER_UNKNOWN_TABLE' });
    });
  });

  describe('blames the right field', () => {
    const books = things({
      id: id(),
      isbnCode: my.varchar('isbn_code', { length: 40 }),
      title: my.varchar({ length: 9 }),
      pages: my.int(),
      copies: my.int(),
      sequelId: my.int('sequel_id'),
      note: my.text(),
    });
    const fields = Object.keys(books).filter((name) => books[name].columnType);
    const Lenient = serializer(
      z.object(Object.fromEntries(fields.map((name) => [name, z.any().optional()]))),
    );
    let client, app;
    beforeEach(async () => {
      const source = await tableSource(
        database,
        books,
        `id int auto_increment primary key, isbn_code varchar(40), title varchar(9) not null,
         pages int check (pages > 0), copies int, sequel_id int references things (id),
         note text character set latin1, unique key by_code (isbn_code), unique (title, pages),
         constraint few check (copies < 9)`,
      );
      await source.create({ isbnCode: "a' for key 'PRIMARY", title: 'First', pages: 10 });
      ({ client, app } = serveItems(source, {
        serializer: Lenient,
        filterFields: { note: ['exact', 'in', 'icontains'] },
      }));
    });
    const refusal = async (values) =>
      (
        await client
          .post('/items/')
          .send({ title: 'Second', ...values })
          .expect(400)
      ).body;

    it('for a duplicate, whatever its index is called and its value says', async () => {
      expect(await refusal({ id: 1 })).to.eql({ id: DUPLICATE });
      expect(await refusal({ isbnCode: "A' FOR KEY 'PRIMARY " })).to.eql({ isbnCode: DUPLICATE });
      expect(await refusal({ title: 'First', pages: 10 })).to.eql({
        non_field_errors: ['Another record already has the same title and pages.'],
      });
    });

    for (const values of [
      { title: null },
      { title: undefined },
      { title: 'Far too long' },
      { pages: 0 },
      { pages: 2 ** 31 },
      { pages: "x' for column 'title' at row 1" },
      { copies: 9 },
      { sequelId: 9 },
      { note: '😀' },
    ]) {
      it(`for ${inspect(values)}`, async () => {
        expect(await refusal(values)).to.have.all.keys(Object.keys(values));
      });
    }

    it('and answers 409 to the deletion of a row that another refers to', async () => {
      await client.post('/items/').send({ title: 'Second', sequelId: 1 }).expect(201);

      expect((await client.delete('/items/1/').expect(409)).body.code).to.equal('in_use');
    });

    it("and is no 500 for a filter that a column's character set cannot hold", async () => {
      await client.get('/items/').query({ note: '😀' }).expect(400);
      await client.get('/items/').query({ note__in: 'a,b,😀' }).expect(400);
      await client.get('/items/').query({ note__icontains: '😀' }).expect(200, []);
    });

    it("and keeps a client's values out of the error of a 500", async () => {
      await database.run(`create trigger leak before insert on things for each row
        set @x = cast(new.isbn_code as signed) + (select 1 from missing)`);

      await client.post('/items/').send({ title: 'Second', isbnCode: 'hunter2' }).expect(500);

      expect(inspect(app.errors, { depth: 9 }))
        .to.include('missing')
        .and.not.include('hunter2');
    });
  });

  it('pages by an enum in the order of its labels, and makes none up', async () => {
    const table = things({ id: id(), size: my.mysqlEnum(['small', 'medium', 'large']).notNull() });
    const source = await tableSource(
      database,
      table,
      "id int auto_increment primary key, size enum('small', 'medium', 'large') not null",
    );
    await source.createMany(['large', 'small', 'medium', 'small'].map((size) => ({ size })));
    const { walk } = serveItems(source, {
      serializer: modelSerializer(table, { fields: ['id'] }),
      ordering: ['size'],
      pagination: new CursorPagination({ pageSize: 1 }),
    });

    expect((await walk('/items/')).flatMap(idsOf)).to.eql([2, 4, 3, 1]);
    await rejects(source.create({}), { detail: { size: ['A value is required.'] } });
  });

  for (const [statement, options, fix] of [
    ["set sql_mode = 'STRICT_ALL_TABLES,NO_BACKSLASH_ESCAPES'", {}, /NO_BACKSLASH_ESCAPES/],
    ["set sql_mode = ''", {}, /Add STRICT_TRANS_TABLES/],
    [null, { charset: 'latin1_swedish_ci' }, /charset: 'utf8mb4'/],
  ]) {
    it(`refuses a session with ${statement ?? inspect(options)}`, async () => {
      const source = new DrizzleSource(poolWith(statement, options), things({ id: id() }));

      await rejects(source.find(), { name: 'ImproperlyConfigured', message: fix });
    });
  }

  it('refuses any driver but mysql2', () => {
    const db = onProxy(() => expect.fail('A statement was sent.'));

    expect(() => new DrizzleSource(db, things({ id: id() }))).to.throw('drizzle-orm/mysql2');
  });
});

describe('a transaction on MariaDB', () => {
  const openPlain = useMariaDbNotes();
  async function open(clientOptions = {}) {
    const opened = await openPlain(clientOptions);
    transactional(opened.db, { timeout: 3000 });
    await opened.source.createMany([{ id: 1 }, { id: 2 }]);
    return opened;
  }

  it('commits nothing after a deadlock, even if the app catches it', async () => {
    const { db, source, ids } = await open();
    const locked = [gate(), gate()];
    const cross = (own, other) =>
      db.transaction(async () => {
        await source.update({ where: { id: own } }, { title: `${own}` });
        locked[own - 1].open();
        await locked[other - 1];
        await source.update({ where: { id: other } }, { title: `${own}!` }).catch(() => {});
        await source.create({ id: own * 10 });
      });

    const outcomes = await Promise.allSettled([cross(1, 2), cross(2, 1)]);

    const lost = outcomes.findIndex(({ status }) => status === 'rejected');
    expect(outcomes[lost].reason).to.include({ status: 409, code: 'transaction_conflict' });
    expect(await ids()).to.eql([1, 2, lost === 0 ? 20 : 10]);
  });

  it('sees what others have committed, unless it asks for another level', async () => {
    const { db, source, run } = await open();
    let next = 3;
    const growth = async () => {
      const before = await source.count();
      await run(`insert into notes (id) values (${next++})`);
      return (await source.count()) - before;
    };

    expect(await db.transaction(growth)).to.equal(1);
    expect(await db.transaction(growth, { isolationLevel: 'repeatable read' })).to.equal(0);
    await rejects(
      db.transaction(() => source.create({ id: 9 }), { accessMode: 'read only' }),
      /READ ONLY/,
    );
  });

  it('leaves its connection as it found it', async () => {
    const { db, client } = await open({ connectionLimit: 1 });
    const settings = 'select @@innodb_lock_wait_timeout as wait, @@tx_isolation as level';

    const [[inside]] = await db.transaction(() => db.execute(settings));

    expect(inside.wait).to.equal(3);
    expect((await client.query(settings))[0]).to.eql([{ wait: 50, level: 'REPEATABLE-READ' }]);
  });

  it('fails, and leaves the pool working, if its connection is killed', async () => {
    const { db, notes, source, run, ids } = await open({ connectionLimit: 1 });

    const killed = db.transaction(async () => {
      await db.delete(notes).where(eq(notes.id, 1));
      const [[{ own }]] = await db.execute('select connection_id() as own');
      await run(`kill ${own}`);
      await source.create({ id: 3 }).catch(() => {});
    });

    await rejects(killed);
    expect(await ids()).to.eql([1, 2]);
  });
});
