import { expect } from 'chai';
import { eq, inArray, or, sql } from 'drizzle-orm';
import {
  CursorPagination,
  ImproperlyConfigured,
  LimitOffsetPagination,
  ModelViewSet,
  PageNumberPagination,
} from 'koa-rest-framework';
import { BACKENDS, blogClient, ownTeam, useBlog } from '../../support/blog.js';
import { idsIn } from '../notes.js';

for (const backend of BACKENDS) {
  describe(`a query that follows relations, on ${backend}`, () => {
    const blog = useBlog(backend);
    const viewSet = (statics = {}, scope = () => ({})) =>
      Object.assign(
        class Articles extends ModelViewSet {
          static source = blog.sources.articles;
          static serializer = blog.serializer('articles', { fields: ['id', 'title', 'teamId'] });
          getScope = scope;
        },
        statics,
      );
    const clientOf = (statics, scope?) => blogClient({ articles: viewSet(statics, scope) });
    const ids = async (where, table = 'articles') =>
      (await blog.sources[table].find({ where, order: ['id'] })).map(({ id }) => id);

    describe('in conditions', () => {
      before(() => blog.open());

      const CASES = [
        [{ team__name: 'red' }, [1, 2]],
        [{ team: 2 }, [3, 4]],
        [{ author__name__ne: 'ann' }, [2, 3, 4]],
        [{ author__isnull: true }, [4]],
        [{ author__secret__isnull: true }, [4]],
        [{ author__boss__name: 'ann' }, [2, 3]],
        [{ author__profile__isnull: false }, [1]],
        [{ author__fans__name: 'cy' }, [1]],
        [{ comments__stars__gte: 1 }, [1, 2, 3]],
        [{ comments__isnull: true }, [4]],
        [{ tags__name__in: ['space', 'poetry'] }, [1, 2, 3]],
        [{ tags__in: [2, 3] }, [1, 3]],
        [{ tags__id: 'abc' }, []],
        [{ tags__none: { name: 'music' } }, [2, 4]],
        [{ comments__some: { user__boss__reports__profile__isnull: true } }, [1, 3]],
        [{ $and: [{ tags__name: 'space' }, { tags__name: 'poetry' }] }, [1]],
        [{ comments__count__gte: 2 }, [1]],
        [{ likers__count: 2 }, [1]],
        [{ author__reports__count: 0 }, [2, 3, 4]],
        [{ tags__articles__count: 5 }, [1]],
        [{ comments__stars__max__lt: 5 }, [1, 3]],
        [{ title__contains: 'sky' }, [1]],
        [{ title__contains: '*' }, []],
        [{ title__startswith: 'sky' }, []],
        [{ title__endswith: 'night' }, [2]],
        [{ title__iendswith: 'SKY' }, [1]],
        [{ id__range: [2, 3] }, [2, 3]],
        [{ postedAt__year: 2030 }, [2, 3]],
        [{ postedAt__year__ne: 2030 }, [1, 4]],
        [{ postedAt__year__lte: 9999 }, [1, 2, 3]],
        [{ postedAt__date: '2029-12-31' }, [1]],
        [{ postedAt__date__gt: '2029-12-31' }, [2, 3]],
        [{ postedAt__date__range: ['2029-12-31', '2030-01-01'] }, [1, 2]],
        [{ postedAt__date__in: ['2030-06-15', 'never'] }, [3]],
      ];
      for (const [where, expected] of CASES) {
        it(`finds and counts each row once for ${JSON.stringify(where)}`, async () => {
          expect(await ids(where)).to.eql(expected);
          expect(await blog.sources.articles.count({ where })).to.equal(expected.length);
        });
      }

      it('holds the conditions of one object to one related row, in its $or too', async () => {
        const bob = { team__members__userId: 2 };
        const admin = { team__members__role: 'admin' };

        expect(await ids({ ...bob, ...admin })).to.eql([3, 4]);
        expect(await ids({ ...bob, $or: [admin, { id: 1 }] })).to.eql([1, 3, 4]);
        expect(await ids({ $and: [bob, admin] })).to.eql([1, 2, 3, 4]);
      });

      it('follows a path of any length', async () => {
        const around = 'author__boss__reports__boss__fans__fans__profile__isnull';
        const there = 'tags__articles__comments__article__';

        expect(await ids({ [around]: false })).to.eql([2, 3]);
        expect(await ids({ [`${there.repeat(4)}title`]: 'Blue notes' })).to.eql([1, 2, 3]);
        expect(await ids({ [`${there.repeat(2)}id__max`]: 3, id__lt: 3 })).to.eql([1, 2]);
      });

      it('never takes a value for conditions', async () => {
        expect(await ids({ author: { secret__startswith: 's' } })).to.eql([]);
      });

      it('names the fix for a misspelt relation', async () => {
        const error = await ids({ tagz__name: 'x' }).catch((thrown) => thrown);

        expect(error).to.be.instanceOf(ImproperlyConfigured);
        expect(error.message).to.include('Write "tags"');
      });
    });

    describe('in a view', () => {
      beforeEach(() => blog.open());

      it("filters by paths, under names of the view's own too", async () => {
        const filterFields = {
          tag: 'tags__name',
          alsoTag: 'tags__name',
          since: 'postedAt__year__gte',
          comments__stars: ['gte', 'lte', 'range'],
          author: ['exact', 'isnull'],
        };
        const client = clientOf({ filterFields });
        const found = async (query) => idsIn(await client.get(`/articles/?${query}`).expect(200));

        expect(await found('tag=space&since=2030')).to.eql([2, 3]);
        expect(await found('tag=space&alsoTag=music')).to.eql([1, 3]);
        expect(await found('comments__stars__gte=2&comments__stars__lte=3')).to.eql([3]);
        expect(await found('comments__stars__range=4,5')).to.eql([1, 2]);
        expect(await found('author=2')).to.eql([2, 3]);
        expect(await found('author__isnull=true')).to.eql([4]);
        await client.get('/articles/?since=0&comments__stars__range=1&author=x').expect(400, {
          since: ['Give a year from 1 to 9999.'],
          comments__stars__range: ['Give two values, with a comma between them.'],
          author: ['Give a whole number.'],
        });
      });

      it('searches related rows, for words and for quoted phrases', async () => {
        const client = clientOf({ searchFields: ['title', 'tags__name', '=author__name'] });
        const found = async (search) => idsIn(await client.get('/articles/').query({ search }));

        expect(await found('night sky')).to.eql([1, 2]);
        expect(await found('"night sky"')).to.eql([1]);
        expect(await found('BOB "at night", space')).to.eql([2]);
        expect(await found('poetry music')).to.eql([1]);
        expect(await found('"night')).to.eql([]);
      });

      const ORDERS = {
        author: [1, 2, 3, 4],
        '-author,-id': [4, 3, 2, 1],
        'stars,id': [1, 3, 2, 4],
        '-stars,id': [4, 2, 1, 3],
        'tag,-id': [3, 1, 2, 4],
        '-likes,id': [1, 2, 3, 4],
        'boss,-id': [3, 2, 4, 1],
      };
      const PAGINATORS = [
        new PageNumberPagination({ pageSize: 1 }),
        new LimitOffsetPagination({ defaultLimit: 1 }),
        new CursorPagination({ pageSize: 1 }),
      ];
      for (const pagination of PAGINATORS) {
        it(`orders by paths under ${pagination.constructor.name}, forwards and back`, async () => {
          const orderingFields = {
            id: 'id',
            author: 'author__name',
            boss: 'author__boss__name',
            stars: 'comments__stars',
            tag: 'tags__name',
            likes: 'likers__count',
          };
          const client = clientOf({ pagination, orderingFields });
          const walk = async (url, link) => {
            const { body } = await client
              .get(url.replace(/^.*\/articles/, '/articles'))
              .expect(200);
            const rest = body[link] ? await walk(body[link], link) : { ids: [], last: url };
            return { ids: [...idsIn({ body }), ...rest.ids], last: rest.last };
          };

          for (const [ordering, expected] of Object.entries(ORDERS)) {
            const { ids: forwards, last } = await walk(`/articles/?ordering=${ordering}`, 'next');
            expect(forwards, ordering).to.eql(expected);
            expect((await walk(last, 'previous')).ids.reverse(), ordering).to.eql(expected);
          }
        });
      }

      it('holds reads and writes to a scope that follows a path', async () => {
        const client = clientOf({}, ({ user }) => ({ team__members__userId: user.id }));
        const as = (method, path) => client[method](path).set('User', '1');

        expect(idsIn(await as('get', '/articles/'))).to.eql([1, 2]);
        await as('get', '/articles/3/').expect(404);
        await as('delete', '/articles/3/').expect(404);
        // The title is taken in that team, which must not show.
        await as('post', '/articles/').send({ title: 'Untitled', teamId: 2 }).expect(403);
        await as('patch', '/articles/1/').send({ teamId: 2 }).expect(403);
        await as('post', '/articles/').send({ title: 'New', teamId: 1 }).expect(201);
        await as('patch', '/articles/1/').send({ title: 'Old' }).expect(200);
      });

      it('rolls back a new row that the rows referring to it leave outside the scope', async () => {
        const before = await blog.dump();
        const client = clientOf({}, () => ({ likers__id: 1 }));

        await client.post('/articles/').send({ title: 'New', teamId: 1 }).expect(403);

        expect(await blog.dump()).to.eql(before);
      });

      it('refuses to write under such a scope without a transaction', async () => {
        const client = clientOf({ atomic: false }, () => ({ likers__id: 1 }));

        await client.post('/articles/').send({ title: 'New', teamId: 1 }).expect(500);
        await client.patch('/articles/1/').send({ title: 'New' }).expect(200);

        expect(client.errors[0].message).to.include('need a transaction');
      });

      it('fills in what a simple scope dictates, if no client can send it', async () => {
        const serializer = blog.serializer('articles', {
          fields: ['title', 'teamId', 'authorId'],
          readOnly: ['teamId', 'authorId'],
        });

        await clientOf({ serializer }, () => ({ team: '2', authorId: 3 }))
          .post('/articles/')
          .send({ title: 'New', teamId: 1 })
          .expect(201, { title: 'New', teamId: 2, authorId: 3 });
      });

      it('checks each path at start-up', () => {
        const starting = (statics) => () => clientOf(statics);

        expect(starting({ filterFields: { tag: 'tag__name' } })).to.throw('Write "tags"');
        expect(starting({ filterFields: { title: ['year'] } })).to.throw('is no date');
        expect(starting({ filterFields: { any: 'tags__some' } })).to.throw('takes conditions');
        expect(starting({ searchFields: ['tags'] })).to.throw('"tags__name"');
        expect(starting({ ordering: ['team__name__gt'] })).to.throw('ends in a lookup');
        expect(starting({ ordering: ['team__members__user__bos__name'] })).to.throw('"boss"');
      });
    });

    describe("with a relation's scope", () => {
      beforeEach(() => blog.open({ articles: { tags: { scope: ownTeam } } }));

      it('hides the other rows from filters, search and ordering', async () => {
        const client = clientOf({
          filterFields: { tag: 'tags__name', tags: ['isnull'], tags__count: ['exact'] },
          searchFields: ['tags__name'],
          orderingFields: ['tags__name'],
          pagination: new CursorPagination(),
        });
        const found = async (query) =>
          idsIn(await client.get(`/articles/?${query}`).set('User', '1'));

        expect(await found('tag=music')).to.eql([]);
        expect(await found('search=music')).to.eql([]);
        expect(await found('tags__isnull=true')).to.eql([3, 4]);
        expect(await found('tags__count=2')).to.eql([1]);
        expect(await found('ordering=tags__name')).to.eql([1, 2, 3, 4]);
      });

      it('holds when a paginator or an override takes the query apart', async () => {
        class Rebuilding extends LimitOffsetPagination {
          paginate = (request, source, { where }) => super.paginate(request, source, { where });
        }
        const statics = {
          pagination: new Rebuilding(),
          filterFields: ['tags'],
          searchFields: ['tags__name'],
        };
        class Articles extends viewSet(statics) {
          async getQuery() {
            const { where } = await super.getQuery();
            return { where: { ...where, tags__name__ne: 'space' } };
          }
        }
        const found = async (View, query) =>
          idsIn(await blogClient({ articles: View }).get(`/articles/?${query}`).set('User', '1'));

        expect(await found(viewSet(statics), 'tags=4')).to.eql([]);
        expect(await found(viewSet(statics), 'search=music')).to.eql([]);
        expect(await found(Articles, 'search=space')).to.eql([1]);
        expect(await found(Articles, '')).to.eql([1]);
      });

      it("narrows a view's scope, and never widens it", async () => {
        const visible = async (scope) =>
          idsIn(
            await clientOf({}, () => scope)
              .get('/articles/')
              .set('User', '1'),
          );

        expect(await visible({ tags__name: 'space' })).to.eql([1, 2]);
        expect(await visible({ tags__isnull: true })).to.eql([4]);
        expect(await visible({ tags__none: { name: 'music' } })).to.eql([2, 4]);
        expect(await visible({ tags__count: 0 })).to.eql([4]);
      });

      it('is asked for once, however many paths and other scopes lead through it', async () => {
        let asked = 0;
        const inTeam = (path) => () => ({ [`${path}members__user__name`]: 'ann' });
        const team = { scope: () => (asked++, inTeam('')()) };
        await blog.open({
          articles: { team, comments: { scope: inTeam('article__team__') } },
          comments: { article: { scope: inTeam('team__') } },
        });
        const client = clientOf({
          searchFields: ['title', '^comments__text', '=comments__article__team__name'],
        });
        const found = async (search) =>
          idsIn(await client.get('/articles/').query({ search }).expect(200));
        const selects = () => blog.database?.statements.at(-1).match(/select/g).length;

        expect(await found('red GOO')).to.eql([1]);
        const [once, size] = [asked, selects()];
        expect(await found('red g gr gre s sk sky a at n ni nig t ht')).to.eql([2]);
        expect(once).to.equal(1);
        // MariaDB has each term's conditions spelt out.
        if (blog.database?.dialect !== 'mysql') expect(selects()).to.equal(size);
        for (const search of ['blue so', 're good', 'red ood', 'red g%', 'red \0']) {
          expect(await found(search), search).to.eql([]);
        }
      });

      it('may lead through the relation itself', async () => {
        const scope = () => ({ articles__tags__name: 'poetry' });
        await blog.open({ articles: { tags: { scope } } });

        const response = await clientOf({ filterFields: ['tags__name'] }).get(
          '/articles/?tags__name=space',
        );

        expect(idsIn(response)).to.eql([1, 2]);
      });

      it('is a 500 if a value in it is missing, or would make `none` hold', async () => {
        await blog.open({
          articles: { tags: { scope: ({ user }) => ({ teamId: user?.teamId }) } },
        });

        await clientOf({ filterFields: ['tags'] })
          .get('/articles/?tags=1')
          .expect(500);
        await clientOf({}, () => ({ likers__none: { id: 'abc' } }))
          .get('/articles/')
          .expect(500);
        await clientOf({}, () => ({ author__id__ne: 'abc' }))
          .get('/articles/')
          .expect(500);
      });
    });

    // These are in Drizzle's terms.
    if (backend === 'memory' || backend.endsWith('Sequelize')) return;

    describe("with the app's own SQL", () => {
      const { articles, comments, users } = blog.tables;

      it('keeps the scope and the paging', async () => {
        await blog.open();
        const commented = blog.database.db.select({ id: comments.articleId }).from(comments);
        class Articles extends viewSet(
          { pagination: new CursorPagination({ pageSize: 1 }) },
          () => ({ teamId: 1 }),
        ) {
          list() {
            return this.respondWithList({
              $sql: sql`${articles.id} = 4 or ${inArray(articles.id, commented)}`,
            });
          }
        }
        const client = blogClient({ articles: Articles });

        const first = await client.get('/articles/');
        const second = await client.get(`/articles/${new URL(first.body.next).search}`);

        expect([idsIn(first), idsIn(second), second.body.next]).to.eql([[1], [2], null]);
      });

      it("names the related table in a relation's scope, even on a table that refers to itself", async () => {
        const scope = () => ({ $sql: or(eq(users.name, 'bob'), eq(users.name, 'ann')) });
        await blog.open({ users: { reports: { scope } } });
        const client = clientOf({ filterFields: { report: 'author__reports__name' } });

        expect(idsIn(await client.get('/articles/?report=bob'))).to.eql([1]);
        expect(idsIn(await client.get('/articles/?report=cy'))).to.eql([]);
      });

      it('holds a write to a scope of SQL', async () => {
        await blog.open();
        const client = clientOf({}, () => ({ $sql: sql`length(${articles.title}) < 10` }));

        await client.patch('/articles/1/').send({ title: 'Far too long' }).expect(403);
        await client.patch('/articles/1/').send({ title: 'Short' }).expect(200);
      });

      it('takes no text or plain object for SQL', async () => {
        await blog.open();

        for (const $sql of ['true', { getSQL: 'true' }]) {
          expect(await ids({ $sql }).catch((error) => error)).to.be.instanceOf(
            ImproperlyConfigured,
          );
        }
      });
    });
  });
}
