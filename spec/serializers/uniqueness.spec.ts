import { expect } from 'chai';
import { integer, sqliteTable } from 'drizzle-orm/sqlite-core';
import { MemorySource, serializer } from 'koa-rest-framework';
import { DrizzleSource } from 'koa-rest-framework/drizzle';
import { z } from 'zod';
import { TAKEN, errorsOf, failingPaths, serving, useSQLite } from './support.js';

describe('a unique field', () => {
  const schema = z.object({ email: z.string().toLowerCase().nullable(), age: z.int().optional() });
  const rows = [
    { id: 1, email: 'ann@example.com' },
    { id: 2, email: 'bo@example.com' },
    { id: 3, email: null },
  ];
  const User = serializer(schema, { unique: ['email'], source: new MemorySource(rows) });

  it('is checked as it would be stored, and reported with the other errors', async () => {
    const errors = await errorsOf(User.validate({ email: 'ANN@example.com', age: 'x' }));
    expect(errors).to.have.keys('email', 'age');
    expect(errors.email).to.deep.equal(TAKEN);
  });

  it("may keep its own value on an update, and may not take another's", async () => {
    const context = { instance: rows[0] };
    expect(await User.validate(rows[0], context)).to.deep.equal({ email: rows[0].email });
    expect(await errorsOf(User.validate(rows[1], context))).to.deep.equal({ email: TAKEN });
  });

  it('may be null in any number of rows', async () => {
    expect(await User.validateMany([{ email: null }, { email: null }])).to.have.length(2);
  });

  it("is looked up in the view's source, and a list that repeats it saves nothing", async () => {
    const source = new MemorySource(rows);
    const client = serving(source, serializer(schema, { unique: ['email'] }));
    const list = [{ email: 'cy@example.com' }, { email: 'cy@example.com' }, rows[0]];

    await client
      .post('/items/')
      .send(list)
      .expect(400, { 1: { email: TAKEN }, 2: { email: TAKEN } });
    expect(await source.count()).to.equal(3);
  });

  it('is never left unchecked for want of a source', async () => {
    const error = await serializer(schema, { unique: ['email'] })
      .validate(rows[0])
      .catch((each) => each);
    expect(error.message).to.include('Give it a "source" option');
  });
});

describe('a unique group of fields', () => {
  const open = useSQLite();
  const seats = sqliteTable('seats', {
    id: integer().primaryKey(),
    line: integer(),
    place: integer(),
  });
  let Seat, queries;
  beforeEach(async () => {
    const database = await open(`
      create table seats (id integer primary key, line integer, place integer);
      insert into seats values (1, 1, 1), (2, 2, 2), (3, 2, 3);
    `);
    const source = new DrizzleSource(database.db, seats);
    Seat = serializer(z.object({ line: z.int(), place: z.int() }), {
      unique: [['line', 'place']],
      source,
    });
    ({ queries } = database);
  });

  it('refuses only the whole combination, in one query for a list', async () => {
    const list = [
      { line: 1, place: 2 },
      { line: 2, place: 1 },
      { line: 2, place: 2 },
    ];
    expect(await errorsOf(Seat.validateMany(list))).to.deep.equal({
      2: { non_field_errors: ['Another record already has the same line and place.'] },
    });
    expect(queries).to.have.length(1);
  });

  it('takes from the stored row what a PATCH leaves out', async () => {
    const context = { instance: { id: 3, line: 2, place: 3 } };
    expect(await Seat.validatePartial({ place: 1 }, context)).to.deep.equal({ place: 1 });
    expect(await failingPaths(Seat.validatePartial({ place: 2 }, context))).to.deep.equal([
      'non_field_errors',
    ]);
  });

  it('is checked for more values than one SQL statement can take', async () => {
    const list = Array.from({ length: 33_000 }, (_, index) => ({ line: 2, place: 33_002 - index }));
    expect(await failingPaths(Seat.validateMany(list))).to.deep.equal(['32999.non_field_errors']);
  });
});
