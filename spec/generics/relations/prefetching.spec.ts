import { expect } from 'chai';
import { bigint, integer, pgTable, text } from 'drizzle-orm/pg-core';
import {
  BasePermission,
  CursorPagination,
  GenericAPIView,
  LimitOffsetPagination,
  ModelViewSet,
  PageNumberPagination,
  belongsTo,
} from 'koa-rest-framework';
import { DrizzleSource, modelSerializer } from 'koa-rest-framework/drizzle';
import { blogClient, useBlog } from '../../support/blog.js';
import { usePostgres } from '../../support/databases.js';
import { isDrizzle1 } from '../../support/installed.js';
import { serveItems } from '../../support/sources.js';

for (const backend of ['SQLite', 'PostgreSQL']) {
  describe(`the statement of a view's rows, on ${backend}`, () => {
    const blog = useBlog(backend);
    let sources;
    beforeEach(async () => (sources = await blog.open()));

    const named = (table, relations?) => blog.serializer(table, { fields: ['name'], relations });
    const article = (options = {}) =>
      blog.serializer('articles', {
        fields: ['id', 'title'],
        relations: {
          author: named('users', { following: { relation: 'fans', as: 'includesUser' } }),
          team: { expand: () => named('teams') },
          cover: { field: 'url' },
          likes: { relation: 'likers', as: 'count' },
        },
        ...options,
      });

    function getter({ serializer = article(), ...statics } = {}, hooks = {}) {
      class Articles extends ModelViewSet.of(sources.articles, serializer) {}
      Object.assign(Articles, statics);
      Object.assign(Articles.prototype, hooks);
      const client = blogClient({ articles: Articles });
      return async (path, status = 200) => {
        const url = path.replace(/^http:.*\/articles\//, '');
        const request = client.get(`/articles/${url}`).set({ User: '2', Host: 'example.test' });
        return (await request.expect(status)).body;
      };
    }

    const rename = () => sources.users.update({ where: { id: 1 } }, { name: 'anne' });

    it('has their to-one relations, their counts and flags, and their total', async () => {
      const get = getter({ pagination: new PageNumberPagination({ pageSize: 3 }) });

      for (const path of ['1/', '4/', '?page=2']) {
        expect(await blog.reads(() => get(path)), path).to.equal(1);
      }
      // SQLite counts a full page's rows apart.
      expect(await blog.reads(() => get(''))).to.equal(backend === 'SQLite' ? 2 : 1);
      expect(await get('1/')).to.eql({
        id: 1,
        title: 'Night sky',
        author: { name: 'ann', following: true },
        team: 1,
        cover: 'a.png',
        likes: 2,
      });
      expect(await get('?page=2')).to.deep.include({
        count: 4,
        results: [{ id: 4, title: 'Untitled', author: null, team: 2, cover: null, likes: 0 }],
      });
    });

    it('has the row of a belongsTo', async () => {
      const author = belongsTo({
        source: sources.users,
        serializer: named('users'),
        foreignKey: 'authorId',
      });
      const get = getter({ serializer: article({ relations: {}, computed: { author } }) });

      expect(await blog.reads(() => get(''))).to.equal(1);
      expect((await get('')).map((each) => each.author?.name)).to.eql([
        'ann',
        'bob',
        'bob',
        undefined,
      ]);
    });

    it('gives the answers that separate queries give', async () => {
      const orderings = ['-id', 'postedAt', '-postedAt', 'author__name', '-comments__count'];
      const queries = [
        ...orderings.map((name) => `ordering=${name}`),
        ...['tag=space', 'tag=none', 'search=sky+ann', 'expand=team', 'fields=id,author.name'],
        ...['page=last', 'offset=3', 'offset=4', 'offset=20000'],
      ];
      const getters = [
        new PageNumberPagination({ pageSize: 2 }),
        new LimitOffsetPagination({ defaultLimit: 2 }),
        new CursorPagination({ pageSize: 2 }),
        null,
      ].map((pagination) =>
        getter({
          pagination,
          orderingFields: ['id', 'postedAt', 'author__name', 'comments__count'],
          filterFields: { tag: 'tags__name' },
          searchFields: ['title', 'author__name'],
          sparseFields: true,
          expandFields: ['team'],
        }),
      );
      async function answers() {
        const pages = [await getters[0]('?page=3', 404)];
        for (const get of getters) {
          for (const query of queries) {
            for (let url = `?${query}`; url; url = pages.at(-1).next) pages.push(await get(url));
          }
        }
        return pages;
      }

      let [joined, separate] = [null, null];
      const few = await blog.reads(async () => (joined = await answers()));
      sources.articles.find = (query) => DrizzleSource.prototype.find.call(sources.articles, query);
      const many = await blog.reads(async () => (separate = await answers()));

      expect(joined).to.eql(separate);
      expect(few).to.be.below(many / 2);
    });

    it("goes around no override of a source's find or count", async () => {
      const get = getter({ pagination: new PageNumberPagination() });
      await get('');

      sources.users.find = async () => [];
      expect((await get('1/')).author).to.equal(null);
      sources.articles.count = async () => 7;
      expect((await get('')).count).to.equal(7);
    });

    it("goes around no proxy's count", async () => {
      sources.articles = new Proxy(sources.articles, {
        get(source, name) {
          if (name === 'count') return async () => 7;
          return typeof source[name] === 'function' ? source[name].bind(source) : source[name];
        },
      });
      const serializer = article({ relations: {} });

      expect(
        (await getter({ serializer, pagination: new PageNumberPagination() })('')).count,
      ).to.equal(7);
    });

    it('gives each field its own copy of a related row', async () => {
      const marking = () =>
        blog.serializer('users', {
          fields: ['id'],
          computed: { marked: (user) => (user.name += '!') },
        });
      const relations = { author: marking(), again: { relation: 'author', as: marking() } };

      const { author, again } = await getter({ serializer: article({ relations }) })('1/');

      expect([author.marked, again.marked]).to.eql(['ann!', 'ann!']);
    });

    it('asks for no serializer before the row has been checked', async () => {
      const calls = [];
      class Noting extends BasePermission {
        hasObjectPermission = () => calls.push('permission') > 0;
      }
      function getSerializer() {
        calls.push('serializer');
        return this.constructor.serializer;
      }
      const get = getter({ permissions: [Noting] }, { getSerializer });
      calls.length = 0;
      await get('1/');

      expect(calls[0]).to.equal('permission');
    });

    it('leaves out a relation that has a scope, or that the user may not read', async () => {
      sources = await blog.open({ articles: { author: { scope: () => ({ name: 'bob' }) } } });
      const get = getter({ serializer: article({ access: { cover: { read: () => false } } }) });
      blog.database.statements.length = 0;

      expect(await get('1/'))
        .to.include({ author: null })
        .and.not.have.property('cover');
      expect(blog.database.statements.join()).not.to.include('"covers"');
    });

    describe('is not what shows a related row that the app has changed since', () => {
      const { prototype } = ModelViewSet;
      for (const hook of ['retrieve', 'represent']) {
        it(`before ${hook}`, async () => {
          async function override(argument) {
            await rename();
            return prototype[hook].call(this, argument);
          }
          expect((await getter({}, { [hook]: override })('1/')).author.name).to.equal('anne');
        });
      }

      for (const hook of ['initial', 'getObject', 'checkObjectPermissions']) {
        it(`after ${hook}`, async () => {
          async function override(...parameters) {
            const result = await prototype[hook].apply(this, parameters);
            await rename();
            return result;
          }
          expect((await getter({}, { [hook]: override })('1/')).author.name).to.equal('anne');
        });
      }

      it('in an extra action', async () => {
        async function renamed(request) {
          await rename();
          return this.retrieve(request);
        }
        const get = getter({ actions: { renamed: { detail: true } } }, { renamed });

        expect((await get('1/renamed/')).author.name).to.equal('anne');
      });
    });

    it('is held to a getQuery that replaces the inherited one for every view', async () => {
      const get = getter();
      await get('1/');
      const { getQuery } = GenericAPIView.prototype;
      GenericAPIView.prototype.getQuery = async () => ({ where: { teamId: 2 } });

      await get('1/', 404).finally(() => (GenericAPIView.prototype.getQuery = getQuery));
    });
  });
}

describe('a belongsTo that no join could stand in for', () => {
  class ByTable {
    entries = new Map();
    strategy = () => 'all';
    get = async (key) => this.entries.get(key)?.response;
    put = async (key, response, tables) => void this.entries.set(key, { response, tables });
    async onMutate({ tables }) {
      for (const [key, entry] of this.entries) {
        if (entry.tables.some((name) => tables.includes(name))) this.entries.delete(key);
      }
    }
  }
  const [plain, cached] = [usePostgres(), usePostgres({ cache: new ByTable() })];
  const owners = pgTable('owners', { id: integer().primaryKey(), name: text(), rank: integer() });
  const pets = pgTable('pets', { id: integer().primaryKey(), owner: integer(), code: text() });

  async function serve({ db, run }, keys, drift = '') {
    await run(`
      drop table if exists owners, pets;
      create table owners (id integer primary key, name text, rank integer);
      create table pets (id integer primary key, owner integer, code text);
      insert into owners values (1, 'ann', 1), (2, 'bob', 1);
      insert into pets values (1, 1, '2'); ${drift}`);
    const source = new DrizzleSource(db, owners);
    const serializer = modelSerializer(owners, { fields: ['name'] });
    const computed = { shown: belongsTo({ source, serializer, ...keys }) };
    const { get } = serveItems(new DrizzleSource(db, pets), {
      serializer: modelSerializer(pets, { fields: ['id'], computed }),
    });
    return { source, names: async () => (await get('/items/')).map(({ shown }) => shown.name) };
  }

  it('has a key of another type', async () => {
    expect(await (await serve(plain, { foreignKey: 'code' })).names()).to.eql(['bob']);
  });

  it('refers to a field that is not unique', async () => {
    const { names } = await serve(plain, { foreignKey: 'owner', references: 'rank' });
    expect(await names()).to.eql(['ann']);
  });

  for (const [difference, drift] of Object.entries({
    'a key that is not unique':
      "alter table owners drop constraint owners_pkey; insert into owners values (1, 'ann')",
    'a key of another type': 'alter table pets alter owner type text',
  })) {
    it(`has ${difference} in the database, and not in its table`, async () => {
      const { names } = await serve(plain, { foreignKey: 'owner' }, drift);
      expect([await names(), await names()]).to.eql([['ann'], ['ann']]);
    });
  }

  it("has keys that are rounded to one number, and never shows another's row", async () => {
    await plain.run(`
      create table labels (id bigint primary key, name text);
      create table boxes (id integer primary key, label bigint references labels);
      insert into labels values (9007199254740993, 'odd'), (9007199254740992, 'even');
      insert into boxes values (1, 9007199254740993), (2, 9007199254740992)`);
    const labels = pgTable('labels', { id: bigint({ mode: 'number' }).primaryKey(), name: text() });
    const boxes = pgTable('boxes', {
      id: integer().primaryKey(),
      label: bigint({ mode: 'number' }),
    });
    const source = new DrizzleSource(plain.db, labels);
    const serializer = modelSerializer(labels, { fields: ['name'] });
    const computed = { shown: belongsTo({ source, serializer, foreignKey: 'label' }) };
    const { get } = serveItems(new DrizzleSource(plain.db, boxes), {
      serializer: modelSerializer(boxes, { fields: ['id'], computed }),
    });

    expect((await get('/items/'))[0]).to.eql({ id: 1, shown: null });
  });

  it("is on a database with Drizzle's query cache", async function () {
    // It has no cache.
    if (isDrizzle1) this.skip();
    const { source, names } = await serve(cached, { foreignKey: 'owner' });
    await names();
    await source.update({ where: { id: 1 } }, { name: 'anne' });

    expect(await names()).to.eql(['anne']);
  });
});
