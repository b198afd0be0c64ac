// Which failures are the client's, and on which field.

import { rejects } from 'node:assert/strict';
import { inspect } from 'node:util';
import { expect } from 'chai';
import { sql } from 'drizzle-orm';
import * as pg from 'drizzle-orm/pg-core';
import * as lite from 'drizzle-orm/sqlite-core';
import { DrizzleSource, transactional } from 'koa-rest-framework/drizzle';
import { usePostgres } from '../../support/databases.js';
import { onReturningDatabases, tableSource } from '../../support/sources.js';

const IN_USE = { status: 409, code: 'in_use' };

/** The keys of the body of a 400. */
async function blamed(outcome) {
  const error = await outcome.then(expect.fail, (thrown) => thrown);
  expect(error.status, error.stack).to.equal(400);
  return Object.keys(error.detail).join();
}

/** Expects a driver's error that no client will see, and that does not contain "Secret". */
async function serverFault(outcome, message) {
  const error = await outcome.then(expect.fail, (thrown) => thrown);
  expect(error).to.be.an('error').and.not.have.property('status');
  expect(error.message).to.match(message);
  expect(inspect(error, { depth: 9, showHidden: true })).not.to.include('Secret');
  return error;
}

onReturningDatabases('the cause of a failed write', (database) => {
  const isSqlite = database.dialect === 'sqlite';
  const { integer, text, check } = isSqlite ? lite : pg;
  const table = isSqlite ? lite.sqliteTable : pg.pgTable;
  const shelves = table('shelves', { id: integer().primaryKey(), title: text() });
  const books = table(
    'books',
    {
      id: integer().primaryKey(),
      title: text(),
      pageCount: integer('page_count'),
      shelfId: integer('shelf_id').references(() => shelves.id),
    },
    ({ title }) => [check('short', sql`length(${title}) < 9`)],
  );
  before(() => transactional(database.db));

  async function open(columns, more = '') {
    const drop = (name) => `drop table if exists ${name} ${isSqlite ? '' : 'cascade'};`;
    await database.run(`${['log', 'loans', 'books', 'shelves'].map(drop).join('')}
      create table shelves (id integer primary key, title text);
      create table books (id integer primary key, title text, page_count integer, ${columns});
      insert into shelves (id) values (1), (2);
      ${more}`);
    return [books, shelves].map((each) => new DrizzleSource(database.db, each));
  }

  const trigger = (event, on, statement) =>
    isSqlite
      ? `create trigger hook after ${event} on ${on} begin ${statement}; end;`
      : `create or replace function hook() returns trigger language plpgsql
           as $$ begin ${statement}; return null; end $$;
         create trigger hook after ${event} on ${on} for each row execute function hook();`;
  const ONE_BOOK = 'insert into books (id, shelf_id) values (1, 1);';
  const DEFERRED = 'shelf_id integer references shelves deferrable initially deferred';

  it('is the field of a CHECK, or the record if it has several', async () => {
    const [source] = await open(`shelf_id integer,
      constraint "short" check (length("books"."title") < 9), check ("page_count" > 0),
      constraint both_ends check (page_count <> id or title = 'shelf_id')`);

    expect(await blamed(source.create({ id: 1, title: 'Much too long' }))).to.equal('title');
    expect(await blamed(source.create({ id: 1, pageCount: 0 }))).to.equal('pageCount');
    expect(await blamed(source.create({ id: 1, pageCount: 1, title: 'A' }))).to.equal(
      'non_field_errors',
    );
  });

  for (const [name, columns, more] of [
    [
      'SET NULL on a required column',
      'shelf_id integer not null references shelves on delete set null',
    ],
    [
      'SET NULL against a CHECK',
      'shelf_id integer check (shelf_id is not null) references shelves on delete set null',
    ],
    [
      'SET DEFAULT to a missing row',
      'shelf_id integer default 7 references shelves on delete set default',
    ],
    ['a deferred key', DEFERRED],
    [
      'a cascade that meets RESTRICT',
      'shelf_id integer references shelves on delete cascade',
      'create table loans (book integer references books on delete restrict); insert into loans values (1);',
    ],
    [
      'a trigger that refuses it',
      'shelf_id integer',
      trigger(
        'delete',
        'shelves',
        isSqlite ? "select raise(abort, 'No')" : 'raise restrict_violation',
      ),
    ],
  ]) {
    it(`is a 409 for a delete that is blocked by ${name}`, async () => {
      const [, source] = await open(columns, ONE_BOOK + (more ?? ''));
      const remove = () => source.delete({ where: { id: 1 } });

      await rejects(remove(), IN_USE);
      await rejects(database.db.transaction(remove), IN_USE);
      expect(await source.count()).to.equal(2);
    });
  }

  it('is the field of a deferred key, among the other writes of the transaction', async () => {
    const [source, shelfSource] = await open(DEFERRED);
    const work = async () => {
      await shelfSource.delete({ where: { id: 2 } });
      await source.create({ id: 1, shelfId: 9 });
      await shelfSource.create({ id: 3 });
    };

    expect(await blamed(database.db.transaction(work))).to.equal('shelfId');
    expect(await blamed(source.create({ id: 1, shelfId: 9 }))).to.equal('shelfId');
    expect(await source.count()).to.equal(0);
  });

  it("is the server's when the app's own statement breaks a deferred key", async () => {
    const [, shelfSource] = await open(DEFERRED);
    const work = async (tx) => {
      await shelfSource.create({ id: 3, title: 'Secret' });
      await tx.insert(books).values({ id: 1, shelfId: 9 });
    };

    await serverFault(database.db.transaction(work), /foreign key/i);
  });

  for (const [name, column, message] of [
    ['UNIQUE', 'title text unique', /unique/i],
    ['NOT NULL', 'title text, id integer not null', /not.null/i],
    ['CHECK', "title text check (title = 'None')", /check/i],
    ['foreign key', 'title text, shelf_id integer default 9 references shelves', /foreign key/i],
  ]) {
    it(`is the server's when a trigger breaks another table's ${name}`, async () => {
      const twice = 'insert into log (title) values (new.title), (new.title)';
      const [source] = await open(
        'shelf_id integer references shelves',
        `create table log (${column}); ${trigger('insert', 'books', twice)}`,
      );

      await serverFault(source.create({ id: 1, title: 'Secret', shelfId: 1 }), message);
    });
  }

  it("is the server's when the trigger of a delete fails", async () => {
    const [, source] = await open(
      'shelf_id integer',
      `create table log (id integer not null);
       ${trigger('delete', 'shelves', 'insert into log values (null)')}`,
    );

    await serverFault(source.delete({ where: { id: 1 } }), /not.null/i);
  });

  it("is the server's when a required column is missing from Drizzle's table", async () => {
    const [source] = await open('shelf_id integer, added text not null');

    await serverFault(source.create({ id: 1, title: 'Secret' }), /added/);
  });
});

