import { createClient } from '@libsql/client';
import { expect } from 'chai';
import { drizzle } from 'drizzle-orm/libsql';
import { integer, sqliteTable, text } from 'drizzle-orm/sqlite-core';
import { IsAuthenticated, ModelViewSet, PageNumberPagination } from 'koa-rest-framework';
import { DrizzleSource, modelSerializer } from 'koa-rest-framework/drizzle';
import { as } from '../support/policies.js';
import { idsIn, routed } from './notes.js';

const notes = sqliteTable('notes', {
  id: integer().primaryKey({ autoIncrement: true }),
  text: text().notNull().unique(),
  owner: text().notNull(),
});

describe('a short ModelViewSet on a SQLite table', () => {
  let database, Notes, send;
  const stored = async () =>
    (await database.execute('select text from notes order by id')).rows.map((row) => row.text);

  beforeEach(async () => {
    database = createClient({ url: ':memory:' });
    await database.executeMultiple(`
      create table notes (id integer primary key autoincrement, text text not null unique, owner text not null);
      insert into notes (text, owner) values ('milk', 'alice'), ('eggs', 'bob'), ('rice', 'alice'), ('figs', 'alice');
    `);
    Notes = class extends ModelViewSet {
      static source = new DrizzleSource(drizzle(database), notes);
      static serializer = modelSerializer(notes, { fields: ['id', 'text'] });
      static permissions = [IsAuthenticated];
      static pagination = new PageNumberPagination({ pageSize: 2 });
      static searchFields = ['text'];
      static orderingFields = ['text'];
      getScope = (request) => ({ owner: request.user.id });
      performCreate = (values) => super.performCreate({ ...values, owner: this.request.user.id });
    };
    send = (method, path, body) => routed(Notes)[method](path).set(as('alice')).send(body);
  });
  afterEach(() => database.close());

  it('creates, shows, updates and deletes', async () => {
    await send('post', '/notes/', { text: 'tea' }).expect(201, { id: 5, text: 'tea' });
    await send('put', '/notes/5/', { text: 'jam' }).expect(200);
    await send('patch', '/notes/5/', {}).expect(200);
    await send('get', '/notes/5/').expect(200, { id: 5, text: 'jam' });
    await send('delete', '/notes/1/').expect(204);
    expect(await stored()).to.deep.equal(['eggs', 'rice', 'figs', 'jam']);
  });

  it('validates', async () => {
    for (const body of [{}, { text: 7 }, { text: 'milk' }]) {
      expect((await send('post', '/notes/', body).expect(400)).body).to.have.keys('text');
    }
  });

  it('pages, searches and orders within the scope', async () => {
    const first = await send('get', '/notes/?ordering=text');
    expect([first.body.count, idsIn(first)]).to.deep.equal([3, [4, 1]]);
    expect(idsIn(await send('get', '/notes/?ordering=text&page=2'))).to.deep.equal([3]);
    expect(idsIn(await send('get', '/notes/?search=gs'))).to.deep.equal([4]);
  });

  it("keeps out the anonymous, and hides others' rows", async () => {
    await routed(Notes).get('/notes/').expect(401);
    for (const method of ['get', 'put', 'patch', 'delete']) {
      await send(method, '/notes/2/', { text: 'x' }).expect(404);
    }
    expect(await stored()).to.include('eggs');
  });

  for (const option of [
    'lookupField',
    'filterFields',
    'searchFields',
    'orderingFields',
    'ordering',
  ]) {
    it(`refuses at start-up a ${option} that is no column`, () => {
      Notes[option] = option === 'lookupField' ? 'txet' : ['txet'];
      expect(() => routed(Notes)).to.throw(`${option} names the field "txet"`);
    });
  }
});
