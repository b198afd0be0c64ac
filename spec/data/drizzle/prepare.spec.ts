import { rejects } from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import { sql } from 'drizzle-orm';
import { drizzle } from 'drizzle-orm/node-postgres';
import { integer, pgTable, serial, text } from 'drizzle-orm/pg-core';
import {
  ImproperlyConfigured,
  ModelViewSet,
  PageNumberPagination,
  belongsTo,
} from 'koa-rest-framework';
import {
  DrizzleSource,
  drizzleSources,
  modelSerializer,
  transactional,
} from 'koa-rest-framework/drizzle';
import pg from 'pg';
import { apiClient } from '../../support/app.js';
import { usePostgres } from '../../support/databases.js';
import { pgbouncerFor } from '../../support/pgbouncer.js';
import { viewSetRoutes } from '../../support/routes.js';
import { range } from '../../support/sources.js';

const TABLES = `
  drop table if exists books, writers cascade;
  create table writers (id serial primary key, name text not null, written integer not null default 0, best text);
  create table books (id serial primary key, title text not null unique, "writerId" integer not null references writers);
  insert into writers (name) values ('ann'), ('bob');
  insert into books (title, "writerId") values ('a', 1), ('b', 2)`;

describe('named prepared statements', () => {
  const database = usePostgres();
  let books, writers, pools;

  beforeEach(async () => {
    await database.run(TABLES);
    pools = [];
    writers = pgTable('writers', {
      id: serial().primaryKey(),
      name: text().notNull(),
      written: integer().notNull().default(0),
      best: text(),
    });
    books = pgTable('books', {
      id: serial().primaryKey(),
      title: text().notNull(),
      writerId: integer()
        .notNull()
        .references(() => writers.id),
    });
  });
  afterEach(() => Promise.all(pools.map((pool) => pool.end())));

  /** By default on one connection, whose statements `named` lists. */
  function open(config = { ...database.connection, max: 1 }) {
    pools.push(new pg.Pool(config));
    return drizzle({ client: pools.at(-1), logger: database.logger });
  }
  const named = async () => (await pools[0].query('select name from pg_prepared_statements')).rows;

  function serve(db, { prepare = true, hooks = {}, options = {} } = {}) {
    const [source, writerSource] = [books, writers].map(
      (table) => new DrizzleSource(db, table, { prepare }),
    );
    const serializer = modelSerializer(writers, { fields: ['name', 'written', 'best'] });
    const Book = modelSerializer(books, {
      fields: ['id', 'title', 'writerId'],
      related: { writerId: { source: writerSource } },
      computed: { writer: belongsTo({ source: writerSource, serializer, foreignKey: 'writerId' }) },
      ...options,
    });
    return clientOf(source, Book, hooks);
  }

  function clientOf(source, serializer, hooks = {}) {
    class Books extends ModelViewSet.of(source, serializer) {
      static pagination = new PageNumberPagination();
    }
    Object.assign(Books.prototype, hooks);
    return apiClient({}, viewSetRoutes('books', Books));
  }

  /** A request's response, and the first word of each statement that Drizzle sent for it. */
  async function sent(request) {
    database.statements.length = 0;
    const response = await request;
    return [response, database.statements.map((statement) => statement.split(' ')[0])];
  }

  const post = (client, title = 'c') =>
    client.post('/books/').send({ title, writerId: 2 }).expect(201);

  async function useEveryAction(client, title) {
    const { id } = (await post(client, title)).body;
    await client.patch(`/books/${id}/`).send({ writerId: 1 }).expect(200, /"ann"/);
    await client.get(`/books/${id}/`).expect(200, /"ann"/);
    await client.get('/books/').expect(200, /"count"/);
    await client.delete(`/books/${id}/`).expect(204);
  }

  it('are not used by default', async () => {
    await useEveryAction(serve(open(), { prepare: false }), 'c');

    expect(await named()).to.eql([]);
  });

  it('are made once for each shape, in transactions too', async () => {
    const client = serve(transactional(open()));
    await useEveryAction(client, 'c');
    const first = await named();
    await useEveryAction(client, 'd');

    expect(first).to.have.length.above(4);
    expect(await named()).to.have.deep.members(first);
  });

  it('are 100 at most for a table, and later statements still run', async () => {
    const db = open();
    for (const last of range(2, 120)) {
      const source = new DrizzleSource(db, books, { prepare: true });
      expect(await source.count({ where: { id__in: range(1, last) } })).to.equal(2);
    }

    expect(await named()).to.have.length(100);
  });

  it('outlast a change of the type of a column', async () => {
    const client = serve(open());
    await useEveryAction(client, 'c');
    await database.run('alter table books alter title type varchar(50)');

    await useEveryAction(client, 'd');
  });

  it('outlast one that leaves a parameter with the wrong type', async () => {
    const source = new DrizzleSource(open(), books, { prepare: true });
    await database.run('update books set title = id');
    expect(await source.count({ where: { title: '1' } })).to.equal(1);
    await database.run('alter table books alter title type integer using title::integer');

    expect(await source.count({ where: { title: '1' } })).to.equal(1);
  });

  it('fail one transaction at such a change, with its cause', async () => {
    const client = serve(transactional(open()));
    await post(client, 'c');
    await database.run('alter table books alter title type varchar(50)');

    await client.post('/books/').send({ title: 'd', writerId: 2 }).expect(500);
    expect(client.errors.map(({ code }) => code)).to.eql(['0A000']);
    await useEveryAction(client, 'd');
  });

  it('write to a table that has no foreign key, whatever its name', async () => {
    await database.run('create table "it\'s \\ Odd" (id serial primary key, name text)');
    const odd = pgTable("it's \\ Odd", { id: serial().primaryKey(), name: text() });

    const row = await new DrizzleSource(open(), odd, { prepare: true }).create({ name: 'a' });

    expect(row).to.eql({ id: 1, name: 'a' });
  });

  it('call $onUpdate once for each update', async () => {
    let calls = 0;
    const counting = pgTable('writers', {
      id: serial().primaryKey(),
      name: text(),
      written: integer().$onUpdate(() => ++calls),
    });
    const source = new DrizzleSource(open(), counting, { prepare: true });
    const update = async () =>
      (await source.update({ where: { id: 1 } }, { name: 'a' }))[0].written;

    expect([await update(), await update(), await update()]).to.eql([1, 2, 3]);
  });

  it('take only true or false as their option', () => {
    const db = open();
    expect(() => new DrizzleSource(db, books, { prepare: 'no' })).to.throw(/"prepare"/);
    expect(() => drizzleSources(db, { books }, {}, { prepared: true })).to.throw(/"prepare"/);
  });

  describe('in a write', () => {
    it('let a POST show the row that validation has looked up', async () => {
      const [{ body }, statements] = await sent(post(serve(open())));

      expect(statements).to.eql(['select', 'insert']);
      expect(body.writer.name).to.equal('bob');
    });

    it('do the same for a writable relation', async () => {
      const relations = { books: { writer: { one: 'writers' } } };
      const sources = drizzleSources(open(), { books, writers }, relations, { prepare: true });
      const Book = modelSerializer(sources.books, {
        fields: ['title'],
        relations: { writer: { field: 'name', writable: true } },
      });
      const request = clientOf(sources.books, Book).post('/books/');

      const [{ body }, statements] = await sent(request.send({ title: 'c', writer: 'bob' }));

      expect(statements).to.eql(['select', 'insert']);
      expect(body).to.eql({ title: 'c', writer: 'bob' });
    });

    it('let a PATCH read nothing back, and still have the ETag that GET has', async () => {
      const client = serve(transactional(open()));

      const [{ body, headers }, statements] = await sent(
        client.patch('/books/1/').send({ writerId: 2 }),
      );

      expect(statements).to.eql(['select', 'select', 'select', 'update']);
      await client.get('/books/1/').expect(200, body).expect('ETag', headers.etag);
    });

    for (const level of ['row', 'statement']) {
      it(`show what a ${level} trigger has changed, even one that is newer than they are`, async () => {
        const client = serve(transactional(open()));
        await useEveryAction(client, 'c');
        await database.run(`
          create or replace function tally() returns trigger language plpgsql as
            'begin update writers set written = written + 1; return null; end';
          create trigger tally after insert or update on books for each ${level} execute function tally()`);

        expect((await post(client)).body.writer.written).to.equal(1);
        await client
          .patch('/books/1/')
          .send({ title: 'z' })
          .expect(200, /"written":2/);
      });
    }

    it('show what was committed while a PATCH waited for its lock', async () => {
      const other = await database.pool.connect();
      try {
        await other.query("begin; update books set title = title; update writers set name = 'new'");
        const request = serve(transactional(open())).patch('/books/1/').send({ title: 'z' });
        const patching = request.then(({ body }) => body);
        const blocked = 'select from pg_stat_activity where $1 = any(pg_blocking_pids(pid))';
        while ((await database.pool.query(blocked, [other.processID])).rowCount === 0) {
          await sleep(10);
        }
        await other.query('commit');

        expect((await patching).writer.name).to.equal('new');
      } finally {
        other.release(true);
      }
    });

    for (const [cause, script] of Object.entries({
      'a default that calls a function': 'alter table books add number integer default counted()',
      'a default that uses an operator': `
        create function plus(integer, integer) returns integer language sql as 'select counted()';
        create operator ### (leftarg = integer, rightarg = integer, function = plus);
        alter table books add number integer default 1 ### 2`,
      'a check': 'alter table books add check (counted() = 1)',
      "a domain's default": `
        create domain tallied as integer default counted();
        alter table books add number tallied`,
      'a view that is declared as a table': `
        alter table writers rename to people;
        create view writers as
          select id, name, best, (select count(*)::int - 2 from books) as written from people`,
    })) {
      it(`show what has changed through ${cause}`, async () => {
        // The migration calls the function for the rows that exist, so it writes only afterwards.
        await database.run(`
          create or replace function counted() returns integer language plpgsql as 'begin return 1; end';
          ${script};
          create or replace function counted() returns integer language plpgsql as
            'begin update writers set written = 1; return 1; end'`);
        const { body } = await post(serve(open()));
        await database.run('drop table if exists people cascade');

        expect(body.writer.written).to.equal(1);
      });
    }

    it('read a row again that is under row-level security', async () => {
      await database.run('alter table writers enable row level security');

      expect((await sent(post(serve(open()))))[1]).to.eql(['select', 'insert', 'select']);
    });

    it('show what a foreign key has carried an update on to', async () => {
      await database.run(`
        alter table writers add foreign key (best) references books (title) on update cascade;
        update writers set best = 'a'`);

      const client = serve(transactional(open()));
      await client
        .patch('/books/1/')
        .send({ title: 'z' })
        .expect(200, /"best":"z"/);
    });

    it("show what the app's own hooks have changed", async () => {
      const db = transactional(open());
      const tally = async () =>
        void (await db.execute(sql`update writers set written = written + 1`));
      async function performCreate(values) {
        await tally();
        return ModelViewSet.prototype.performCreate.call(this, values);
      }

      const first = await post(serve(db, { hooks: { performCreate } }), 'c');
      const second = await post(serve(db, { options: { onCreate: tally } }), 'd');
      const third = await post(serve(db, { options: { validate: tally } }), 'e');
      const fourth = await serve(db, { options: { rules: { title: tally } } })
        .patch('/books/2/')
        .send({ title: 'f' });

      const written = [first, second, third, fourth].map(({ body }) => body.writer.written);
      expect(written).to.eql([1, 2, 3, 4]);
    });
  });

  describe('behind PgBouncer in transaction mode', () => {
    let connectionString;
    before(async function () {
      connectionString = await pgbouncerFor(database);
      if (!connectionString) this.skip();
    });

    it('are not needed by any action', async () => {
      for (const wrap of [transactional, (db) => db]) {
        const client = serve(wrap(open({ connectionString, max: 8 })), { prepare: false });

        await Promise.all(range(1, 16).map((number) => useEveryAction(client, `book ${number}`)));

        expect(client.errors).to.eql([]);
      }
    });

    it('fail with the fix', async () => {
      const source = new DrizzleSource(open({ connectionString, max: 8 }), books, {
        prepare: true,
      });

      const results = await Promise.allSettled(range(1, 8).map(() => source.count()));

      await rejects(
        Promise.reject(results.find(({ reason }) => reason)?.reason),
        (error) => error instanceof ImproperlyConfigured && /Remove "prepare/.test(error.message),
      );
    });
  });
});
