import { expect } from 'chai';
import {
  AllowAny,
  CursorPagination,
  MemorySource,
  ModelViewSet,
  ValidationError,
  auditApp,
  belongsTo,
  serializer,
} from 'koa-rest-framework';
import { z } from 'zod';
import { BACKENDS, blogClient, ownTeam, useBlog } from '../support/blog.js';
import { apiOf } from '../support/app.js';
import { viewSetRoutes } from '../support/routes.js';
import { errorsOf } from './support.js';

for (const backend of BACKENDS) {
  describe(`fields that differ from a row's, on ${backend}`, () => {
    const blog = useBlog(backend);
    beforeEach(() => blog.open());

    const sender = (options, statics = {}) => {
      const User = blog.serializer('users', { fields: ['id', 'name', 'secret'], ...options });
      class Users extends ModelViewSet.of(blog.sources.users, User) {}
      const client = blogClient({ users: Object.assign(Users, statics) });
      return (method, id, body?) =>
        client[method](`/users/${id ?? ''}`)
          .set('User', '1')
          .send(body);
    };
    const stored = async (id) => (await blog.dump()).users.find((user) => user.id === id);

    it('have their new names in input, in output and in every error', async () => {
      const send = sender({
        rename: { name: 'secret', secret: 'name', initial: 'letter' },
        computed: { initial: ({ name }) => name[0] },
        unknownFields: 'refuse',
        validate({ name, secret }) {
          if (name === secret) throw new ValidationError({ secret: 'The same.' });
        },
      });

      const { body } = await send('post', null, { secret: 'di', name: 'x' }).expect(201);
      await send('put', 4, body).expect(200, { id: 4, secret: 'di', name: 'x', letter: 'd' });
      expect(await stored(4)).to.include({ name: 'di', secret: 'x' });

      await send('post', null, { initial: 'a' }).expect(400, {
        initial: ['There is no such field.'],
        secret: ['A value is required.'],
      });
      await send('post', null, { secret: 'e', name: 'e' }).expect(400, { name: ['The same.'] });
      await send('post', null, { secret: 'ann' }).expect(400, {
        secret: ['Another record already has this value.'],
      });
    });

    it('may be no columns, and may be set by the server once all is valid', async () => {
      const seen = [];
      const hashed = ({ password }) => (
        seen.push(password),
        password && { secret: `#${password}` }
      );
      const send = sender({
        fields: ['id', 'name', 'bossId'],
        virtual: { password: z.string().min(3) },
        onCreate: (values, { request }) => ({ ...hashed(values), bossId: request.user.id }),
        onUpdate: hashed,
      });

      await send('post', null, { password: 'unseen' }).expect(400);
      await send('post', null, { name: 'di', password: 'abc', bossId: 3 }).expect(201, {
        id: 4,
        name: 'di',
        bossId: 1,
      });
      await send('patch', 4, { bossId: 2 }).expect(200);
      expect(await stored(4)).to.eql({ id: 4, name: 'di', secret: '#abc', bossId: 2 });
      await send('patch', 4, { password: 'xyz' }).expect(200);

      expect(await stored(4)).to.include({ secret: '#xyz' });
      expect(seen).to.eql(['abc', undefined, 'xyz']);
    });

    it('may not be virtual under the name of a column, whose value would be dropped', () => {
      expect(() => sender({ fields: ['id'], virtual: { secret: z.string() } })).to.throw(
        'the column "secret"',
      );
    });

    describe('with rules of access', () => {
      const isSelf = (request, user) => user?.id === request.user.id;

      it('are shown only where the rule returns true, and are not computed elsewhere', async () => {
        const access = {
          secret: { read: isSelf, write: isSelf },
          fans: { read: async (...both) => isSelf(...both) },
          size: { read: isSelf },
          id: { read: () => 'yes' },
        };
        const computed = { size: ({ secret }) => secret.length };

        await sender({ access, computed, relations: { fans: {} } })('get').expect(200, [
          { name: 'ann', secret: 's1', fans: [2, 3], size: 2 },
          { name: 'bob' },
          { name: 'cy' },
        ]);
      });

      it('are a 403 to change, whether or not a guess is right', async () => {
        const send = sender({ access: { secret: { read: isSelf, write: isSelf } } });
        const denied = { detail: 'You are not allowed to set "secret".', code: 'field_denied' };

        for (const secret of ['s2', 'wrong', null]) {
          await send('patch', 2, { secret }).expect(403, denied);
        }
        await send('post', null, { name: 'di', secret: 'x' }).expect(403);
        await send('patch', 1, { secret: 'new' }).expect(200);
      });

      it('may be sent back as they were shown, and are not reset by a PUT', async () => {
        const never = () => false;
        const send = sender({
          schemas: { secret: z.string().default('reset') },
          relations: { fans: { writable: true } },
          access: {
            name: { write: never },
            fans: { write: never },
            secret: { read: never, write: () => true },
          },
        });
        const { body } = await send('get', 2);

        await send('put', 2, body).expect(200, { id: 2, name: 'bob', fans: [1] });
        await send('put', 2, {}).expect(200);
        await send('put', 2, { ...body, fans: [] }).expect(403);

        expect(await stored(2)).to.include({ secret: 's2' });
      });

      it('never reach a cursor', async () => {
        const statics = { ordering: ['secret'], pagination: new CursorPagination() };

        await sender(
          { access: { secret: { read: isSelf, write: isSelf } } },
          statics,
        )('get').expect(500);
      });

      it('must say who may write them', () => {
        expect(() => sender({ access: { secret: { read: isSelf } } })).to.throw(
          'access.secret.write',
        );
        expect(() => sender({ access: { secrte: { read: isSelf } } })).to.throw('Write "secret"');
      });
    });
  });
}

