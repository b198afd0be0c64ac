import { expect } from 'chai';
import { sql } from 'drizzle-orm';
import { integer, sqliteView, text } from 'drizzle-orm/sqlite-core';
import {
  BaseAuthentication,
  IsAdminUser,
  IsAuthenticated,
  MemorySource,
  ModelViewSet,
  ReadOnlyModelViewSet,
  SimpleRouter,
  belongsTo,
  hyperlink,
  serializer,
} from 'koa-rest-framework';
import { DrizzleSource, modelSerializer, transactional } from 'koa-rest-framework/drizzle';
import { z } from 'zod';
import { apiOf, clientOf } from '../support/app.js';
import { BACKENDS, ownTeam, useBlog } from '../support/blog.js';
import { checkerOf, documentOf, ref } from './support.js';

class AsAnn extends BaseAuthentication {
  authenticate() {
    return { user: { id: 1, teamId: 1 } };
  }
}

const viewSet = (source, shown, options = {}, Base = ModelViewSet) =>
  Object.assign(class Rows extends Base.of(source, shown) {}, options);

/** `call` holds a response to the document, and a body that was accepted too. */
async function served(viewSets, settings = {}) {
  const router = new SimpleRouter();
  for (const [path, each] of Object.entries(viewSets)) {
    router.register(path, each, { basename: path });
  }
  const app = apiOf({ authenticators: [new AsAnn()], ...settings }, router.routes());
  const document = await documentOf(app);
  const { allows, check } = checkerOf(document);
  const call = async (status, method, path, body?) => {
    const response = await clientOf(app)[method](path).send(body);
    expect(response.status, response.text).to.equal(status);
    check(response);
    if (body && status < 300) expect(allows(method, path.split('?')[0], body)).to.equal(true);
    return response.body;
  };
  return { document, schemas: document.components.schemas, allows, call };
}

const parameterOf = ({ parameters = [] }, name) => parameters.find((each) => each.name === name);

