import { expect } from 'chai';
import { integer, sqliteTable, text, unique } from 'drizzle-orm/sqlite-core';
import { ImproperlyConfigured, ModelViewSet } from 'koa-rest-framework';
import { DrizzleSource, modelSerializer } from 'koa-rest-framework/drizzle';
import { z } from 'zod';
import { useSqlite } from '../support/databases.js';
import { routed } from './notes.js';

const notes = sqliteTable(
  'notes',
  { id: integer().primaryKey(), text: text().notNull(), team: integer().notNull() },
  (table) => [unique().on(table.team, table.text)],
);

describe('a constraint on a column that no client can write', () => {
  const database = useSqlite();
  let Notes;
  beforeEach(async () => {
    await database.run(`drop table if exists notes; create table notes (
      id integer primary key, text text not null, team integer not null, unique (team, text))`);
    Notes = class extends ModelViewSet {
      static source = new DrizzleSource(database.db, notes);
      static serializer = modelSerializer(notes, {
        fields: ['id', 'text'],
        schemas: { text: z.string().optional() },
      });
    };
  });
  const inTeam = (View) =>
    class extends View {
      performCreate = (values) => super.performCreate({ ...values, team: 1 });
    };

  it('puts a duplicate on the field that the client did write', async () => {
    const client = routed(inTeam(Notes));
    await client.post('/notes/').send({ text: 'milk' }).expect(201);

    await client
      .post('/notes/')
      .send({ text: 'milk' })
      .expect(400, { text: ['Another record already has this value.'] });
  });

  it('blames the app for a value that it forgot, and the client for one of its own', async () => {
    const forgetful = routed(Notes);

    await forgetful.post('/notes/').send({ text: 'milk' }).expect(500);
    await routed(inTeam(Notes))
      .post('/notes/')
      .send({})
      .expect(400, { text: ['A value is required.'] });

    expect(forgetful.errors[0]).to.be.instanceOf(ImproperlyConfigured);
    expect(forgetful.errors[0].message).to.include('"team"').and.include('performCreate');
  });
});