describe('strict, on relations', () => {
  const blog = useBlog('SQLite');
  const findings = (options, statics = {}) => {
    const Article = blog.serializer('articles', { fields: ['title'], ...options });
    class Articles extends ModelViewSet.of(blog.sources.articles, Article) {
      static permissions = [AllowAny];
      getScope = () => ({});
    }
    return auditApp(
      apiOf({}, viewSetRoutes('articles', Object.assign(Articles, statics))),
    ).findings.join();
  };

  it('refuses a relation that a client can link by, until it has a scope', async () => {
    const options = () => ({
      fields: ['teamId'],
      relations: {
        tags: { writable: true },
        comments: {
          as: blog.serializer('comments', { fields: ['articleId', 'userId'] }),
          writable: true,
        },
      },
    });
    const scope = ownTeam;

    await blog.open();
    expect(findings(options()))
      .to.include('articles.team')
      .and.include('articles.tags')
      .and.include('"comments.userId"');
    await blog.open({
      articles: { team: { scope }, tags: { scope } },
      comments: { user: { scope } },
    });
    expect(findings(options())).to.equal('');
  });

  it('refuses a path to a field that the nested serializer hides', async () => {
    await blog.open();
    const author = blog.serializer('users', { fields: ['name', 'secret'], writeOnly: ['secret'] });
    const querying = (statics) => findings({ relations: { author } }, statics);

    expect(querying({ filterFields: { s: 'author__secret__startswith' } })).to.include(
      'write-only field "secret"',
    );
    expect(querying({ searchFields: ['^author__name'] })).to.equal('');
  });
});

describe('blank text', () => {
  const schema = z.object({
    title: z.string(),
    bio: z.string().default(''),
    note: z.string().nullable().optional(),
    code: z.string().optional(),
    words: z.array(z.string()).optional(),
    email: z.email().optional(),
    password: z.string().optional(),
  });
  const Trimmed = serializer(schema, { trim: true, verbatim: ['code'], writeOnly: ['password'] });

  it('is trimmed, in lists too, except where white space matters', async () => {
    const sent = {
      title: ' a\n',
      bio: ' ',
      code: ' ',
      words: [' b'],
      email: ' a@x.test ',
      password: ' p ',
    };

    expect(await Trimmed.validate(sent)).to.eql({
      ...sent,
      title: 'a',
      bio: '',
      words: ['b'],
      email: 'a@x.test',
    });
  });

  it('is refused on its field', async () => {
    const blank = ['This must not be blank.'];

    expect(
      await errorsOf(
        Trimmed.validate({ title: '\u00a0', note: '', words: ['a', ''], password: ' ' }),
      ),
    ).to.eql({
      title: blank,
      note: blank,
      words: { 1: blank },
      password: blank,
    });
  });

  it('is left as it is stored when an update sends it back', async () => {
    const instance = { title: '', note: ' a ' };

    expect(await Trimmed.validatePartial(instance, { instance })).to.eql(instance);
  });

  it("is an omitted value in a form's optional field", async () => {
    const values = await Trimmed.validate({ title: 'a', password: '' }, { coerce: true });

    expect(values).to.eql({ title: 'a', bio: '' });
  });

  it('is refused by default only under strict', async () => {
    const post = (strict, options = {}) => {
      class Notes extends ModelViewSet.of(new MemorySource(), serializer(schema, options)) {
        getScope = () => ({});
      }
      return blogClient({ notes: Notes }, { strict, permissions: [AllowAny] })
        .post('/notes/')
        .send({ title: ' ' });
    };

    await post(false).expect(201, { title: ' ', bio: '' });
    await post(true).expect(400);
    await post(true, { allowBlank: ['title'] }).expect(201, { title: '', bio: '' });
    await post(true, { trim: false }).expect(201, { title: ' ', bio: '' });
  });
});

