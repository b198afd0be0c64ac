import { expect } from 'chai';
import { BaseAuthentication, FormParser, ModelViewSet, SimpleRouter } from 'koa-rest-framework';
import { z } from 'zod';
import { apiOf, clientOf } from '../support/app.js';
import { ownTeam, useBlog } from '../support/blog.js';
import { renderers } from './pages.js';
import { button, descriptionOf, formOf, navigated, send, shownData, useTabs } from './tab.js';

class AsAnn extends BaseAuthentication {
  authenticate() {
    return { user: { id: 1, teamId: 1 } };
  }
}

const textsOf = (select, which = '') => select.locator(`option${which}`).allTextContents();

describe('the browsable API of relations, in a browser', function () {
  this.timeout(90_000);
  const openTab = useTabs();
  const blog = useBlog('SQLite');

  beforeEach(() =>
    blog.open({
      articles: { tags: { scope: ownTeam }, author: { scope: () => ({ id__lte: 2 }) } },
    }),
  );

  function appOf(options, statics = {}) {
    const Article = blog.serializer('articles', { fields: ['id', 'title'], ...options });
    class Articles extends ModelViewSet.of(blog.sources.articles, Article) {}
    const router = new SimpleRouter();
    router.register('articles', Object.assign(Articles, statics), { basename: 'articles' });
    return apiOf({ renderers, authenticators: [new AsAnn()] }, router.routes());
  }

  async function visit(path, options, statics = {}) {
    const page = await openTab(appOf(options, statics));
    await page.goto(path);
    return {
      page,
      control: (name, method = 'PUT') => formOf(page, method).locator(`[name=${name}]`),
    };
  }

  const everything = () => ({
    relations: {
      team: { writable: true },
      author: {
        as: blog.serializer('users', {
          fields: ['id', 'secret', 'name'],
          access: { secret: { read: () => false, write: () => false } },
        }),
        field: 'id',
        writable: true,
      },
      tags: { field: 'name', writable: true, create: true },
      comments: { as: blog.serializer('comments', { fields: ['id', 'text'] }), writable: true },
    },
  });

  it('offers the rows of a scope, by what their serializer shows, and none without one', async () => {
    const { page, control } = await visit('/articles/1/', everything());

    expect(await textsOf(control('author'))).to.eql(['(none)', 'ann (1)', 'bob (2)']);
    expect(await textsOf(control('tags'))).to.eql(['poetry', 'space']);
    expect(await control('team').inputValue()).to.equal('1');
    expect(await textsOf(control('team'))).to.eql([]);
    expect(await page.content()).not.to.match(/>(music|s1|cy)\b/);
  });

  it('saves picked keys, typed keys and children', async () => {
    const { page, control } = await visit('/articles/1/', everything());

    await control('author').selectOption({ label: 'bob (2)' });
    await control('tags').selectOption({ label: 'poetry' });
    await formOf(page, 'PUT').getByLabel('Other keys for tags').fill('a, b\n<i>');
    await control('comments').fill('[{ "id": 2, "text": "worse" }]');

    expect(await send(page, 'PUT')).to.equal('200 OK');
    expect(await shownData(page)).to.deep.include({
      author: { id: 2, name: 'bob' },
      comments: [{ id: 2, text: 'worse' }],
    });
    expect(await textsOf(control('tags'), ':checked')).to.have.members(['poetry', 'a, b', '<i>']);
  });

  for (const [encoding, statics] of [
    ['JSON', {}],
    ['a form', { parsers: [FormParser] }],
  ]) {
    it(`clears relations, as ${encoding}`, async () => {
      const { page, control } = await visit('/articles/1/', everything(), statics);

      await control('author').selectOption({ label: '(none)' });
      await control('tags').selectOption([]);
      await control('comments').fill('');

      expect(await send(page, 'PUT')).to.equal('200 OK');
      expect(await shownData(page)).to.deep.include({ author: null, tags: [], comments: [] });
    });
  }

  for (const editor of ['Form', 'Raw']) {
    it(`changes nothing by an untouched PUT from the ${editor} editor`, async () => {
      const users = blog.serializer('users', { fields: ['name'] });
      const options = {
        fields: ['id', 'title', 'coverId'],
        schemas: { coverId: z.int().nullable().default(null) },
        access: { coverId: { read: () => false, write: () => true } },
        relations: {
          team: { expand: blog.serializer('teams', { fields: ['id', 'name'] }), writable: true },
          author: { as: users, field: 'id', writable: true },
          tags: { writable: true },
          comments: { as: blog.serializer('comments', { fields: ['text'] }), writable: true },
        },
      };
      const { page } = await visit('/articles/1/?expand=team', options, { expandFields: ['team'] });
      const before = await blog.dump();

      await formOf(page, 'PUT').getByText(editor, { exact: true }).click();

      expect(await send(page, 'PUT')).to.equal('200 OK');
      expect(await blog.dump()).to.eql(before);
    });
  }

  it('caps the choices in one query, keeps current values past the cap, and takes others', async () => {
    const names = Array.from({ length: 120 }, (_, at) => ({ teamId: 1, name: `t${at}` }));
    await blog.sources.tags.createMany(names);
    await blog.sources.articleTags.create({ articleId: 2, tagId: 120 });
    const { statements } = blog.database;
    const start = statements.length;
    const { page, control } = await visit('/articles/2/', {
      relations: { tags: { writable: true } },
    });
    const box = formOf(page, 'PUT').getByLabel('Other keys for tags');

    expect(statements.slice(start).filter((sql) => /from "tags".* limit/.test(sql))).to.have.length(
      1,
    );
    expect(await textsOf(control('tags'))).to.have.length(101);
    await box.fill('3');
    expect(await send(page, 'PUT')).to.equal('400 Bad Request');
    expect(await descriptionOf(control('tags'))).to.match(/^2: /);
    await box.fill('121');
    expect(await send(page, 'PUT')).to.equal('200 OK');
    expect((await shownData(page)).tags).to.eql([1, 120, 121]);
  });

  it('gives a picker to a foreign key that a scope binds', async () => {
    const { teams, covers } = blog.sources;
    const { page, control } = await visit('/articles/', {
      fields: ['title', 'teamId', 'authorId', 'coverId'],
      related: { teamId: { source: teams, scope: () => ({ name: 'blue' }) }, coverId: covers },
    });

    expect(await textsOf(control('teamId', 'POST'))).to.eql(['(not set)', '2']);
    expect(await textsOf(control('authorId', 'POST'))).to.eql(['(none)', '1', '2']);
    expect(await textsOf(control('coverId', 'POST'))).to.eql([]);
    await control('title', 'POST').fill('New');
    await control('teamId', 'POST').selectOption('2');
    expect(await send(page, 'POST')).to.equal('201 Created');
    expect(await shownData(page)).to.include({ teamId: 2, authorId: null });
  });

  it('leaves what the user may not write in a row out of its form and of OPTIONS', async () => {
    const options = {
      fields: ['id', 'title', 'coverId'],
      trim: true,
      access: { coverId: { write: (request, row) => row?.authorId === request.user.id } },
    };
    const { page, control } = await visit('/articles/1/', options);
    const actionsAt = async (path) => (await clientOf(appOf(options)).options(path)).body.actions;

    expect(await control('coverId').count()).to.equal(1);
    await page.goto('/articles/2/');
    expect(await control('coverId').count()).to.equal(0);
    expect((await actionsAt('/articles/1/')).PUT).to.have.keys('title', 'coverId');
    expect((await actionsAt('/articles/2/')).PATCH).to.have.keys('title');
    expect((await actionsAt('/articles/')).POST).to.have.keys('title');
  });

  it('filters, orders, selects and expands from the query form', async () => {
    const author = { expand: blog.serializer('users', { fields: ['name'] }) };
    const { page } = await visit(
      '/articles/',
      { relations: { author } },
      {
        filterFields: { tag: 'tags__name', postedAt: ['year', 'date'], id: ['range'] },
        orderingFields: { writer: 'author__name' },
        sparseFields: true,
        expandFields: ['author'],
      },
    );
    const query = (name) => page.locator(`.query [name=${name}]`);

    await page.getByText('Filters', { exact: true }).click();
    await query('tag').fill('space');
    await query('postedAt__year').fill('2030');
    await query('postedAt__date').fill('2030-01-01');
    await query('id__range').fill('1,3');
    await query('ordering').selectOption('-writer');
    await query('fields').selectOption(['id', 'author']);
    await query('expand').selectOption('author');
    await navigated(page, () => button(page, 'Apply filters').click());

    expect(await shownData(page)).to.eql([{ id: 2, author: { name: 'bob' } }]);
    expect(await textsOf(query('fields'), ':checked')).to.eql(['id', 'author']);
    expect(await query('id__range').getAttribute('placeholder')).to.equal('From,to');
  });

  it('offers no update of a record that ?fields= shows a part of', async () => {
    const { page } = await visit('/articles/1/?fields=id', {}, { sparseFields: true });

    expect(await page.locator('details[data-method]').count()).to.equal(0);
    await navigated(page, () => page.getByRole('link', { name: 'Show every field' }).click());
    expect(await formOf(page, 'PUT').locator('[name=title]').inputValue()).to.equal('Night sky');
  });
});
