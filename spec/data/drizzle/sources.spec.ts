import { expect } from 'chai';
import * as pg from 'drizzle-orm/pg-core';
import { customType, integer, primaryKey, sqliteTable, text } from 'drizzle-orm/sqlite-core';
import {
  CursorPagination,
  ImproperlyConfigured,
  ListAPIView,
  MemorySource,
  ModelViewSet,
  RetrieveAPIView,
  SimpleRouter,
  compileQuery,
  serializer,
} from 'koa-rest-framework';
import {
  DrizzleSource,
  drizzleSources,
  modelSerializer,
  transactional,
} from 'koa-rest-framework/drizzle';
import { z } from 'zod';
import { idsIn, routed } from '../../generics/notes.js';
import { apiClient } from '../../support/app.js';
import { useBlog } from '../../support/blog.js';
import { usePostgres, useSqlite } from '../../support/databases.js';

describe('drizzleSources()', () => {
  const blog = useBlog('SQLite');
  const { tables } = blog;
  const declaring =
    (relations, entries = tables) =>
    () =>
      drizzleSources(blog.database.db, entries, relations);

  it('takes the keys from the foreign keys, and from the other key of a link table', async () => {
    await blog.open();
    const { users } = declaring({
      users: {
        boss: { one: 'users' },
        reports: { many: 'users' },
        profile: { one: 'profiles' },
        idols: { many: 'users', through: 'follows', foreignKey: 'fanId' },
        fans: { many: 'users', through: 'follows', otherKey: 'fanId' },
        teams: { many: 'teams', through: 'members' },
      },
    })();
    const names = async (where) => (await users.find({ where })).map(({ name }) => name).sort();

    expect(await names({ boss__profile__isnull: false })).to.eql(['bob', 'cy']);
    expect(await names({ reports__teams__name: 'blue' })).to.eql(['ann']);
    expect(await names({ idols__name: 'ann' })).to.eql(['bob', 'cy']);
    expect(await names({ fans__name: 'ann' })).to.eql(['bob']);
  });

  const MISTAKES = [
    [{ user: {} }, 'Write "users"'],
    [{ users: { x: { one: 'tems' } } }, 'Write "teams"'],
    [{ users: { x: { many: 'users', through: 'follows' } } }, '"fanId" or "idolId"'],
    [{ users: { x: { many: 'tags' } } }, 'needs "foreignKey"'],
    [{ users: { x: { many: 'tags', foreignKey: 'userId' } } }, '"userId", which its source lacks'],
    [{ users: { x: { one: 'articles' } } }, 'is not unique'],
    [{ users: { x: { one: 'users', many: 'users' } } }, '"one" or "many"'],
    [{ users: { x: { one: 'teams', through: 'members' } } }, 'only with "many"'],
    [{ users: { x: { one: 'users', scope: undefined } } }, 'a function as its "scope"'],
    [{ users: { x: { one: 'users', scoep: () => ({}) } } }, 'Write "scope"'],
    [{ users: { name: { one: 'users' } } }, 'a name that no field has'],
  ];
  for (const [relations, advice] of MISTAKES) {
    it(`refuses ${JSON.stringify(relations)} with: ${advice}`, () => {
      expect(declaring(relations)).to.throw(ImproperlyConfigured, advice);
    });
  }

  it('gives a path one meaning where a column is named like a lookup', async () => {
    const lines = sqliteTable('lines', {
      id: integer().primaryKey(),
      teamId: integer().references(() => tables.teams.id),
      count: integer(),
      in: integer(),
    });
    await blog.open();
    await blog.database
      .run(`create table lines (id integer primary key, teamId integer, count integer, "in" integer);
      insert into lines values (7, 1, 50, 3)`);
    const { teams } = declaring({ teams: { lines: { many: 'lines' } } }, { ...tables, lines })();

    for (const where of [
      { lines__count: 50 },
      { lines__count__gte: 50 },
      { lines__in: [7] },
      { lines__in__exact: 3 },
    ]) {
      expect(await teams.count({ where }), JSON.stringify(where)).to.equal(1);
    }
    await blog.database.run('drop table lines');
  });

  it('takes a table with no key only as a link table', () => {
    const likes = sqliteTable('likes', {
      articleId: integer().references(() => tables.articles.id),
      userId: integer().references(() => tables.users.id),
    });
    const entries = { ...tables, likes, notATable: {} };

    expect(
      declaring({ users: { liked: { many: 'articles', through: 'likes' } } }, entries)(),
    ).not.to.have.property('notATable');
    expect(declaring({ users: { likes: { many: 'likes' } } }, entries)).to.throw('no primary key');
  });

  it('is what a serializer needs to write several rows: transactional', () => {
    const plain = { select() {} };
    const { articles } = drizzleSources(plain, tables, {
      articles: { tags: { many: 'tags', through: 'articleTags' } },
    });

    expect(() =>
      modelSerializer(articles, { fields: [], relations: { tags: { writable: true } } }),
    ).to.throw('transactional(');
  });

  describe('with a database for each tenant', () => {
    const other = useBlog('SQLite');

    it("shows the relations of the view's source, and not of the serializer's", async () => {
      await blog.open();
      await other.open({}, { teams: [['green']], articles: [['Theirs', 1]] });
      const Article = blog.serializer('articles', {
        fields: ['title'],
        relations: { team: { field: 'name' } },
      });
      class Articles extends ModelViewSet.of(blog.sources.articles, Article) {
        getSource = () => other.sources.articles;
      }

      await routed(Articles)
        .get('/notes/')
        .expect([{ title: 'Theirs', team: 'green' }]);
    });
  });
});