describe("an app's own implementation of Serializer", () => {
  class Shouting {
    name = 'Shout';
    async validate(data) {
      if (typeof data?.name !== 'string') throw new ValidationError({ name: 'Shout it.' });
      return { name: data.name.toLowerCase() };
    }
    validatePartial = this.validate;
    validateMany = (list) => Promise.all(list.map(this.validate));
    represent = async ({ name }) => ({ name: name.toUpperCase() });
    representMany = (rows) => Promise.all(rows.map(this.represent));
    toJSONSchema = () => ({ type: 'object', properties: { name: { type: 'string' } } });
  }
  const blog = useBlog('SQLite');
  beforeEach(() => blog.open());

  it("serves a view, whose source's refusals still name its field", async () => {
    const client = blogClient({
      teams: class Teams extends ModelViewSet.of(blog.sources.teams, new Shouting()) {},
    });

    await client.post('/teams/').send({ name: 'GREEN' }).expect(201, { name: 'GREEN' });
    await client
      .put('/teams/3/')
      .send({})
      .expect(400, { name: ['Shout it.'] });
    await client
      .patch('/teams/3/')
      .send({ name: 'RED' })
      .expect(400, { name: ['Another record already has this value.'] });
    await client.get('/teams/').expect([{ name: 'RED' }, { name: 'BLUE' }, { name: 'GREEN' }]);
  });

  it('can be nested, and show related rows', async () => {
    const own = new Shouting();
    const Article = blog.serializer('articles', {
      fields: ['id'],
      relations: { tags: own },
      nested: { voices: [own] },
      computed: {
        team: belongsTo({ source: blog.sources.teams, serializer: own, foreignKey: 'teamId' }),
      },
    });

    expect(await errorsOf(Article.validate({ voices: [{ name: 'A' }, {}] }))).to.eql({
      voices: { 1: { name: ['Shout it.'] } },
    });
    expect(await Article.represent({ id: 2, teamId: 1, voices: [{ name: 'a' }] })).to.eql({
      id: 2,
      voices: [{ name: 'A' }],
      tags: [{ name: 'SPACE' }],
      team: { name: 'RED' },
    });
  });

  it('still stores relations if it is a copy of one that does', async () => {
    const Article = blog.serializer('articles', {
      fields: ['id'],
      relations: { tags: { writable: true } },
    });
    const Copy = {
      ...Article,
      represent: async (...all) => ({ data: await Article.represent(...all) }),
      representMany: (...all) => Article.representMany(...all),
    };
    const client = blogClient({
      articles: class Articles extends ModelViewSet.of(blog.sources.articles, Copy) {},
    });

    await client
      .patch('/articles/4/')
      .send({ tags: [3] })
      .expect({ data: { id: 4, tags: [3] } });
  });

  for (const [own, others] of [
    ['represent', 'representMany'],
    ['validate', 'validatePartial and validateMany'],
  ]) {
    it(`is refused at start-up if it is a copy that replaces only ${own}`, () => {
      const Copy = { ...serializer(z.object({ id: z.int() })), [own]: async () => ({}) };

      expect(() => ModelViewSet.of(blog.sources.teams, Copy)).to.throw(`${others} would not call`);
    });
  }

  it('is refused at start-up if it lacks a method', () => {
    const { toJSONSchema: _, ...partial } = serializer(z.object({ id: z.int() }));

    expect(() => ModelViewSet.of(blog.sources.teams, partial)).to.throw('It lacks toJSONSchema');
  });
});
