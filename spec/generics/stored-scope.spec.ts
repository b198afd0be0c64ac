import { expect } from 'chai';
import { sql } from 'drizzle-orm';
import * as pg from 'drizzle-orm/pg-core';
import { integer, sqliteTable, text, unique } from 'drizzle-orm/sqlite-core';
import {
  CursorPagination,
  MemorySource,
  ModelViewSet,
  SimpleRouter,
  serializer,
} from 'koa-rest-framework';
import { DrizzleSource, modelSerializer } from 'koa-rest-framework/drizzle';
import { z } from 'zod';
import { usePostgres, useSqlite } from '../support/databases.js';
import { watchProcess } from '../support/process.js';
import { clientFor, idsIn, overNotes, routed } from './notes.js';

describe('a scope, on a new row', () => {
  const database = useSqlite();
  const projects = sqliteTable(
    'projects',
    {
      id: integer().primaryKey(),
      name: text().notNull(),
      orgId: integer().default(1),
      teamId: integer(),
      regionId: integer().default(sql`(0 + 1)`),
    },
    (table) => [unique().on(table.orgId, table.name)],
  );
  const fields = ['id', 'name', 'orgId', 'teamId', 'regionId'];
  const stored = () => database.db.select().from(projects);
  beforeEach(() =>
    database.run(`drop table if exists projects;
      create table projects (id integer primary key, name text not null, orgId integer default 1,
        teamId integer, regionId integer default 1, unique (orgId, name));
      insert into projects (name) values ('secret')`),
  );
  const scoped = (scope, Base = ModelViewSet, options = {}) =>
    routed(
      class extends Base {
        static source = new DrizzleSource(database.db, projects);
        static serializer = modelSerializer(projects, { fields, ...options });
        static maxBulkCreate = Base === ModelViewSet ? 5 : 0;
        getScope = () => scope;
      },
    );

  const DEFAULTS = { orgId: 'a constant default', teamId: 'null', regionId: 'a computed default' };
  for (const [field, what] of Object.entries(DEFAULTS)) {
    it(`refuses a field that is left out, and would be stored as ${what} outside it`, async () => {
      const client = scoped({ [field]: 2 });

      const { body } = await client.post('/notes/').send({ name: 'mine' }).expect(403);
      await client
        .post('/notes/')
        .send([{ name: 'a', [field]: 2 }, { name: 'b' }])
        .expect(403);

      expect(body.code).to.equal('out_of_scope');
      expect(await stored()).to.have.length(1);
      await client
        .post('/notes/')
        .send({ name: 'mine', [field]: 2 })
        .expect(201);
    });
  }

  it('admits a default that is within it', async () => {
    await scoped({ orgId: 1, regionId: 1 }).post('/notes/').send({ name: 'mine' }).expect(201);
  });

  it('judges what was sent and the defaults together', async () => {
    const client = scoped({ $or: [{ teamId: 7 }, { orgId: 2 }] });

    await client.post('/notes/').send({ name: 'a', teamId: 8 }).expect(403);
    await client.post('/notes/').send({ name: 'a', teamId: 7 }).expect(201);
  });

  it('leaves a value that performCreate sets to the app, but not one that it lacks', async () => {
    const setting = (orgId) =>
      class extends ModelViewSet {
        performCreate(values) {
          return super.performCreate({ ...values, orgId });
        }
      };

    await scoped({ orgId: 2 }, setting(3)).post('/notes/').send({ name: 'a' }).expect(201);
    await scoped({ orgId: 2 }, setting(undefined)).post('/notes/').send({ name: 'b' }).expect(403);
  });

  it("uses a memory source's defaults", async () => {
    class Notes extends overNotes(ModelViewSet) {
      static source = new MemorySource([], { defaults: { owner: 'bob' } });
      getScope = () => ({ owner: 'alice' });
    }

    await routed(Notes).post('/notes/').send({ text: 'tea' }).expect(403);

    expect(await Notes.source.count()).to.equal(0);
  });

  it('answers alike whether or not a row outside it has the same values', async () => {
    const seen = [];
    const client = scoped({ orgId: 2 }, ModelViewSet, {
      rules: { name: (name) => void seen.push(name) },
    });
    const { body: own } = await client.post('/notes/').send({ name: 'own', orgId: 2 });
    const answers = async (name) => [
      await client.post('/notes/').send({ name, orgId: 1 }),
      await client.post('/notes/').send([{ name, orgId: 1 }]),
      await client.post('/notes/').send({ name, orgId: 1, teamId: 'wrong' }),
      await client.patch(`/notes/${own.id}/`).send({ name, orgId: 1 }),
    ];

    for (const { status } of [...(await answers('secret')), ...(await answers('unused'))]) {
      expect(status).to.equal(403);
    }
    expect(seen).to.eql(['own']);
    await client.post('/notes/').send({ name: 'secret' }).expect(403);
  });
});

