import { expect } from 'chai';
import {
  BaseFilter,
  FieldFilter,
  ModelViewSet,
  ObtainTokenView,
  serializer,
} from 'koa-rest-framework';
import { z } from 'zod';
import { apiClient, appClient } from '../support/app.js';
import { blogClient, useBlog } from '../support/blog.js';
import { orderRoutes } from '../support/orders.js';
import { validating } from './support.js';

describe('names with brackets', () => {
  const Thing = serializer(
    z
      .object({
        title: z.string(),
        tags: z.array(z.string()),
        points: z.array(z.object({ x: z.int() })),
        meta: z.json(),
        'meta[own]': z.array(z.int()),
      })
      .partial(),
  );
  const post = (body, settings = {}) =>
    validating(Thing, settings).post('/').type('form').send(body);

  for (const [sent, values] of [
    ['tags[10]=c&tags[9]=b&tags[0]=a', { tags: ['a', 'b', 'c'] }],
    [`tags[${'9'.repeat(400)}]=b&tags[4294967294]=a`, { tags: ['a', 'b'] }],
    ['points[0]x=1&points[1].x=2', { points: [{ x: 1 }, { x: 2 }] }],
    ['meta[0]=a&meta[1]=b', { meta: ['a', 'b'] }],
    ['meta[2030]=a', { meta: { 2030: 'a' } }],
    ['meta[a.b]=c&meta[constructor][name]=d', { meta: { 'a.b': 'c', constructor: { name: 'd' } } }],
    ['meta[own]=1', { 'meta[own]': [1] }],
    ['meta[own][]=1&meta[own][]=2', { 'meta[own]': [1, 2] }],
    ['title=a&title.x=1&other[=1&__proto__[a]=1', { title: 'a' }],
  ]) {
    it(`are read from ${sent.slice(0, 50)}, in a form and in a query`, async () => {
      await post(sent).expect(200, values);
      await validating(Thing).get(`/?${sent}`).expect(200, values);
    });
  }

  for (const [sent, cause] of [
    ['tags=a&tags[]=b', /"tags":.*more than one way/],
    ['meta[]=a&meta[b]=c', /"meta":.*more than one way/],
    ['title[]=a', /"title":.*expected string/],
    ['tags[a]=b', /"tags":.*expected array/],
    ['points[][x]=1', /"points":.*an index/],
    ['points[0][x]=a', /"points":{"0":{"x":/],
    ['tags[0=a', /not closed/],
    ['meta[__proto__][admin]=1', /__proto__.* not allowed/],
    ['meta{}={', /"meta":.*JSON is not valid/],
    ['title{}="a"', /"title":.*Send an object/],
    ['0[title]=a', /Send an object/],
    [`meta${'[a]'.repeat(50_000)}=1`, /more than 64 levels/],
  ]) {
    it(`are refused with the cause for ${sent.slice(0, 30)}`, () => post(sent).expect(400, cause));
  }

  it('count each level as a value', () =>
    post('meta[a][b][c][d]=1', { limits: { bodyValues: 4 } }).expect(413));

  it('mean nothing in JSON', () =>
    validating(Thing).post('/').send({ 'tags[]': 'a' }).expect(200, {}));

  it('are left to a filter that declares them', async () => {
    class Own extends BaseFilter {
      filterQuery(_request, query) {
        return query;
      }
      getParameters() {
        return [{ name: 'title[own]', description: '', schema: {} }];
      }
    }
    const client = appClient(orderRoutes({ filters: [FieldFilter, Own] }));
    await client.get('/orders/?title[own]=a').expect(200);
    await client.get('/orders/?title[other]=a').expect(400);
  });

  it('reach a credential view, which also names the cause of unlabelled JSON', async () => {
    const verify = (name, password) => (name + password === 'annsecret' ? { id: 1 } : null);
    const view = ObtainTokenView.asView({ verify, issueToken: () => 'key' });
    const send = (body) =>
      apiClient({ envelope: { name: 'user' } }, view)
        .post('/')
        .type('form')
        .send(body);
    await send('user[username]=ann&user[password]=secret').expect(200, { user: { token: 'key' } });
    await send('{"username":"ann","password":"secret"}').expect(400, /application\/json/);
  });

  describe('for relations', () => {
    const blog = useBlog('memory');

    it('link rows by key, and store children', async () => {
      const { articles } = await blog.open();
      const Comment = blog.serializer('comments', { fields: ['id', 'text', 'stars'] });
      const Article = blog.serializer('articles', {
        fields: ['id'],
        relations: {
          likers: { writable: true },
          comments: { as: Comment, writable: true },
        },
      });
      const { body } = await blogClient({ articles: ModelViewSet.of(articles, Article) })
        .patch('/articles/4/')
        .type('form')
        .send('likers[]=1&likers[]=3&comments[0][text]=Good&comments[0][stars]=5')
        .expect(200);
      expect(body.likers).to.eql([1, 3]);
      expect(body.comments.map(({ text, stars }) => [text, stars])).to.eql([['Good', 5]]);
    });
  });
});