for (const backend of BACKENDS) {
  describe(`the OpenAPI document of a relational app, on ${backend}`, () => {
    const blog = useBlog(backend);
    let api;

    beforeEach(async () => {
      const sources = await blog.open({ articles: { tags: { scope: ownTeam } } });
      const User = blog.serializer('users', {
        name: 'User',
        fields: ['id', 'name', 'secret'],
        relations: { boss: { expand: () => User } },
        access: { secret: { read: (_request, row) => row.id === 1, write: () => false } },
      });
      const Comment = blog.serializer('comments', {
        name: 'Comment',
        fields: ['id', 'articleId', 'text', 'stars'],
        rename: { id: 'pk' },
      });
      const Team = blog.serializer('teams', { name: 'Team', fields: ['id', 'name'] });
      const Article = blog.serializer('articles', {
        name: 'Article',
        fields: ['id', 'title'],
        virtual: { note: z.string().optional() },
        trim: true,
        relations: {
          team: { as: Team, field: 'id', writable: true },
          author: { expand: User, writable: true },
          tags: { field: 'name', writable: true, create: true },
          comments: { as: Comment, writable: true },
          latest: { relation: 'comments', as: hyperlink('comments-detail'), limit: 2 },
          secrets: { relation: 'likers', field: 'secret' },
          likes: { relation: 'likers', as: 'count' },
          isLiked: { relation: 'likers', as: 'includesUser' },
          hasCover: { relation: 'cover', as: 'exists' },
        },
      });
      api = await served({
        articles: viewSet(sources.articles, Article),
        feed: viewSet(sources.articles, Article, {
          sparseFields: true,
          expandFields: ['author.boss.boss'],
          filterFields: { tag: 'tags__name', postedAt: ['year', 'range'] },
        }),
        users: viewSet(sources.users, User, { expandFields: ['boss'] }),
        comments: viewSet(sources.comments, Comment),
      });
    });

    it('gives each form of a relation its type, and null only where it can occur', async () => {
      const { properties, required } = api.schemas.Article;

      expect(await api.call(200, 'get', '/articles/')).to.have.length(4);
      expect(required).to.have.members(Object.keys(properties)).and.not.include('note');
      expect(properties).to.deep.include({
        team: ref('Team'),
        comments: { type: 'array', items: ref('Comment') },
        likes: { type: 'integer', minimum: 0 },
        isLiked: { type: 'boolean' },
        hasCover: { type: 'boolean' },
      });
      expect(properties.author.anyOf.map(({ type }) => type)).to.eql(['integer', 'null']);
      expect(properties.tags.items.type).to.equal('string');
      expect(properties.latest).to.include({ maxItems: 2 });
      expect(properties.latest.items.format).to.equal('uri');
    });

    it('holds for expansions and sparse fields, where a view offers them', async () => {
      const { paths } = api.document;
      const deep = await api.call(200, 'get', '/feed/2/?expand=author.boss.boss');
      const few = await api.call(200, 'get', '/feed/?expand=author&fields=author.name,team.id');
      await api.call(200, 'get', '/feed/?tag=space&postedAt__year=2030');
      await api.call(200, 'get', '/users/?expand=boss');
      await api.call(200, 'patch', '/feed/1/?fields=id', { title: 'New' });

      expect(deep.author.boss).to.include({ name: 'ann', boss: null });
      expect(few[0]).to.eql({ author: { name: 'ann' }, team: { id: 1 } });
      expect(parameterOf(paths['/feed/'].post, 'expand').schema.items.enum).to.eql([
        'author',
        'author.boss',
        'author.boss.boss',
      ]);
      expect(parameterOf(paths['/feed/{id}/'].get, 'fields')).to.include({ explode: false });
      expect(parameterOf(paths['/feed/{id}/'].delete, 'fields')).to.equal(undefined);
      expect(parameterOf(paths['/users/'].get, 'fields')).to.equal(undefined);
      expect(parameterOf(paths['/articles/'].get, 'expand')).to.equal(undefined);
      expect(api.schemas.UserExpandable.required).to.eql(['id', 'name', 'boss']);
    });

    it('takes keys, and the objects that were shown in their place', async () => {
      const { allows, call } = api;
      await call(201, 'post', '/articles/', { title: 'A', team: 1, author: null, tags: ['new'] });
      await call(200, 'put', '/feed/1/', await call(200, 'get', '/feed/1/?expand=author'));

      for (const wrong of [{ team: null }, { team: {} }, { tags: [''] }, { title: '' }]) {
        await call(400, 'patch', '/articles/1/', wrong);
        expect(allows('patch', '/articles/1/', wrong), JSON.stringify(wrong)).to.equal(false);
      }
      expect(api.schemas.ArticleRequest.required).to.eql(['title', 'team']);
    });

    it('takes children without their parent, and in a PATCH a part of one that has a key', async () => {
      const { allows, call, schemas } = api;
      const whole = { title: 'A', team: 1, comments: [{ text: 'new' }] };
      await call(201, 'post', '/articles/', whole);
      await call(200, 'patch', '/articles/1/', { comments: [{ pk: 1, stars: 2 }, { text: 'x' }] });

      for (const [method, comments] of [
        ['patch', [{ stars: 2 }]],
        ['put', [{ pk: 1, stars: 2 }]],
      ]) {
        await call(400, method, '/articles/1/', { ...whole, title: 'B', comments });
        expect(allows(method, '/articles/1/', { ...whole, comments })).to.equal(false);
      }
      expect(schemas.CommentChildRequest.properties).to.have.keys('pk', 'text', 'stars');
      expect(schemas.CommentRequest.properties).to.have.keys('articleId', 'text', 'stars');
    });

    it('lists the errors of selections, filters and restricted fields', async () => {
      await api.call(400, 'get', '/feed/1/?fields=nothing');
      await api.call(400, 'get', '/users/1/?expand=name');
      await api.call(400, 'get', '/feed/?postedAt__year=soon');

      expect(await api.call(403, 'patch', '/users/2/', { secret: 'x' })).to.include({
        code: 'field_denied',
      });
      expect(api.document.paths['/articles/{id}/'].get.responses).not.to.have.property('400');
    });
  });
}