describe("a source of the app's own", () => {
  const rows = new MemorySource([{ id: 1, title: 'a', at: new Date(0) }]);
  const own = {
    primaryKey: 'id',
    field: (name) =>
      ['id', 'title', 'at', 'born__year'].includes(name) ? rows.field(name) : undefined,
    ...Object.fromEntries(
      ['find', 'count', 'create', 'createMany', 'update', 'delete'].map((name) => [name, () => {}]),
    ),
  };
  const starting = (statics) => () => ListAPIView.asView({ source: own, ...statics });

  it('is asked for no relation or newer lookup, from start-up on', () => {
    expect(starting({ filterFields: ['tags__name'] })).to.throw('drizzleSources()');
    expect(starting({ filterFields: { title: ['contains'] } })).to.throw('built-in sources');
    expect(() => compileQuery(own, { where: { title__endswith: 'a' } })).to.throw(
      'built-in sources',
    );
  });

  it('may have a scope with conditions that only it understands', async () => {
    const asked = [];
    class Notes extends ListAPIView.of(
      { ...own, find: async (query) => (asked.push(query), []) },
      serializer(z.object({ id: z.int() })),
    ) {
      getScope = () => ({ 'owner.id__like': 7 });
    }

    await apiClient({}, Notes.asView()).get('/').expect(200, []);

    expect(JSON.stringify(asked)).to.include('"owner.id__like":7');
  });

  it('gets a range and a year as comparisons, and a field that is named like one as it is', () => {
    const lookups = (where) =>
      JSON.stringify(compileQuery(own, { where }).condition).match(/(?<=lookup":")\w+/g);

    expect(lookups({ id__range: [1, 2], at__year: 2030 })).to.eql(['gte', 'lte', 'gte', 'lt']);
    expect(lookups({ born__year: 'x' })).to.eql(['exact']);
  });
});

for (const backend of ['SQLite', 'PostgreSQL']) {
  describe(`a table with a composite key, on ${backend}`, () => {
    const blog = useBlog(backend);
    beforeEach(() => blog.open());
    const members = (Base = ModelViewSet) =>
      class Members extends Base.of(
        blog.sources.members,
        blog.serializer('members', { fields: ['teamId', 'userId', 'role'], readOnly: ['teamId'] }),
      ) {};

    it('is paged by the whole key', async () => {
      const client = apiClient(
        {},
        members(ListAPIView).asView({
          ordering: ['role'],
          pagination: new CursorPagination({ pageSize: 1 }),
        }),
      );
      const seen = [];

      for (let query = ''; query !== undefined;) {
        const { body } = await client.get(`/${query}`);
        seen.push(`${body.results[0].teamId}${body.results[0].userId}`);
        query = body.next ? new URL(body.next).search : undefined;
      }

      expect(seen).to.eql(['11', '22', '12', '23']);
    });

    it('has a detail route under its parent, which changes one row alone', async () => {
      const router = new SimpleRouter();
      const Team = blog.serializer('teams', { fields: ['id'] });
      router
        .register('teams', class Teams extends ModelViewSet.of(blog.sources.teams, Team) {})
        .register('members', Object.assign(members(), { lookupField: 'userId' }), {
          parentField: 'teamId',
        });
      const client = apiClient({}, router.routes());

      await client.patch('/teams/1/members/2/').send({ role: 'owner' }).expect(200);
      await client.post('/teams/1/members/').send({ userId: 2, role: 'x' }).expect(400);
      await client.delete('/teams/2/members/3/').expect(204);

      expect((await blog.dump()).members.map(({ role }) => role)).to.eql([
        'admin',
        'owner',
        'admin',
      ]);
    });

    it('has none without a lookupField', () => {
      expect(() => routed(members())).to.throw('Set "lookupField"');
      expect(() => members(RetrieveAPIView).asView()).to.throw('Set "lookupField"');
    });
  });
}

