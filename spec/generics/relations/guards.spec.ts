// Ways in which a relation could publish, lose or give away data, where features meet.

import { expect } from 'chai';
import {
  AllowAny,
  MemorySource,
  ModelViewSet,
  hyperlink,
  memorySources,
  serializer,
} from 'koa-rest-framework';
import { z } from 'zod';
import { blogClient, ownTeam, useBlog } from '../../support/blog.js';

const STRICT = { strict: true, permissions: [AllowAny] };
const isFirstUser = (request) => request.user?.id === 1;

for (const backend of ['memory', 'PostgreSQL']) {
  describe(`a view with relations, on ${backend}`, () => {
    const blog = useBlog(backend);
    beforeEach(() => blog.open());

    const viewOf = (table, options, statics = {}) =>
      Object.assign(
        class Rows extends ModelViewSet.of(blog.sources[table], blog.serializer(table, options)) {
          getScope() {
            return {};
          }
        },
        statics,
      );
    function sender(Rows, settings = {}, user = '1') {
      const client = blogClient({ rows: Rows }, settings);
      const send = (method, path, body?) =>
        client[method](`/rows/${path}`).set('User', user).send(body);
      return Object.assign(send, { errors: client.errors });
    }

    it('links, under strict and with no scope, only to the signed-in user', async () => {
      class Liking extends viewOf('articles', { fields: ['id'] }) {
        static actions = { like: { detail: true, methods: ['post'] } };

        async like(request) {
          await blog.sources.articles.link(await this.getObject(), 'likers', request.data.id, {
            request,
          });
        }
      }
      const send = sender(Liking, STRICT);

      await send('post', '4/like/', { id: 1 }).expect(204);
      await send('post', '4/like/', { id: 2 }).expect(500);

      expect(send.errors[0].message).to.include('has no scope');
      expect((await blog.dump()).likes.filter(({ articleId }) => articleId === 4)).to.have.length(
        1,
      );
    });

    describe("whose scope admits the rows that are nobody's", () => {
      const ownOrShared = ({ user }) => ({ $or: [{ bossId: user.id }, { bossId__isnull: true }] });
      const bossOf = async (name) =>
        (await blog.dump()).users.find((user) => user.name === name).bossId;

      it("creates a related row as the user's own", async () => {
        await blog.open({ articles: { likers: { scope: ownOrShared } } });
        const relations = { likers: { field: 'name', writable: true, create: true } };
        const send = sender(viewOf('articles', { fields: ['id'], relations }), {}, '2');

        await send('patch', '4/', { likers: ['ann', 'dee'] }).expect(200);

        expect([await bossOf('ann'), await bossOf('dee')]).to.eql([null, 2]);
      });

      it('does the same for its own rows under strict', async () => {
        class Users extends viewOf('users', { fields: ['name'] }) {
          getScope(request) {
            return ownOrShared(request);
          }
        }

        await sender(Users, STRICT, '2')('post', '', { name: 'dee' }).expect(201);
        await sender(Users, {}, '2')('post', '', { name: 'eve' }).expect(201);

        expect([await bossOf('dee'), await bossOf('eve')]).to.eql([2, null]);
      });
    });

    it('cannot replace children that have restricted fields', () => {
      const as = blog.serializer('comments', {
        fields: ['text', 'stars'],
        access: { stars: { write: isFirstUser } },
      });

      expect(() =>
        viewOf('articles', { fields: ['id'], relations: { comments: { as, writable: true } } }),
      ).to.throw('List "id" in theirs');
    });

    it('cannot write one link table both as links and as children', async () => {
      await blog.open({ articles: { links: { many: 'articleTags', foreignKey: 'articleId' } } });
      const as = blog.serializer('articleTags', { fields: ['tagId'] });
      const relations = { tags: { writable: true }, links: { as, writable: true } };

      expect(() => viewOf('articles', { fields: ['id'], relations })).to.throw(
        'as both "tags" and "links"',
      );
    });

    it('is not filtered, under strict, by the other spelling of a restricted relation', async () => {
      const read = { read: isFirstUser };
      for (const [options, filter] of [
        [{ fields: ['id'], relations: { author: {} }, access: { author: read } }, 'authorId'],
        [
          { fields: ['authorId'], readOnly: ['authorId'], access: { authorId: read } },
          'author__name',
        ],
      ]) {
        const send = sender(viewOf('articles', options, { filterFields: [filter] }), STRICT);

        await send('get', '').expect(500);

        expect(send.errors[0].message).to.include('restricted field');
      }
    });

    it('runs onUpdate only for the children that change', async () => {
      const as = blog.serializer('comments', {
        fields: ['id', 'text'],
        onUpdate: () => ({ userId: 1 }),
      });
      const send = sender(
        viewOf('articles', { fields: ['id'], relations: { comments: { as, writable: true } } }),
      );

      await send('patch', '1/', {
        comments: [{ id: 1 }, { id: 2, text: 'bad' }, { id: 3, text: 'new' }],
      }).expect(200);

      expect((await blog.dump()).comments.slice(0, 3).map(({ userId }) => userId)).to.eql([
        2, 3, 1,
      ]);
    });

    it('takes back the expansion of a relation that the user may not write', async () => {
      const author = {
        writable: true,
        expand: blog.serializer('users', { fields: ['id', 'name'] }),
      };
      const options = {
        fields: ['id'],
        relations: { author },
        access: { author: { write: isFirstUser } },
      };
      const send = sender(viewOf('articles', options, { expandFields: ['author'] }), {}, '2');
      const { body } = await send('get', '1/?expand=author').expect(200);

      await send('put', '1/', body).expect(200, { id: 1, author: 1 });
      await send('put', '1/', { author: { ...body.author, id: 2 } }).expect(403);
    });

    it('says which row of a list is a duplicate within its scope, and stores none', async () => {
      class Tags extends viewOf('tags', { fields: ['name'] }, { maxBulkCreate: 9 }) {
        getScope(request) {
          return ownTeam(request);
        }
      }

      await sender(Tags)('post', '', [{ name: 'new' }, { name: 'space' }]).expect(400, {
        1: { name: ['Another record already has this value.'] },
      });
      expect((await blog.dump()).tags).to.have.length(4);
    });

    it("applies ?fields= neither to another output nor to a new row's Location", async () => {
      const options = { fields: ['id', 'name'], computed: { url: hyperlink('rows-detail') } };
      class Teams extends viewOf('teams', options, { sparseFields: true }) {
        static actions = {
          cover: { detail: true, output: blog.serializer('covers', { fields: ['id'] }) },
        };

        cover() {
          return { id: 1 };
        }
      }
      const send = sender(Teams);

      await send('get', '1/cover/?fields=size').expect(200, { id: 1 });
      await send('post', '?fields=id', { name: 'green' })
        .expect(201, { id: 3 })
        .expect('Location', /\/rows\/3\/$/);
    });
  });
}