describe('the OpenAPI document of tables and SQL views', () => {
  const blog = useBlog('SQLite');

  it('lists a 403 and a 409 only for a body that can cause them', async () => {
    const sources = await blog.open();
    const Comment = blog.serializer('comments', {
      fields: ['id', 'text'],
      access: { text: { write: () => false } },
    });
    const articles = (relations) =>
      viewSet(sources.articles, blog.serializer('articles', { fields: ['id'], relations }), {
        atomic: false,
      });
    const { document, call } = await served(
      {
        threads: articles({ comments: { as: Comment, writable: true } }),
        plain: articles({ comments: Comment }),
      },
      { authenticators: [] },
    );

    await call(403, 'patch', '/threads/1/', { comments: [{ id: 1, text: 'x' }] });
    expect(document.paths['/threads/{id}/'].patch.responses).to.include.keys('403', '409');
    expect(document.paths['/plain/{id}/'].patch.responses).not.to.have.any.keys('403', '409');
  });

  it('shows belongsTo as nullable unless its column is NOT NULL and it has no scope', async () => {
    const { teams: source } = await blog.open();
    const team = (foreignKey, more = {}) =>
      belongsTo({
        source,
        serializer: modelSerializer(source, { fields: ['id'] }),
        foreignKey,
        ...more,
      });
    const { properties } = modelSerializer(blog.tables.articles, {
      fields: ['id'],
      computed: {
        always: team('teamId'),
        scoped: team('teamId', { scope: () => ({}) }),
        optional: team('authorId'),
      },
    }).toJSONSchema('response');

    expect(properties.always.type).to.equal('object');
    expect(properties.scoped.anyOf).to.deep.include({ type: 'null' });
    expect(properties.optional.anyOf).to.deep.include({ type: 'null' });
  });

  it('writes in place a child that differs from parent to parent', async () => {
    const sources = await blog.open({
      users: { notes: { many: 'comments', foreignKey: 'userId' } },
    });
    const as = blog.serializer('comments', { name: 'Comment', fields: ['articleId', 'userId'] });
    const parent = (table, name) =>
      viewSet(
        sources[table],
        blog.serializer(table, {
          name: table,
          fields: ['id'],
          relations: { [name]: { as, writable: true } },
        }),
      );
    const { schemas } = await served({
      articles: parent('articles', 'comments'),
      users: parent('users', 'notes'),
    });

    expect(schemas.articlesRequest.properties.comments.items.properties).to.have.keys('userId');
    expect(schemas.usersRequest.properties.notes.items.properties).to.have.keys('articleId');
    expect(schemas).to.include.keys('Comment').and.not.have.any.keys('CommentChildRequest');
  });

  it('describes the paths and ETags of a composite key and of a SQL view', async () => {
    const sources = await blog.open();
    const { db } = blog.database;
    await db.run(sql`create view if not exists titles as select id, title from articles`);
    const view = sqliteView('titles', { id: integer(), title: text() }).existing();
    const titles = new DrizzleSource(transactional(db), view, { primaryKey: 'id' });
    const Member = blog.serializer('members', { fields: ['teamId', 'userId', 'role'] });
    const Title = modelSerializer(titles, { fields: ['id', 'title'] });
    class Members extends ModelViewSet.of(sources.members, Member) {
      static lookupField = 'userId';
      getScope(request) {
        return ownTeam(request);
      }
    }
    const { document, call } = await served({
      members: Members,
      titles: viewSet(titles, Title, {}, ReadOnlyModelViewSet),
    });

    await call(200, 'patch', '/members/2/', { role: 'admin' });
    await call(200, 'get', '/titles/1/');
    for (const [path, name] of [
      ['/members/{userId}/', 'userId'],
      ['/titles/{id}/', 'id'],
    ]) {
      expect(parameterOf(document.paths[path].get, name).schema.type).to.equal('integer');
      expect(document.paths[path].get.responses[200].headers).to.have.keys('ETag');
    }
  });
});

