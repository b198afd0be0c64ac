import { expect } from 'chai';
import { ModelViewSet, ValidationError } from 'koa-rest-framework';
import { z } from 'zod';
import { BACKENDS, blogClient, ownTeam, useBlog } from '../../support/blog.js';

const MISSING = ['There is no record with this key.'];

for (const backend of BACKENDS) {
  describe(`a serializer that writes relations, on ${backend}`, () => {
    const blog = useBlog(backend);
    beforeEach(() => blog.open());

    /** Sends as the first user. New articles are the first team's, unless a client can say. */
    const sender = (
      relations,
      { table = 'articles', extend = (View) => View, ...options } = {},
    ) => {
      const onCreate = () => (table !== 'articles' || relations.team ? {} : { teamId: 1 });
      const fields = table === 'articles' ? ['id', 'title'] : ['id', 'name'];
      const Row = blog.serializer(table, { fields, relations, onCreate, ...options });
      class Rows extends ModelViewSet.of(blog.sources[table], Row) {
        static maxBulkCreate = 100;
      }
      const client = blogClient({ rows: extend(Rows) });
      return (method, id, body?) =>
        client[method](`/rows/${id ?? ''}`)
          .set('User', '1')
          .send(body);
    };
    const expectUnchanged = async (work) => {
      const before = await blog.dump();
      await work();
      expect(await blog.dump()).to.eql(before);
    };
    const linksOf = async (id) =>
      (await blog.dump()).articleTags
        .filter((link) => link.articleId === id)
        .map((link) => link.tagId);

    it("is what an action's input is stored by", async () => {
      const input = blog.serializer('articles', {
        fields: ['title'],
        relations: { tags: { writable: true } },
        virtual: { reason: z.string() },
      });
      const extend = (View) =>
        class Retagging extends View {
          static actions = { retag: { detail: true, methods: ['put'], input, output: input } };

          async retag(_request, valid) {
            await this.performUpdate(await this.getObject(), valid.input);
          }
        };

      await sender({}, { extend })('put', '2/retag', {
        title: 'New',
        tags: [2],
        reason: 'Typo',
      }).expect(200, { title: 'New', tags: [2] });
      expect(await linksOf(2)).to.eql([2]);
    });

    describe('by key', () => {
      it('sets a many-to-many by ids, and leaves it alone if it is not sent', async () => {
        const send = sender({ tags: { writable: true } });

        await send('post', null, { title: 'a', tags: [2, 1, 2] }).expect(201, {
          id: 5,
          title: 'a',
          tags: [1, 2],
        });
        await send('patch', 5, { tags: [2, '3'] }).expect(200, { id: 5, title: 'a', tags: [2, 3] });
        await send('put', 5, { title: 'b' }).expect(200, { id: 5, title: 'b', tags: [2, 3] });
        await send('patch', 5, { tags: [] }).expect(200, { id: 5, title: 'b', tags: [] });
        await send('patch', 5, 'tags=1&tags=4').expect(200, { id: 5, title: 'b', tags: [1, 4] });
        expect(await linksOf(1)).to.eql([1, 2, 4]);
      });

      it('ignores a relation that is not writable', async () => {
        await expectUnchanged(() => sender({ tags: {} })('patch', 1, { tags: [] }).expect(200));
      });

      it('reports each bad key at its position', async () => {
        const send = sender(
          { tags: { writable: true, required: true } },
          { rename: { tags: 'tag_ids' } },
        );

        await expectUnchanged(async () => {
          await send('put', 1, { title: 'a', tag_ids: [1, 99, 'x', null, { id: 1 }] }).expect(400, {
            tag_ids: {
              1: MISSING,
              2: ['Give a whole number.'],
              3: ['This must not be null.'],
              4: ['Give a whole number.'],
            },
          });
          await send('put', 1, { title: 'a', tag_ids: 1 }).expect(400, {
            tag_ids: ['Send a list.'],
          });
          await send('put', 1, { title: 'a' }).expect(400, { tag_ids: ['A value is required.'] });
        });
      });

      it('refuses a natural key that several rows have', async () => {
        await sender({ tags: { writable: true, field: 'name' } })('patch', 1, {
          tags: ['space'],
        }).expect(400, {
          tags: { 0: ['More than one record has this key.'] },
        });
      });

      it('sets and clears a to-one relation, and takes back the object that it showed', async () => {
        const as = blog.serializer('users', { fields: ['name'] });
        const send = sender({
          team: { writable: true },
          author: { as, field: 'name', writable: true },
        });

        await send('post', null, { title: 'a', author: 'zed' }).expect(400, {
          team: ['A value is required.'],
          author: MISSING,
        });
        await send('patch', 1, { team: null }).expect(400, { team: ['This must not be null.'] });
        const { body } = await send('post', null, { title: 'a', team: 2, author: 'cy' }).expect(
          201,
        );
        expect(body)
          .to.include({ team: 2 })
          .and.deep.include({ author: { name: 'cy' } });
        await send('put', body.id, body).expect(200, body);
        await send('patch', body.id, { author: null }).expect(200, { ...body, author: null });
      });

      it('reports a constraint on a foreign key under the name of its relation', async () => {
        await sender({ cover: { writable: true } })('patch', 2, { cover: 1 }).expect(400, {
          cover: ['Another record already has this value.'],
        });
      });

      it("stores what a hook makes of the keys, and lets the hook's own foreign key win", async () => {
        const extend = (View) =>
          class Hooked extends View {
            static maxBulkCreate = 0;
            performCreate(values) {
              return super.performCreate({ ...values, tags: [...values.tags, 3], authorId: 3 });
            }
          };
        const send = sender({ tags: { writable: true }, author: { writable: true } }, { extend });

        const { body } = await send('post', null, { title: 'a', tags: [1], author: 1 }).expect(201);

        expect(body).to.deep.include({ tags: [1, 3], author: 3 });
      });

      it('takes as many queries for many rows as for two', async () => {
        const send = sender({ tags: { writable: true }, author: { writable: true } });
        const reads = (length) =>
          blog.reads(() => {
            const row = (_, at) => ({
              title: `${length}.${at}`,
              tags: [1, 2],
              author: 1 + (at % 3),
            });
            return send('post', null, Array.from({ length }, row)).expect(201);
          });

        expect(await reads(40)).to.equal(await reads(2));
      });
    });

    describe("within a relation's scope", () => {
      const tags = { writable: true, field: 'name', create: true, ordering: ['name'] };
      const team = { scope: ({ user }) => ({ members__userId: user.id }) };
      beforeEach(() => blog.open({ articles: { tags: { scope: ownTeam }, team } }));

      it('links to no row outside it, and keeps the links to those', async () => {
        const send = sender({ tags: { writable: true } });

        await send('patch', 1, { tags: [1, 3] }).expect(400, { tags: { 1: MISSING } });
        await send('patch', 1, { tags: [] }).expect(200);

        expect(await linksOf(1)).to.eql([4]);
      });

      it('creates a missing row once, with the values that the scope dictates', async () => {
        const list = ['a', 'b'].map((title) => ({ title, tags: ['music', ' space ', 'music'] }));

        const { body } = await sender({ tags }, { trim: true })('post', null, list).expect(201);

        expect(body.map((row) => row.tags)).to.eql([
          ['music', 'space'],
          ['music', 'space'],
        ]);
        expect((await blog.dump()).tags.slice(4)).to.eql([{ id: 5, teamId: 1, name: 'music' }]);
      });

      it('creates one row for requests that race', async () => {
        const send = sender({ tags });
        const post = (title, names) => send('post', null, { title, tags: names }).expect(201);

        await Promise.all([post('a', ['x', 'y']), post('b', ['y', 'x']), post('c', ['y'])]);

        expect((await blog.dump()).tags.slice(4).map(({ name }) => name)).to.have.members([
          'x',
          'y',
        ]);
      });

      it('creates no row that is invalid, or that the scope would hide', async () => {
        await blog.open({
          articles: { tags: { scope: () => ({ teamId: 1, name__startswith: 'p' }) } },
        });
        const send = sender({ tags });

        await expectUnchanged(async () => {
          await send('patch', 1, { tags: [' ', 5] }).expect(400, {
            tags: { 0: ['This must not be blank.'], 1: ['This must be text.'] },
          });
          const { body } = await send('patch', 1, { title: 'b', tags: ['pop', 'rock'] }).expect(
            400,
          );
          expect(body.tags[1][0]).to.include('outside the scope');
          if (backend !== 'memory') await send('patch', 1, { tags: ['p'.repeat(21)] }).expect(400);
        });
      });

      it('keeps a hidden to-one row when the null that stood for it is sent back', async () => {
        const send = sender({ team: { writable: true } });
        const { body } = await send('get', 3);

        await expectUnchanged(() => send('put', 3, body).expect(200, { ...body, team: null }));
      });

      it('binds a foreign key that is written as a plain field', async () => {
        const send = sender({}, { fields: ['title', 'teamId'] });

        await send('patch', 1, { teamId: 2 }).expect(400, { teamId: MISSING });
        await send('put', 3, { title: 'kept', teamId: 2 }).expect(200);
        await send('patch', 3, { teamId: 1 }).expect(200);
      });

      it('adds and removes one link, however often it is asked to', async () => {
        const { articles } = blog.sources;
        const extend = (View) =>
          class Tagged extends View {
            static actions = {
              tag: { detail: true, methods: ['put', 'delete'], path: 'tags/:name' },
            };
            async tag(request) {
              const change = request.method === 'PUT' ? articles.link : articles.unlink;
              const options = { request, field: 'name' };
              return {
                changed: await change(await this.getObject(), 'tags', request.params.name, options),
              };
            }
          };
        const send = sender({}, { extend });

        const racing = await Promise.all([1, 2, 3].map(() => send('put', '2/tags/poetry')));
        expect(racing.map(({ body }) => body.changed)).to.have.members([true, false, false]);
        await send('put', '2/tags/music').expect(404);
        await send('delete', '1/tags/music').expect({ changed: false });
        await send('delete', '2/tags/space').expect({ changed: true });
        await send('delete', '2/tags/space').expect({ changed: false });
        expect([await linksOf(1), await linksOf(2)]).to.eql([[1, 2, 4], [2]]);
      });

      it('needs the request to link, and stores no link twice though no constraint forbids it', async () => {
        const { articles, likes } = blog.sources;
        const [, article] = await articles.find({ order: ['id'] });

        const error = await articles.link(article, 'tags', 2).catch((thrown) => thrown);
        await Promise.all([1, 2, 3].map(() => articles.link(article, 'likers', 1)));

        expect(error.message).to.include('Pass { request }');
        expect(await likes.count({ where: { articleId: 2, userId: 1 } })).to.equal(1);
      });
    });

    describe('as nested children', () => {
      const comments = (options = {}) => ({
        as: blog.serializer('comments', { fields: ['id', 'text', 'stars'], ...options }),
        writable: true,
      });
      const texts = async (articleId) =>
        (await blog.dump()).comments
          .filter((row) => row.articleId === articleId)
          .map((row) => row.text);

      it('creates them with their parent, and with relations of their own', async () => {
        const field = comments({
          fields: ['text', 'articleId'],
          relations: { user: { writable: true } },
        });
        const sent = [{ text: 'x', user: 2, articleId: 1 }, { text: 'y' }];

        const { body } = await sender({ comments: field })('post', null, {
          title: 'a',
          comments: sent,
        }).expect(201);

        expect(body.comments).to.eql([
          { text: 'x', articleId: 5, user: 2 },
          { text: 'y', articleId: 5, user: null },
        ]);
      });

      it('updates those with a key, creates those without, and deletes the rest', async () => {
        const send = sender({ comments: comments() });
        const sent = [{ id: 1, stars: 2 }, { text: 'bad' }];

        const { body } = await send('patch', 1, { comments: sent }).expect(200);

        expect(body.comments).to.eql([
          { id: 1, text: 'good', stars: 2 },
          { id: 6, text: 'bad', stars: null },
        ]);
        expect((await blog.dump()).comments[0].userId).to.equal(2);
        await expectUnchanged(() => send('put', 1, body).expect(200, body));
      });

      it('lets them pass a unique value on, and swap one', async () => {
        const send = sender({ comments: comments() });
        const naming = (...all) => ({ comments: all.map((text, at) => ({ id: at + 1, text })) });

        await send('patch', 1, naming('bad', 'fine', 'new')).expect(200);
        await send('patch', 1, naming('fine', 'new', 'bad')).expect(200);
        await send('patch', 1, naming('new', 'new', 'bad')).expect(400);

        expect(await texts(1)).to.eql(['fine', 'new', 'bad']);
      });

      it("never takes or changes another parent's child", async () => {
        const send = sender({ comments: comments() });

        await expectUnchanged(async () => {
          for (const id of [4, 99, 'x', {}]) {
            const body = { title: 'a', comments: [{ text: 'new' }, { id, text: 'mine' }] };
            await send('put', 1, body).expect(400, { comments: { 1: { id: MISSING } } });
            await send('post', null, body).expect(400, { comments: { 1: { id: MISSING } } });
          }
        });
      });

      it('reports errors by position', async () => {
        const sent = [{ id: 1, text: 'a' }, { stars: 1 }, 5, { id: 1, text: 'b' }];

        await sender({ comments: comments() })('put', 1, { title: 'a', comments: sent }).expect(
          400,
          {
            comments: {
              1: { text: ['A value is required.'] },
              2: { non_field_errors: ['Send an object.'] },
              3: { id: ['An earlier item of the list has the same key.'] },
            },
          },
        );
      });

      it('rolls everything back if the source refuses one, and says which', async () => {
        const send = sender({
          comments: comments({ rename: { text: 'body' } }),
          tags: { writable: true },
        });
        const sent = [{ body: 'x' }, { body: 'y' }, { body: 'x' }];

        await expectUnchanged(() =>
          send('put', 1, { title: 'a', tags: [], comments: sent }).expect(400, {
            comments: { 2: { body: ['Another record already has this value.'] } },
          }),
        );
      });

      it('rolls everything back if a hook throws afterwards', async () => {
        const extend = (View) =>
          class Failing extends View {
            async performUpdate(row, changes) {
              await super.performUpdate(row, changes);
              throw new ValidationError('No.');
            }
          };

        await expectUnchanged(() =>
          sender({ comments: comments() }, { extend })('patch', 1, { comments: [] }).expect(400),
        );
      });

      it('leaves the children outside the scope alone, and puts none there', async () => {
        await blog.open({ articles: { comments: { scope: () => ({ userId: 2, stars__ne: 0 }) } } });
        const send = sender({ comments: comments() });

        await send('patch', 1, { comments: [{ id: 2 }] }).expect(400);
        await send('patch', 1, { comments: [{ id: 1, stars: 0 }] }).expect(400);
        await send('patch', 1, { comments: [{ text: 'new' }] }).expect(200);

        expect(await texts(1)).to.eql(['bad', 'new']);
      });

      it('tells children apart by the rest of a composite key', async () => {
        const as = blog.serializer('members', { fields: ['userId', 'role'] });
        const members = [
          { userId: 2, role: 'admin' },
          { userId: 3, role: 'guest' },
        ];

        await sender({ members: { as, writable: true } }, { table: 'teams' })('patch', 1, {
          members,
        }).expect(200);

        const stored = (await blog.dump()).members.map(({ teamId, userId, role }) => [
          teamId,
          userId,
          role,
        ]);
        expect(stored).to.eql([
          [1, 2, 'admin'],
          [1, 3, 'guest'],
          [2, 2, 'admin'],
          [2, 3, 'guest'],
        ]);
      });

      it('knows a child by a key that its serializer trims, transforms or finds by a relation', async () => {
        const access = { role: { write: (_request, row) => row?.role !== 'admin' } };
        const schemas = { role: z.string().default('new') };
        const user = { field: 'name', writable: true };
        const as = blog.serializer('members', {
          fields: ['role'],
          schemas,
          access,
          trim: true,
          relations: { user },
        });
        const send = sender({ members: { as, writable: true } }, { table: 'teams' });

        await expectUnchanged(async () => {
          await send('patch', 1, { members: [{ user: 'ann' }, { user: ' bob' }] }).expect(200);
          await send('patch', 1, { members: [{ user: 'ann ', role: 'guest' }] }).expect(403);
          await send('patch', 1, { members: [{ user: 'ann' }, { user: 'ann ' }] }).expect(400, {
            members: { 1: { user: ['An earlier item of the list has the same key.'] } },
          });
          const Team = blog.serializer('teams', {
            fields: [],
            relations: { members: { as, writable: true } },
          });
          await Team.save({ members: [{ user: 'bob' }, { user: 'ann' }] }, { instance: { id: 1 } });
        });
      });

      it("shows a parent's rule its children as they would be, sent or not", async () => {
        const seen = [];
        const validate = (data) =>
          void seen.push([data.comments.map(({ stars }) => stars), data.tags]);
        const send = sender({ comments: comments(), tags: { writable: true } }, { validate });

        await send('patch', 1, { title: 'a' }).expect(200);
        await send('patch', 1, {
          comments: [{ id: 1 }, { text: 'x', stars: 2 }],
          tags: [1],
        }).expect(200);

        expect(seen).to.eql([
          [
            [4, 1, null],
            [1, 2, 4],
          ],
          [[4, 2], [1]],
        ]);
      });

      it('stores no child under a number that a hook has made up', async () => {
        const Article = blog.serializer('articles', {
          fields: [],
          relations: { comments: comments(), tags: {} },
        });
        const saving = (values) =>
          Article.save(values, { instance: { id: 1 } }).catch((error) => error);

        await expectUnchanged(async () => {
          expect((await saving({ comments: [{ id: 6, text: 'x' }] })).detail).to.eql({
            comments: { 0: { id: MISSING } },
          });
          expect((await saving({ tags: [1] })).message).to.include('link()');
        });
      });

      it('takes no more related items in one body than the limit', async () => {
        const extend = (View) => Object.assign(View, { limits: { relatedItems: 3 } });
        const send = sender({ comments: comments(), tags: { writable: true } }, { extend });

        await send('patch', 1, { comments: [{ id: 1 }, { id: 2 }], tags: [1, 2] }).expect(400, {
          comments: ['The body has more related records than the limit of 3.'],
        });
        await send('patch', 1, { comments: [{ id: 1 }], tags: [1, 2] }).expect(200);
      });

      it('creates, updates and deletes one child that refers to its parent', async () => {
        const profile = { as: blog.serializer('profiles', { fields: ['bio'] }), writable: true };
        const send = sender({ profile }, { table: 'users' });

        await send('post', null, { name: 'di' }).expect(201, { id: 4, name: 'di', profile: null });
        await send('patch', 4, { profile: { bio: 'a' } }).expect(200);
        await send('put', 4, { name: 'di', profile: { bio: 'b' } }).expect(200);
        await send('patch', 1, { profile: null }).expect(200);

        expect((await blog.dump()).profiles).to.eql([{ id: 2, userId: 4, bio: 'b' }]);
      });

      it('does the same for one that its parent alone refers to', async () => {
        const cover = { as: blog.serializer('covers', { fields: ['id', 'url'] }), writable: true };
        const send = sender({ cover });

        await send('post', null, { title: 'a', cover: { id: 1, url: 'x' } }).expect(400);
        await send('post', null, { title: 'a', cover: { url: 'b.png' } }).expect(201);
        await send('patch', 5, { cover: { url: 'c.png' } }).expect(200);
        await send('patch', 1, { cover: null }).expect(200);

        expect((await blog.dump()).covers).to.eql([{ id: 2, url: 'c.png' }]);
      });

      it('saves without a view, all or nothing', async () => {
        const Article = blog.serializer('articles', {
          fields: ['title', 'teamId'],
          relations: { comments: comments() },
        });
        const valid = await Article.validate({ title: 'a', teamId: 1, comments: [{ text: 'x' }] });

        const instance = await Article.save(valid);
        const twins = { title: 'b', comments: [{ text: 'y' }, { text: 'y' }] };
        const error = await Article.save(twins, { instance }).catch((thrown) => thrown);

        expect(error.detail).to.have.nested.property('comments.1.text');
        expect(await Article.represent(instance)).to.eql({
          ...valid,
          comments: [{ id: 6, text: 'x', stars: null }],
        });
      });
    });
  });
}