describe('children that swap a unique value that cannot be null', () => {
  const [monday, tuesday] = ['2030-01-07', '2030-01-08'];
  for (const [type, schema, values] of [
    ['integer', z.int(), [1, 9999]],
    ['date', z.string(), [monday, tuesday]],
    ['datetime', z.coerce.date(), [new Date(monday), new Date(tuesday)]],
    ['decimal', z.string(), ['1.5', '2']],
  ]) {
    it(`are stored, if its type is ${type}`, async () => {
      const slots = values.map((value, at) => ({ id: at + 1, dayId: 1, value }));
      const options = {
        fields: { value: { type, nullable: false } },
        unique: [['dayId', 'value']],
      };
      const sources = memorySources(
        { days: new MemorySource([{ id: 1 }]), slots: new MemorySource(slots, options) },
        { days: { slots: { many: 'slots', foreignKey: 'dayId' } } },
      );
      const Slot = serializer(z.object({ id: z.int(), value: schema }), { readOnly: ['id'] });
      const Day = serializer(z.object({}), {
        source: sources.days,
        relations: { slots: { as: Slot, writable: true } },
      });
      const swapped = [
        { id: 1, value: values[1] },
        { id: 2, value: values[0] },
      ];

      await blogClient({ days: ModelViewSet.of(sources.days, Day) })
        .put('/days/1/')
        .send({ slots: swapped })
        .expect(200);

      expect((await sources.slots.find()).map(({ value }) => value)).to.eql(values.toReversed());
    });
  }
});