describe('the OpenAPI document of a view', () => {
  const schema = z.object({ id: z.int(), name: z.string() }).describe('A label.');
  const Tag = serializer(schema, { name: 'Tag', readOnly: ['id'] });
  const tags = () => new MemorySource([{ id: 1, name: 'a' }]);

  it('describes any JSON as the empty schema, which client generators can read', () => {
    const Loose = serializer(z.object({ meta: z.json(), list: z.array(z.json()) }));

    expect(Loose.toJSONSchema('request').properties).to.eql({
      meta: {},
      list: { type: 'array', items: {} },
    });
  });

  it('refuses blank text under strict, in a partial PUT too', async () => {
    const Note = serializer(
      z.object({ a: z.string(), b: z.array(z.string()), c: z.string().nullable(), d: z.string() }),
      { allowBlank: ['d'] },
    );
    const source = new MemorySource([{ id: 1, a: 'a', b: ['b'], c: 'c', d: 'd' }]);
    class Notes extends ModelViewSet.of(source, Note) {
      static partialPut = true;
      getScope() {
        return { id: 1 };
      }
    }
    const loose = await served({ notes: Notes });
    const strict = await served({ notes: Notes }, { strict: true, permissions: [IsAuthenticated] });

    await strict.call(200, 'put', '/notes/1/', { c: null, d: '' });
    for (const blank of [{ a: '' }, { b: [''] }, { c: '' }]) {
      await strict.call(400, 'put', '/notes/1/', blank);
      expect(strict.allows('put', '/notes/1/', blank)).to.equal(false);
      await loose.call(200, 'put', '/notes/1/', blank);
    }
  });

  it("keeps a serializer's description in its sparse variant", async () => {
    const { schemas } = await served({ tags: viewSet(tags(), Tag, { sparseFields: true }) });

    expect(schemas.TagSparse)
      .to.include({ description: 'A label.' })
      .and.not.have.property('required');
  });

  it("names a serializer of the app's own, unless another schema has that name", async () => {
    const own = (name) => ({ ...Tag, name, toJSONSchema: () => ({ type: 'object' }) });
    const views = {
      first: viewSet(tags(), own('Tag')),
      second: viewSet(tags(), Tag),
      third: viewSet(tags(), own('Own')),
    };
    const { document, schemas } = await served(views);
    const shownBy = (path) =>
      document.paths[`/${path}/{id}/`].get.responses[200].content['application/json'].schema;

    expect(Object.keys(views).map(shownBy)).to.eql([{ type: 'object' }, ref('Tag'), ref('Own')]);
    expect(schemas.Tag.properties).to.have.keys('id', 'name');
  });

  it('offers a bulk body for create whatever its status, and for no other action', async () => {
    class Tags extends ModelViewSet.of(tags(), Tag) {
      static maxBulkCreate = 5;
      static actions = {
        create: { status: 200 },
        suggest: { detail: false, methods: ['post'], input: Tag, output: Tag, status: 201 },
      };
      suggest(_request, { input }) {
        return { id: 9, ...input };
      }
    }
    const { allows, call } = await served({ tags: Tags });

    await call(200, 'post', '/tags/', [{ name: 'b' }]);
    await call(400, 'post', '/tags/suggest/', [{ name: 'b' }]);
    expect(allows('post', '/tags/suggest/', [{ name: 'b' }])).to.equal(false);
  });

  it('allows for hooks that need a user', async () => {
    const source = tags();
    class Tags extends ModelViewSet.of(source, Tag) {
      getSource() {
        return this.request.requireUser() && source;
      }
      getPermissions() {
        return this.request.requireUser().id === 1 ? [IsAdminUser] : [];
      }
      getThrottles() {
        return this.request.requireUser() && [];
      }
    }
    const { document, call } = await served({ tags: Tags });

    await call(403, 'get', '/tags/1/');
    expect(parameterOf(document.paths['/tags/{id}/'].get, 'id').schema.type).to.equal('integer');
  });

  it("keeps the field of an envelope's list, though ?fields= omits it", async () => {
    const envelope = { list: { tags: '$results.name' } };
    const { call } = await served({
      tags: viewSet(tags(), Tag, { envelope, sparseFields: true, maxBulkCreate: 5 }),
    });

    expect(await call(200, 'get', '/tags/?fields=id')).to.eql({ tags: ['a'] });
    expect(await call(201, 'post', '/tags/?fields=id', [{ name: 'b' }])).to.eql({ tags: ['b'] });
    expect(await call(200, 'get', '/tags/1/?fields=id')).to.eql({ id: 1 });
  });
});