describe('composite foreign keys, in a schema of PostgreSQL', () => {
  const database = usePostgres();

  it('link rows of one tenant alone', async () => {
    const { rows } = await database.run('select current_schema as name');
    const { table } = pg.pgSchema(rows[0].name);
    const keyed = (name) =>
      table(name, { org: pg.integer().notNull(), id: pg.integer().notNull() }, (own) => [
        pg.primaryKey({ columns: [own.org, own.id] }),
      ]);
    const [posts, tags] = [keyed('posts'), keyed('tags')];
    const links = table(
      'links',
      { org: pg.integer(), post: pg.integer(), tag: pg.integer() },
      (own) => [
        pg.foreignKey({ columns: [own.org, own.post], foreignColumns: [posts.org, posts.id] }),
        pg.foreignKey({ columns: [own.org, own.tag], foreignColumns: [tags.org, tags.id] }),
      ],
    );
    await database.run(`create table posts (org int, id int); create table tags (org int, id int);
      create table links (org int, post int, tag int);
      insert into posts values (1, 1), (2, 1); insert into tags values (1, 5), (2, 6), (2, 7)`);
    const sources = drizzleSources(
      transactional(database.db),
      { posts, tags, links },
      {
        posts: { tags: { many: 'tags', through: 'links' } },
      },
    );
    const Post = modelSerializer(sources.posts, {
      fields: ['org'],
      relations: {
        tags: { field: 'id', writable: true },
        first: { relation: 'tags', field: 'id', limit: 1 },
        size: { relation: 'tags', as: 'count' },
      },
    });
    const instance = { org: 2, id: 1 };

    const error = await Post.save({ tags: [6, 5] }, { instance }).catch((thrown) => thrown);
    await Post.save({ tags: [6, 7] }, { instance });

    expect(error.detail).to.have.nested.property('tags.1');
    expect(await Post.representMany(await sources.posts.find({ order: ['org'] }))).to.eql([
      { org: 1, tags: [], first: [], size: 0 },
      { org: 2, tags: [6, 7], first: [6], size: 2 },
    ]);
    expect(await sources.posts.count({ where: { tags__id: 6 } })).to.equal(1);
  });
});

describe('a column that ignores case', () => {
  const nocase = customType({ dataType: () => 'text collate nocase' });
  const CASES = {
    SQLite: [
      useSqlite,
      sqliteTable('notes', { id: integer().primaryKey(), org: text() }),
      'id integer primary key, org text collate nocase',
    ],
    PostgreSQL: [
      usePostgres,
      pg.pgTable('notes', { id: pg.serial().primaryKey(), org: pg.text() }),
      'id serial primary key, org text collate nocase',
    ],
  };

  for (const [name, [use, notes, columns]] of Object.entries(CASES)) {
    describe(`in a scope, on ${name}`, () => {
      const database = use();

      it('is judged as the database compares it, without a transaction too', async () => {
        if (name === 'PostgreSQL') {
          await database.run(
            `create collation nocase (provider = icu, locale = 'und-u-ks-level2', deterministic = false)`,
          );
        }
        await database.run(`create table notes (${columns})`);
        const scoped = (scope) =>
          routed(
            class extends ModelViewSet.of(
              new DrizzleSource(database.db, notes),
              modelSerializer(notes, { fields: ['id', 'org'] }),
            ) {
              getScope = () => scope;
            },
          );

        await scoped({ org: 'acme' }).post('/notes/').send({ org: 'ACME' }).expect(201);
        await scoped({ org: 'acme' }).patch('/notes/1/').send({ org: 'Acme' }).expect(200);
        await scoped({ org: 'acme' }).post('/notes/').send({ org: 'other' }).expect(403);
        await scoped({ org__ne: 'root' }).post('/notes/').send({ org: 'ROOT' }).expect(403);

        expect(await database.db.select().from(notes)).to.eql([{ id: 1, org: 'Acme' }]);
      });
    });
  }

  describe('at the end of a path, on SQLite', () => {
    const database = useSqlite();

    it('keeps its order, and its links', async () => {
      const tags = sqliteTable('tags', { name: nocase().primaryKey() });
      const notes = sqliteTable('notes', { id: integer().primaryKey() });
      const links = sqliteTable(
        'links',
        { note: integer().references(() => notes.id), tag: text().references(() => tags.name) },
        (own) => [primaryKey({ columns: [own.note, own.tag] })],
      );
      await database.run(`create table tags (name text collate nocase primary key);
        create table notes (id integer primary key); create table links (note integer, tag text);
        insert into tags values ('a'), ('B'), ('c'); insert into notes values (1), (2), (3);
        insert into links values (1, 'c'), (2, 'B'), (3, 'a')`);
      const sources = drizzleSources(
        transactional(database.db),
        { tags, notes, links },
        { notes: { tags: { many: 'tags', through: 'links' } } },
      );
      const Note = modelSerializer(sources.notes, {
        fields: ['id'],
        relations: { tags: { writable: true, create: true } },
      });
      const client = routed(
        Object.assign(class extends ModelViewSet.of(sources.notes, Note) {}, {
          ordering: ['tags__name'],
        }),
      );

      expect(idsIn(await client.get('/notes/'))).to.eql([3, 2, 1]);
      await client
        .patch('/notes/1/')
        .send({ tags: ['b', 'new', 'NEW'] })
        .expect(200);
      expect(await sources.tags.count()).to.equal(4);
      expect(await sources.links.count({ where: { note: 1 } })).to.equal(2);
    });
  });
});
