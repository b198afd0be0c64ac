import { rejects } from 'node:assert/strict';
import { inspect } from 'node:util';
import { expect } from 'chai';
import * as pg from 'drizzle-orm/pg-core';
import * as lite from 'drizzle-orm/sqlite-core';
import { serializer } from 'koa-rest-framework';
import { DrizzleSource } from 'koa-rest-framework/drizzle';
import { z } from 'zod';
import { onReturningDatabases, range, serveItems } from '../../support/sources.js';

const NO_SUCH_ROW = ['There is no record with this key.'];
const DUPLICATE = ['Another record already has this value.'];

/** The foreign key of `donorId` is in the database, and not in these tables. */
function tablesOf({ dialect }) {
  const { integer, text, foreignKey } = dialect === 'sqlite' ? lite : pg;
  const table = dialect === 'sqlite' ? lite.sqliteTable : pg.pgTable;
  const shelves = table('shelves', { id: integer().primaryKey(), room: integer() });
  const books = table(
    'books',
    {
      id: integer().primaryKey(),
      isbnCode: text('isbn_code'),
      title: text(),
      subtitle: text('other title'),
      pages: integer(),
      shelfId: integer('shelf_id').references(() => shelves.id),
      spareId: integer('spare_id'),
      spareRoom: integer('spare_room'),
      donorId: integer('donor_id'),
    },
    ({ spareId, spareRoom }) => [
      foreignKey({ columns: [spareId, spareRoom], foreignColumns: [shelves.id, shelves.room] }),
    ],
  );
  return { shelves, books };
}

const SCHEMA = `
  drop table if exists books;
  drop table if exists shelves;
  create table shelves (id integer primary key, room integer, unique (id, room));
  create table books (
    id integer primary key, isbn_code text unique, title text not null, "other title" text unique,
    pages integer check (pages > 0), shelf_id integer references shelves (id),
    spare_id integer, spare_room integer,
    donor_id integer references shelves (id) on delete restrict,
    unique (title, pages), foreign key (spare_id, spare_room) references shelves (id, room)
  );
  create unique index books_isbn_any_case on books (lower(isbn_code));
  insert into shelves values (1, 1), (2, 2);
  insert into books values (1, 'abc', 'First', 'One', 10, 1, 1, 1, 2);
`;

const [words, whole] = [z.string().nullish(), z.int().nullish()];
const Lenient = serializer(
  z.object({
    ...{ id: whole, isbnCode: words, title: words, subtitle: words, pages: whole },
    ...{ shelfId: whole, spareId: whole, spareRoom: whole, donorId: whole },
  }),
);

onReturningDatabases('a write that breaks a constraint', (database) => {
  const { shelves, books } = tablesOf(database);
  const serve = (table, db = database.db) =>
    serveItems(new DrizzleSource(db, table), { serializer: Lenient });
  beforeEach(() => database.run(SCHEMA));

  /** The body of the 400 that a POST of a book with these values gets. */
  async function refusal(values) {
    const { app, client } = serve(books);
    const sent = { id: 2, title: 'Second', ...values };
    const { body } = await client.post('/items/').send(sent).expect(400);
    expect(app.errors).to.eql([]);
    return body;
  }

  it("blames a duplicate on the row's field, whatever its column is called", async () => {
    expect(await refusal({ id: 1 })).to.eql({ id: DUPLICATE });
    expect(await refusal({ subtitle: 'One' })).to.eql({ subtitle: DUPLICATE });
  });

  it('blames a duplicate of several fields on the record', async () => {
    expect(await refusal({ title: 'First', pages: 10 })).to.eql({
      non_field_errors: ['Another record already has the same title and pages.'],
    });
  });

  it('is a 400 for an index on an expression, whose field only PostgreSQL names', async () => {
    const blamed = database.dialect === 'sqlite' ? 'non_field_errors' : 'isbnCode';

    expect(await refusal({ isbnCode: 'ABC' })).to.have.all.keys(blamed);
  });

  it('blames a missing value on its field', async () => {
    expect(await refusal({ title: null })).to.eql({ title: ['A value is required.'] });
  });

  it('blames a CHECK on its field, and keeps its text to itself', async () => {
    expect(await refusal({ pages: 0 })).to.eql({
      pages: ['These values break a rule of the database.'],
    });
  });

  it('blames the foreign key that leads nowhere', async () => {
    const { client } = serve(books);

    expect(await refusal({ shelfId: 9, spareId: 1, spareRoom: 1 })).to.eql({
      shelfId: NO_SUCH_ROW,
    });
    await client.patch('/items/1').send({ shelfId: 9 }).expect(400, { shelfId: NO_SUCH_ROW });
  });

  it('is a 400 for a change to one part of a foreign key', async () => {
    const { client } = serve(books);

    await client
      .patch('/items/1')
      .send({ spareRoom: 9 })
      .expect(400, { non_field_errors: NO_SUCH_ROW });
  });

  it('is a 400 for a new row whose foreign key Drizzle was not told of', async () => {
    expect(Object.values(await refusal({ donorId: 9 }))).to.eql([NO_SUCH_ROW]);
  });

  it('finds the broken key of a long list without a query for each row', async () => {
    const source = new DrizzleSource(database.db, books);
    const rows = range(2, 300).map((id) => ({ id, title: 'Any', shelfId: id < 300 ? 1 : 9 }));
    database.statements.splice(0);

    await rejects(source.createMany(rows), { detail: { shelfId: NO_SUCH_ROW } });

    expect(database.statements.length).to.be.at.most(3);
  });

  it('is a 409 to delete a row, or change its key, while others refer to it', async () => {
    const { client } = serve(shelves);
    const inUse = { detail: 'Other records depend on this one.', code: 'in_use' };

    await client.delete('/items/1').expect(409, inUse);
    await client.delete('/items/2').expect(409, inUse);
    await client.patch('/items/1').send({ id: 5 }).expect(409, inUse);
  });

  it('is the same field error inside a transaction', async () => {
    const source = new DrizzleSource(database.db, books);

    await rejects(
      database.db.transaction((tx) => source.using(tx).create({ id: 2, title: 'B', shelfId: 9 })),
      { detail: { shelfId: NO_SUCH_ROW } },
    );
  });

  it("carries the driver's error as its cause, and not Drizzle's, which holds the SQL", async () => {
    const source = new DrizzleSource(database.db, books);

    const error = await source.create({ id: 1, title: 'Secret' }).catch((thrown) => thrown);

    expect(error.cause.code).to.match(/^SQLITE_CONSTRAINT|^23505$/);
    expect(inspect(error, { depth: 9 })).not.to.match(/insert into|Secret/);
  });

  it('shows neither SQL nor values, to the client or the app, when the fault is ours', async () => {
    const { app, client } = serve(books);
    await database.run('drop table books');

    const { text } = await client.post('/items/').send({ id: 2, title: 'Secret' }).expect(500);

    expect(text).not.to.include('books');
    expect(app.errors).to.have.length(1);
    expect(app.errors[0].message).to.include('books');
    expect(inspect(app.errors, { depth: 9 })).not.to.match(/insert into|Secret/);
  });

  it('shows no SQL when the search for a broken key fails too', async () => {
    await database.run('alter table shelves rename to racks');
    try {
      expect(Object.values(await refusal({ shelfId: 9 }))).to.eql([NO_SUCH_ROW]);
    } finally {
      await database.run('alter table racks rename to shelves');
    }
  });
});
