import { fork } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect } from 'chai';
import { sql } from 'drizzle-orm';
import { drizzle } from 'drizzle-orm/libsql';
import supertest from 'supertest';
import { checkerOf, expectValid } from '../../openapi/support.js';

const DRAFT = { title: 'On tides', description: 'In and out', body: 'Twice a day.' };

describe('Conduit', () => {
  let folder, child, server, db, document, checker, ann, ben;

  /** The statements that the app has run since the last call, in which time it had no error. */
  async function statementsRun() {
    child.send('report');
    const [{ statements, errors }] = await once(child, 'message');
    expect(errors).to.deep.equal([]);
    return statements;
  }

  /** Makes a request, and holds it and its response to the document. */
  async function call(user, method, path, status, body?) {
    const request = supertest(server)[method](`/api${path}`);
    if (user) request.set('Authorization', `Token ${user.token}`);
    const response = await request.send(body);
    expect(response.status, response.text).to.equal(status);
    checker.check(response);
    if (status >= 400) {
      expect(response.body).to.have.keys('errors');
      expect(response.body.errors.body).to.be.an('array').with.length.above(0);
      return response.body.errors.body;
    }
    if (body) expect(checker.allows(method, `/api${path}`, body), 'the request').to.equal(true);
    return response.body;
  }

  async function register(username) {
    const user = { username, email: `${username}@example.com`, password: `${username}-secret` };
    return (await call(null, 'post', '/users', 201, { user })).user;
  }

  const logIn = (email, password, status) =>
    call(null, 'post', '/users/login', status, { user: { email, password } });

  const publish = async (user, values = {}) =>
    (await call(user, 'post', '/articles', 201, { article: { ...DRAFT, ...values } })).article;

  const pathOf = ({ slug }) => `/articles/${encodeURIComponent(slug)}`;

  async function titlesAt(path, user = null) {
    const { articles, articlesCount } = await call(user, 'get', path, 200);
    return [articles.map(({ title }) => title), articlesCount];
  }

  before(async function () {
    this.timeout(90_000);
    folder = mkdtempSync(join(tmpdir(), 'conduit-'));
    const url = pathToFileURL(join(folder, 'conduit.db')).href;
    child = fork(new URL('observed.ts', import.meta.url), {
      env: { ...process.env, DATABASE_URL: url },
      execArgv: ['--import', 'tsx'],
    });
    const [port] = await once(child, 'message');
    server = `http://127.0.0.1:${port}`;
    db = drizzle(url);
    document = (await supertest(server).get('/api/openapi.json').expect(200)).body;
    checker = checkerOf(document);
  });

  beforeEach(async () => {
    await db.run(sql`delete from users`);
    [ann, ben] = [await register('ann'), await register('ben')];
  });

  afterEach(statementsRun);

  after(async () => {
    child.disconnect();
    await once(child, 'exit');
    db.$client.close();
    rmSync(folder, { recursive: true });
  });

  describe('users', () => {
    it('registers, logs in, and shows the current user with the token in use', async () => {
      const shown = { username: 'ann', email: 'ann@example.com', bio: '', image: '' };
      expect(ann).to.deep.equal({ ...shown, token: ann.token });

      const { user } = await logIn('Ann@example.com', 'ann-secret', 200);

      expect(user).to.deep.equal({ ...shown, token: user.token });
      expect(await call(user, 'get', '/user', 200)).to.deep.equal({ user });
      expect(await call(ann, 'get', '/user', 200)).to.deep.equal({ user: ann });
    });

    it('stores one token for each registration, and no password or token as it was sent', async () => {
      const tokens = await db.all(sql`select * from tokens`);
      const stored = JSON.stringify([tokens, await db.all(sql`select * from users`)]);

      expect(tokens).to.have.length(2);
      expect(stored).to.include('ann@example.com');
      expect(stored).not.to.include('ann-secret').and.not.include(ann.token);
    });

    it('names each field that is missing, invalid or taken', async () => {
      const refused = async (method, path, user) =>
        (await call(ann, method, path, 422, { user })).map((text) => text.split(':')[0]);
      const taken = { username: 'ben', email: 'BEN@example.com', password: 'x' };
      const all = ['username', 'email', 'password'];

      expect(await refused('post', '/users', {})).to.have.members(all);
      for (const [method, path] of [
        ['post', '/users'],
        ['put', '/user'],
      ]) {
        const invalid = { username: '..', email: 'nowhere', password: '' };
        expect(await refused(method, path, invalid)).to.have.members(all);
        expect(await refused(method, path, taken)).to.have.members(['username', 'email']);
      }
    });

    it('answers a wrong password and an unknown address alike', async () => {
      expect(await logIn('ann@example.com', 'wrong', 422)).to.deep.equal(
        await logIn('nobody@example.com', 'wrong', 422),
      );
    });

    it('changes only the fields that a PUT sends, and only of the current user', async () => {
      await call(ben, 'put', '/user', 200, { user: { bio: 'Sailor', email: ben.email } });
      const { user } = await call(ben, 'put', '/user', 200, { user: { username: 'benny' } });

      expect(user).to.deep.equal({ ...ben, username: 'benny', bio: 'Sailor' });
      expect(await call(ben, 'put', '/user', 200, { user: { bio: '' } })).to.nested.include({
        'user.bio': '',
      });
      expect(await call(ann, 'get', '/user', 200)).to.deep.equal({ user: ann });
      await logIn(ben.email, 'ben-secret', 200);
    });

    it("changes a password, spaces included, and ends the user's other tokens", async () => {
      const elsewhere = (await logIn(ann.email, 'ann-secret', 200)).user;

      const { user } = await call(ann, 'put', '/user', 200, { user: { password: ' new one ' } });

      expect(user).to.deep.equal(ann);
      await call(elsewhere, 'get', '/user', 401);
      await call(ann, 'get', '/user', 200);
      await call(ben, 'get', '/user', 200);
      await logIn(ann.email, 'ann-secret', 422);
      await logIn(ann.email, 'new one', 422);
      await logIn(ann.email, ' new one ', 200);
    });
  });

  describe('profiles', () => {
    it('follows and unfollows one way, any number of times, and shows no email', async () => {
      const profile = { username: 'ben', bio: '', image: '', following: false };
      const followed = { profile: { ...profile, following: true } };

      await call(ann, 'post', '/profiles/ben/follow', 200);
      expect(await call(ann, 'post', '/profiles/ben/follow', 200)).to.deep.equal(followed);
      expect(await call(ann, 'get', '/profiles/ben', 200)).to.deep.equal(followed);
      expect(await call(null, 'get', '/profiles/ben', 200)).to.deep.equal({ profile });
      expect((await call(ben, 'get', '/profiles/ann', 200)).profile.following).to.equal(false);

      await call(ann, 'delete', '/profiles/ben/follow', 200);
      expect(await call(ann, 'delete', '/profiles/ben/follow', 200)).to.deep.equal({ profile });
    });
  });

  describe('articles', () => {
    it("creates one with its tags, and ignores what is the server's to set", async () => {
      const forged = { slug: 'mine', authorId: 0, createdAt: '2000-01-01T00:00:00Z' };
      const article = await publish(ann, { tagList: ['sea', 'moon', 'sea'], ...forged });

      expect(article).to.deep.equal({
        ...DRAFT,
        slug: article.slug,
        createdAt: article.createdAt,
        updatedAt: article.updatedAt,
        tagList: ['moon', 'sea'],
        favorited: false,
        favoritesCount: 0,
        author: { username: 'ann', bio: '', image: '', following: false },
      });
      expect(article.slug).to.match(/^on-tides-/);
      expect(article.createdAt).not.to.match(/^2000/);
      expect(await call(null, 'get', pathOf(article), 200)).to.deep.equal({ article });
    });

    it('gives every title a slug of its own that leads to it', async () => {
      for (const title of ['Same', 'Same', 'feed', '潮汐', 'Приливы', '🌊', '../?#']) {
        const article = await publish(ann, { title });
        expect(await call(null, 'get', pathOf(article), 200)).to.deep.equal({ article });
      }
    });

    it('changes only what a PUT sends, and the slug only with the title', async () => {
      const before = await publish(ann, { tagList: ['sea'] });
      await db.run(sql`update articles set updatedAt = 0`);
      const put = async (article) =>
        (await call(ann, 'put', pathOf(before), 200, { article })).article;

      const edited = await put({ title: DRAFT.title, body: 'Daily.' });
      expect(edited).to.deep.equal({ ...before, body: 'Daily.', updatedAt: edited.updatedAt });
      expect(Date.parse(edited.updatedAt)).to.be.at.least(Date.parse(before.updatedAt));
      expect((await put({ tagList: ['moon'] })).tagList).to.deep.equal(['moon']);
      expect((await put({ title: 'On waves' })).slug).to.match(/^on-waves-/);
    });

    it('refuses missing and blank fields', async () => {
      const article = { title: ' ', body: 'Text', tagList: [''] };

      expect(await call(ann, 'post', '/articles', 422, { article })).to.have.length(3);
      await call(ann, 'put', pathOf(await publish(ann)), 422, { article });
      await call(ann, 'post', '/articles', 422, DRAFT);
    });

    it('lets only its author change or delete one, with all that hangs on it', async () => {
      const path = pathOf(await publish(ann, { tagList: ['sea'] }));
      await call(ben, 'post', `${path}/favorite`, 200);
      await call(ben, 'post', `${path}/comments`, 200, { comment: { body: 'Yes' } });

      await call(ben, 'put', path, 403, { article: { body: 'Mine' } });
      await call(ben, 'delete', path, 403);
      expect(await call(null, 'get', '/tags', 200)).to.deep.equal({ tags: ['sea'] });
      await call(ann, 'delete', path, 204);

      await call(null, 'get', path, 404);
      expect(await call(null, 'get', '/tags', 200)).to.deep.equal({ tags: [] });
      expect(await db.all(sql`select 1 from comments union select 1 from favorites`)).to.deep.equal(
        [],
      );
    });

    it('counts each favourite once', async () => {
      const path = `${pathOf(await publish(ann))}/favorite`;
      const stateAfter = async (user, method) => {
        const { article } = await call(user, method, path, 200);
        return [article.favorited, article.favoritesCount];
      };

      expect(await stateAfter(ben, 'post')).to.deep.equal([true, 1]);
      expect(await stateAfter(ben, 'post')).to.deep.equal([true, 1]);
      expect(await stateAfter(ann, 'post')).to.deep.equal([true, 2]);
      expect(await stateAfter(ben, 'delete')).to.deep.equal([false, 1]);
      expect(await stateAfter(ben, 'delete')).to.deep.equal([false, 1]);
    });
  });

  describe('lists of articles', () => {
    beforeEach(async () => {
      const first = await publish(ann, { title: 'A', tagList: ['sea', 'moon'] });
      await publish(ben, { title: 'B', tagList: ['sea'] });
      await publish(ann, { title: 'C' });
      await call(ben, 'post', `${pathOf(first)}/favorite`, 200);
      await call(ben, 'post', '/profiles/ann/follow', 200);
    });

    it('are newest first, filtered and paged', async () => {
      for (const [query, titles, count] of [
        ['', 'CBA', 3],
        ['tag=sea', 'BA', 2],
        ['author=ann', 'CA', 2],
        ['favorited=ben', 'A', 1],
        ['tag=sea&author=ben', 'B', 1],
        ['author=nobody', '', 0],
        ['limit=1&offset=1', 'B', 3],
        ['offset=3', '', 3],
      ]) {
        expect(await titlesAt(`/articles?${query}`), query).to.deep.equal([[...titles], count]);
      }
    });

    it('have only followed authors in the feed', async () => {
      expect(await titlesAt('/articles/feed', ben)).to.deep.equal([['C', 'A'], 2]);
      expect(await titlesAt('/articles/feed?limit=1&offset=1', ben)).to.deep.equal([['A'], 2]);
      expect(await titlesAt('/articles/feed', ann)).to.deep.equal([[], 0]);
    });

    it('show all of an article but its body', async () => {
      for (const path of ['/articles?tag=moon', '/articles/feed?offset=1']) {
        const [item] = (await call(ben, 'get', path, 200)).articles;
        const { body, ...rest } = (await call(ben, 'get', pathOf(item), 200)).article;

        expect(item).to.deep.equal(rest);
        expect(item).to.deep.include({ tagList: ['moon', 'sea'], favorited: true });
        expect(item.author.following).to.equal(true);
      }
    });

    it('take at most 5 queries beyond authentication for a page of 20', async () => {
      for (let n = 0; n < 20; n++) await publish(n % 2 ? ann : ben, { tagList: [`t${n}`, 'sea'] });
      await statementsRun();

      const { articles } = await call(ben, 'get', '/articles', 200);

      const [token, user, ...others] = await statementsRun();
      expect(articles).to.have.length(20);
      expect(token).to.include('from "tokens"');
      expect(user).to.include('from "users"');
      expect(others.length, others.join('\n')).to.be.within(1, 5);
    });
  });

  describe('comments', () => {
    it("are listed under their article, and are their own author's to delete", async () => {
      const [path, other] = [await publish(ann), await publish(ann)].map(
        (each) => `${pathOf(each)}/comments`,
      );
      const say = async (user, body) =>
        (await call(user, 'post', path, 200, { comment: { body } })).comment;
      const [first, second] = [await say(ben, 'Why?'), await say(ann, 'The moon.')];

      expect(first.author).to.deep.equal({ username: 'ben', bio: '', image: '', following: false });
      expect(await call(null, 'get', path, 200)).to.deep.equal({ comments: [second, first] });
      expect(await call(null, 'get', other, 200)).to.deep.equal({ comments: [] });
      await call(ben, 'post', path, 422, { comment: { body: ' ' } });
      await call(null, 'delete', `${path}/${first.id}`, 401);
      await call(ann, 'delete', `${path}/${first.id}`, 403);
      await call(ben, 'delete', `${other}/${first.id}`, 404);
      await call(ben, 'delete', `${path}/${first.id}`, 204);
      expect(await call(null, 'get', path, 200)).to.deep.equal({ comments: [second] });
    });
  });

  describe('as a whole', () => {
    const writesTo = (article, profile) => [
      ['put', article],
      ['delete', article],
      ['post', `${article}/favorite`],
      ['delete', `${article}/favorite`],
      ['post', `${article}/comments`],
      ['post', `${profile}/follow`],
      ['delete', `${profile}/follow`],
    ];

    it('answers 401 without a valid token', async () => {
      const writes = writesTo(pathOf(await publish(ann)), '/profiles/ann');
      const others = [
        ['get', '/user'],
        ['put', '/user'],
        ['get', '/articles/feed'],
        ['post', '/articles'],
      ];

      for (const [method, path] of [...writes, ...others]) await call(null, method, path, 401);
      await call({ token: 'unknown' }, 'get', '/articles', 401);
    });

    it('answers 404 for an unknown article or profile', async () => {
      const reads = ['/articles/none', '/articles/none/comments', '/profiles/none'];

      for (const path of reads) await call(null, 'get', path, 404);
      for (const [method, path] of writesTo('/articles/none', '/profiles/none')) {
        await call(ann, method, path, 404);
      }
    });

    it("has a valid document of RealWorld's 19 operations", async () => {
      await expectValid(document);
      expect(Object.values(document.paths).flatMap(Object.keys)).to.have.length(19);
    });

    it('describes the relations of an article', async () => {
      const response = await supertest(server).get(`/api${pathOf(await publish(ann))}`);
      const { article } = response.body;

      for (const change of [
        { author: null },
        { tagList: [1] },
        { favorited: 0 },
        { favoritesCount: '1' },
      ]) {
        response.body = { article: { ...article, ...change } };
        expect(() => checker.check(response)).to.throw(Object.keys(change)[0]);
      }
    });
  });
});