describe('the cause of an error on PostgreSQL', () => {
  const database = usePostgres();
  const things = pg.pgTable('things', {
    id: pg.serial().primaryKey(),
    name: pg.varchar({ length: 9 }),
    price: pg.numeric({ precision: 4, scale: 2 }),
    host: pg.text(),
  });
  const open = (more = '', host = 'text') =>
    tableSource(
      database,
      things,
      `id serial primary key, name varchar(9), price numeric(4, 2), host ${host} ${more}`,
    );

  it('is the field whose value does not fit its column', async () => {
    const source = await open('', 'inet');

    expect(await blamed(source.create({ name: 'Much too long', price: '1' }))).to.equal('name');
    expect(await blamed(source.create({ name: 'A', price: '100' }))).to.equal('price');
    expect(await blamed(source.create({ name: 'A', host: 'nowhere' }))).to.equal('host');
    expect(await blamed(source.find({ where: { host: 'nowhere' } }))).to.equal('non_field_errors');
  });

  it("is the field whose value breaks its domain's rule", async () => {
    await database.run("create domain dotted as text check (value like '%.%')");
    const source = await open('', 'dotted');

    expect(await blamed(source.create({ name: 'A', host: 'nowhere' }))).to.equal('host');
  });

  it("is the client's in a partition of the table", async () => {
    const source = await open(') partition by hash (id');
    await database.run(
      'create table part partition of things for values with (modulus 1, remainder 0)',
    );

    expect(await blamed(source.createMany([{ id: 1 }, { id: 1 }]))).to.equal('id');
  });

  it("is the server's when a sequence has run out, or fallen behind", async () => {
    const source = await open();
    await source.create({ id: 1 });

    await serverFault(source.create({ name: 'Secret' }), /duplicate key/);
    await database.run("select setval('things_id_seq', 2147483647)");
    await serverFault(source.create({ name: 'Secret' }), /maximum value/);
  });

  it("is the server's when it divides by zero", async () => {
    const source = await open(', share integer generated always as (1 / (id - id)) stored');

    await serverFault(source.create({ name: 'Secret' }), /division by zero/);
  });

  it("is the server's when stored data cannot be read", async () => {
    await (await open()).create({ name: 'Secret' });
    await database.run('create view numbers as select name::integer as id from things');
    const numbers = pg.pgTable('numbers', { id: pg.integer().primaryKey() });

    await serverFault(new DrizzleSource(database.db, numbers).find(), /invalid input syntax/);
    await database.run('drop view numbers');
  });

  it("keeps a trigger's name, and no value that its message quotes", async () => {
    const source = await open();
    await database.run(`
      create function refuse() returns trigger language plpgsql
        as $$ begin raise 'The log is down: %', new using hint = new.name; end $$;
      create trigger refuse before insert on things for each row execute function refuse()`);

    const error = await serverFault(
      source.create({ name: 'Secret', host: 'o' }),
      /The log is down/,
    );

    expect(error).to.include({
      code: 'P0001',
      where: 'PL/pgSQL function refuse() line 1 at RAISE',
    });
  });
});