describe('a scope, on a default that only PostgreSQL knows of', () => {
  const database = usePostgres();
  const posts = pg.pgTable('posts', { id: pg.serial().primaryKey(), state: pg.text() });
  before(() =>
    database.run(`create table posts (id serial primary key, state text default 'live')`),
  );

  it('is judged on the stored row', async () => {
    const scoped = (state) =>
      routed(
        class extends ModelViewSet {
          static source = new DrizzleSource(database.db, posts);
          static serializer = modelSerializer(posts, { fields: ['id', 'state'] });
          getScope = () => ({ state });
        },
      );

    await scoped('live').post('/notes/').expect(201);
    await scoped('draft').post('/notes/').expect(403);

    expect(await database.db.select().from(posts)).to.eql([{ id: 1, state: 'live' }]);
  });
});

describe('a scope, under an override of getQuery', () => {
  class Afresh extends overNotes(ModelViewSet) {
    getQuery = () => ({ where: { text__ne: 'rice' } });
  }

  it('holds for the list and for each row', async () => {
    const client = routed(
      class extends Afresh {
        getScope = () => ({ owner: 'alice' });
      },
    );

    expect(idsIn(await client.get('/notes/'))).to.eql([1]);
    await client.get('/notes/2/').expect(404);
    await client.delete('/notes/2/').expect(404);
  });

  it("keeps a child to its parent's rows", async () => {
    const router = new SimpleRouter();
    router.register('people', overNotes(ModelViewSet), { basename: 'person' }).register(
      'notes',
      class extends Afresh {
        static source = new MemorySource([1, 2].map((id) => ({ id, text: 'a', personId: id })));
      },
      { basename: 'note', parentField: 'personId' },
    );
    const client = clientFor(router.routes());

    expect(idsIn(await client.get('/people/2/notes/'))).to.eql([2]);
    await client.get('/people/2/notes/1/').expect(404);
  });
});

describe('a value in a scope that cannot be compared', () => {
  const crashes = watchProcess();
  const SCOPES = {
    'a promise': () => ({ owner__ne: Promise.reject(new Error('No such user.')) }),
    'a list': () => ({ owner__ne: ['bob'] }),
    'an object': () => ({ owner: { id: 'bob' } }),
    'a function': () => ({ owner__ne: () => 'bob' }),
    'of another type than its field': () => ({ id__ne: 'abc' }),
    'a promise in a list': () => ({ owner__in: ['bob', Promise.resolve('alice')] }),
    'a promise of a group': () => ({ $or: [Promise.resolve({ owner: 'bob' })] }),
    'a list within a group': () => ({ $and: [{ $or: [{ owner__ne: [] }] }] }),
  };
  for (const [value, getScope] of Object.entries(SCOPES)) {
    it(`is a 500 that names getScope, if it is ${value}`, async () => {
      const client = routed(
        class Scoped extends overNotes(ModelViewSet) {
          getScope = getScope;
        },
      );

      await client.get('/notes/').expect(500);

      expect(client.errors[0].message).to.include('Scoped.getScope');
      expect(crashes).to.eql([]);
    });
  }
});

describe('a write-only field in the order', () => {
  it('is never shown by a cursor', async () => {
    const client = routed(
      class extends overNotes(ModelViewSet) {
        static serializer = serializer(z.object({ id: z.int(), owner: z.string() }), {
          writeOnly: ['owner'],
        });
        static pagination = new CursorPagination({ pageSize: 1 });
        static orderingFields = ['owner'];
      },
    );

    await client.get('/notes/').expect(200);
    await client.get('/notes/?ordering=-owner').expect(500);

    expect(client.errors[0].message).to.include('write-only field "owner"');
  });
});
