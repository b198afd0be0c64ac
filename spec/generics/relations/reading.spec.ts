import { expect } from 'chai';
import {
  LimitOffsetPagination,
  ModelViewSet,
  ReadOnlyModelViewSet,
  belongsTo,
  hyperlink,
} from 'koa-rest-framework';
import { BACKENDS, blogClient, ownTeam, useBlog } from '../../support/blog.js';

for (const backend of BACKENDS) {
  describe(`a serializer that shows relations, on ${backend}`, () => {
    const blog = useBlog(backend);
    beforeEach(() => blog.open());

    const named = (table, relations = {}) =>
      blog.serializer(table, { fields: ['name'], relations });
    const clientOf = (relations, statics = {}, options = {}, settings = {}) => {
      const Article = blog.serializer('articles', { fields: ['id'], relations, ...options });
      class Articles extends ModelViewSet.of(blog.sources.articles, Article) {}
      class Tags extends ReadOnlyModelViewSet.of(blog.sources.tags, named('tags')) {}
      return blogClient({ articles: Object.assign(Articles, statics), tags: Tags }, settings);
    };
    const shown = async (field, user = '1') => {
      const { body } = await clientOf({ shown: field })
        .get('/articles/')
        .set('User', user)
        .expect(200);
      return body.map((article) => article.shown);
    };

    it('shows ids, or one field', async () => {
      expect(await shown({ relation: 'author' })).to.eql([1, 2, 2, null]);
      expect(await shown({ relation: 'tags' })).to.eql([[1, 2, 4], [1], [3, 4], []]);
      expect(await shown({ relation: 'likers' })).to.eql([[1, 2], [3], [], []]);
      expect(await shown({ relation: 'team', field: 'name' })).to.eql([
        'red',
        'red',
        'blue',
        'blue',
      ]);
    });

    it('shows links', async () => {
      const [, links] = await shown({ relation: 'tags', as: hyperlink('tags-detail') });

      expect(links.map((link) => new URL(link).pathname)).to.eql(['/tags/1/']);
    });

    it('shows nested objects, with relations of their own', async () => {
      const Profile = blog.serializer('profiles', { fields: ['bio'] });
      const User = named('users', {
        profile: Profile,
        boss: named('users'),
        fans: { as: 'count' },
      });

      const [first, second, , last] = await shown({ relation: 'author', as: User });

      expect(first).to.eql({ name: 'ann', profile: { bio: 'Writes.' }, boss: null, fans: 2 });
      expect(second).to.eql({ name: 'bob', profile: null, boss: { name: 'ann' }, fans: 1 });
      expect(last).to.equal(null);
    });

    it('counts, and tells whether there is any row, or the user', async () => {
      const liked = { relation: 'likers', as: 'includesUser' };
      const commented = { relation: 'comments', as: 'includesUser', field: 'userId' };

      expect(await shown({ relation: 'likers', as: 'count' })).to.eql([2, 1, 0, 0]);
      expect(await shown({ relation: 'cover', as: 'exists' })).to.eql([true, false, false, false]);
      expect(await shown(liked, '3')).to.eql([false, true, false, false]);
      expect(await shown(liked, '')).to.eql([false, false, false, false]);
      expect(await shown(commented, '3')).to.eql([true, false, true, false]);
    });

    it('orders and caps each list by itself', async () => {
      const tags = { relation: 'tags', field: 'name', ordering: ['-name'], limit: 2 };
      const comments = {
        relation: 'comments',
        field: 'text',
        ordering: ['-user__name', 'text'],
        limit: 2,
      };

      expect(await shown(tags)).to.eql([['space', 'poetry'], ['space'], ['space', 'music'], []]);
      expect(await shown(comments)).to.eql([['bad', 'fine'], ['great'], ['so-so'], []]);
    });

    it("leaves out the rows outside a relation's scope, in every form", async () => {
      const team = { scope: ({ user }) => ({ id: user.teamId }) };
      await blog.open({ articles: { tags: { scope: ownTeam }, team } });

      expect(await shown({ relation: 'tags' })).to.eql([[1, 2], [1], [], []]);
      expect(await shown({ relation: 'tags', ordering: ['name'], limit: 1 })).to.eql([
        [2],
        [1],
        [],
        [],
      ]);
      expect(await shown({ relation: 'tags', as: 'count' })).to.eql([2, 1, 0, 0]);
      expect(await shown({ relation: 'tags', as: 'exists' }, '2')).to.eql([
        true,
        false,
        true,
        false,
      ]);
      expect(await shown({ relation: 'team' })).to.eql([1, 1, null, null]);
    });

    it('takes the same few queries for a counted page of any size', async () => {
      const client = clientOf(
        {
          author: named('users', { following: { relation: 'fans', as: 'includesUser' } }),
          tags: { field: 'name' },
          liked: { relation: 'likers', as: 'includesUser' },
          likes: { relation: 'likers', as: 'count' },
          team: {},
        },
        { pagination: new LimitOffsetPagination() },
      );
      const page = (limit) => client.get(`/articles/?limit=${limit}`).set('User', '2').expect(200);

      const few = { PostgreSQL: 2, SQLite: 3 }[backend] ?? 5;

      expect([await blog.reads(() => page(1)), await blog.reads(() => page(4))]).to.eql([few, few]);
      expect((await page(1)).body.results).to.eql([
        {
          id: 1,
          author: { name: 'ann', following: true },
          tags: ['space', 'poetry', 'music'],
          liked: true,
          likes: 2,
          team: 1,
        },
      ]);
    });

    describe('under ?fields= and ?expand=', () => {
      const selecting = (settings = {}) => {
        const User = blog.serializer('users', {
          fields: ['id', 'name', 'secret'],
          writeOnly: ['secret'],
          rename: { name: 'login' },
          relations: { boss: { expand: () => User }, fans: { as: 'count' } },
        });
        const source = blog.sources.teams;
        return clientOf(
          { author: { expand: User }, tags: { expand: named('tags') } },
          { sparseFields: true, expandFields: ['author.boss.boss'] },
          {
            computed: {
              team: belongsTo({
                source,
                serializer: blog.serializer('teams', { fields: ['id', 'name'] }),
                foreignKey: 'teamId',
              }),
            },
          },
          settings,
        );
      };

      it('shows only what is asked for, and loads no more', async () => {
        const client = selecting();

        await client
          .get('/articles/2/?fields=author,team.name')
          .expect({ author: 2, team: { name: 'red' } });
        await client
          .get(
            '/articles/2/?expand=author.boss&fields=author.login,author.boss&fields=author.boss.id',
          )
          .expect({ author: { login: 'bob', boss: { id: 1, login: 'ann', boss: null, fans: 2 } } });
        expect(await blog.reads(() => client.get('/articles/?fields=id,author'))).to.equal(1);
      });

      it('refuses what the view does not offer, before any write', async () => {
        const client = selecting({ limits: { expandDepth: 2 } });
        const refusal = async (query) =>
          (await client.patch(`/articles/1/?${query}`).expect(400)).body;

        expect((await refusal('expand=tags')).expand[0]).to.include('author, author.boss');
        expect((await refusal('expand=author.boss.boss')).expand[0]).to.include('limit of 2');
        for (const name of ['title', 'author.id', '__proto__', 'id.id']) {
          expect(await refusal(`fields=${name}`)).to.eql({
            fields: [`There is no field "${name}".`],
          });
        }
        await refusal('expand=author&fields=author.secret');
      });

      it('leaves the parameters alone on a view that does not offer them', async () => {
        await clientOf({ author: { expand: named('users') } })
          .get('/articles/1/?expand=author&fields=x')
          .expect({ id: 1, author: 1 });
      });

      it('checks the list at start-up', () => {
        expect(() => clientOf({ author: {} }, { expandFields: ['author'] })).to.throw('"expand"');
      });
    });

    it('refuses a mistake in a field at start-up, and names the fix', () => {
      const MISTAKES = [
        [{ tag: {} }, 'Write "tags"'],
        [{ title: { relation: 'tags' } }, 'name of a field'],
        [{ author: undefined }, 'Check its import'],
        [{ author: { as: undefined } }, 'Check its import'],
        [{ author: { as: 'sum' } }, 'count, exists, includesUser'],
        [{ author: { limit: 1 } }, 'is no list'],
        [{ author: { create: true } }, 'writable: true'],
        [{ tags: { as: 'count', field: 'name' } }, 'no use for "field"'],
        [{ tags: { as: 'count', writable: true } }, 'keys or objects'],
        [{ tags: { writable: true, limit: 5 } }, 'would remove the rest'],
        [{ tags: { writable: true, as: named('tags') } }, 'other parents share'],
        [{ tags: { writable: true }, again: { relation: 'tags', writable: true } }, 'as both'],
        [{ cover: { field: 'url', writable: true, create: true } }, 'a unique constraint'],
        [{ comments: { writable: true } }, "other parents' children"],
        [
          { team: named('users', { boss: {} }) },
          backend === 'memory' ? 'another source' : '"users"',
        ],
      ];
      for (const [relations, advice] of MISTAKES) {
        expect(() => clientOf(relations)).to.throw(advice);
      }
      expect(() => clientOf({ team: { writable: true } }, {}, { fields: ['teamId'] })).to.throw(
        'as both "teamId" and "team"',
      );
    });
  });
}
