import { expect } from 'chai';
import fc from 'fast-check';
import {
  DefaultRouter,
  JSONRenderer,
  MemorySource,
  ModelViewSet,
  SimpleRouter,
  hyperlink,
  serializer,
} from 'koa-rest-framework';
import { z } from 'zod';
import { appClient, appOf, listen } from '../support/app.js';
import { check } from '../support/property.js';
import { viewOf } from '../support/views.js';
import { pathsIn } from './support.js';

const UNLINKABLE = ['', '.', '..', 'é'.repeat(3000)];
const pathOf = (url) => url && new URL(url).pathname;

const pageOf = (options = {}, slug = z.string()) =>
  serializer(z.object({ id: z.int(), slug, tag: z.string().optional() }), {
    readOnly: ['id'],
    computed: { url: hyperlink('page-detail', { slug: 'slug' }) },
    ...options,
  });

const pagesOf = (rows, statics = {}, fields = {}) =>
  Object.assign(
    class PageViewSet extends ModelViewSet {
      static source = new MemorySource(rows, {
        fields: { id: 'integer', slug: 'string', ...fields },
      });
      static serializer = pageOf();
      static lookupField = 'slug';
      static maxBulkCreate = 10;
    },
    statics,
  );

function serve(Pages, router = new SimpleRouter()) {
  const other = viewOf(() => null).asView();
  router.register('pages', Pages, { basename: 'page' });
  router.all('tag', '/tags/:tag', other).all('file', '/files/*path', other);
  return appClient(router.routes());
}

const refusedPaths = async (sending) => pathsIn((await sending.expect(400)).body);

describe('input that no link can carry', () => {
  const tagged = (route, params) => ({ computed: { link: hyperlink(route, params) } });

  it('is refused in the lookup field, with or without a hyperlink', async () => {
    for (const options of [{}, { computed: {} }]) {
      const Pages = pagesOf([], { serializer: pageOf(options) });
      const client = serve(Pages);
      for (const slug of UNLINKABLE) {
        expect(await refusedPaths(client.post('/pages/').send({ slug }))).to.eql(['slug']);
      }
      expect(await Pages.source.count()).to.equal(0);
    }
  });

  it("is refused in a hyperlink's field, by position in a list", async () => {
    const client = serve(pagesOf([], { serializer: pageOf(tagged('tag', { tag: 'tag' })) }));
    const list = ['a', '..', 'a/..', ''].map((tag, at) => ({ slug: `s${at}`, tag }));
    expect(await refusedPaths(client.post('/pages/').send(list))).to.eql(['1.tag', '3.tag']);
  });

  it('is refused in any segment of a wildcard', async () => {
    const client = serve(pagesOf([], { serializer: pageOf(tagged('file', { path: 'tag' })) }));
    const list = ['a/b', 'a/../b', './a', 'a/...'].map((tag, at) => ({ slug: `s${at}`, tag }));
    expect(await refusedPaths(client.post('/pages/').send(list))).to.eql(['1.tag', '2.tag']);
  });

  it('is refused in a segment of the lookup field only if a wildcard looks it up', async () => {
    const Pages = pagesOf([], { serializer: pageOf({ computed: {} }) });
    await serve(Pages).post('/pages/').send({ slug: 'a/../b' }).expect(201);

    const router = new SimpleRouter().all(
      '/raw/*slug',
      Pages.asView({ handlers: { get: 'retrieve' } }),
    );
    await serve(Pages, router).post('/pages/').send({ slug: 'a/../c' }).expect(400);
  });

  it('is accepted in a field that is mapped to a parameter the route lacks', async () => {
    const client = serve(pagesOf([], { serializer: pageOf(tagged('page-list', { x: 'tag' })) }));
    await client.post('/pages/').send({ slug: 'a', tag: '..' }).expect(201);
  });

  it('is accepted in an update only where it is already stored, at any depth', async () => {
    const Tag = serializer(z.object({ tag: z.string() }), tagged('tag', { tag: 'tag' }));
    const tags = [{ tag: '.' }, { tag: 'a' }];
    const Pages = pagesOf([{ id: 1, slug: 'a', tag: '..', tags }], {
      serializer: pageOf({ ...tagged('tag', { tag: 'tag' }), nested: { tags: [Tag] } }),
    });
    const client = serve(Pages);

    await client
      .put('/pages/a/')
      .send({ slug: 'a', tag: '..', tags: tags.toReversed() })
      .expect(200);

    const changes = { tag: '.', tags: [{ tag: '.' }, { tag: '..' }] };
    expect(await refusedPaths(client.patch('/pages/a/').send(changes))).to.eql([
      'tag',
      'tags.1.tag',
    ]);
    expect(await refusedPaths(client.post('/pages/').send({ slug: 'b', tags }))).to.eql([
      'tags.0.tag',
    ]);
  });
});

describe('the link of a stored row', () => {
  it('is null if no link can carry its key, and the list is served', async () => {
    const slugs = [...UNLINKABLE, '\ud83d', 'a\0', new Date(NaN), {}, Object.create(null)];
    const Page = serializer(z.object({}), { computed: { url: hyperlink('it', { slug: 'slug' }) } });
    const rows = slugs.map((slug) => ({ slug }));
    const view = viewOf((request) => Page.representMany(rows, { request })).asView();
    await appClient(new SimpleRouter().all('it', '/:slug', view).routes())
      .get('/a')
      .expect(
        200,
        slugs.map(() => ({ url: null })),
      );
  });

  it('is null in a 201, which has no Location, if a hook stores such a key', async () => {
    class Pages extends pagesOf([], { maxBulkCreate: undefined }) {
      performCreate(values) {
        return super.performCreate({ ...values, slug: '..' });
      }
    }
    const { body, headers } = await serve(Pages).post('/pages/').send({ slug: 'a' }).expect(201);
    expect([body.url, headers.location]).to.eql([null, undefined]);
  });

  for (const [type, slug, path] of [
    ['datetime', new Date('2030-01-02T03:04:05.678Z'), '2030-01-02T03%3A04%3A05.678Z'],
    ['datetime', new Date('2030-01-02'), '2030-01-02'],
    ['date', new Date('2030-01-02'), '2030-01-02'],
    ['boolean', false, 'false'],
    ['bigint', 2n ** 62n + 1n, '4611686018427387905'],
    ['number', -0.5, '-0.5'],
  ]) {
    it(`finds it by the ${type} ${path}`, async () => {
      const Pages = pagesOf([{ id: 1, slug }], { serializer: pageOf({}, z.any()) }, { slug: type });
      const client = serve(Pages, new DefaultRouter({ trailingSlash: false }));
      const [row] = (await client.get('/pages').expect(200)).body;
      expect(pathOf(row.url)).to.equal(`/pages/${path}`);
      expect((await client.get(pathOf(row.url)).expect(200)).body.id).to.equal(1);
    });
  }

  it("spells bytes as base64, and a driver's class as its own text", async () => {
    const Page = serializer(z.object({}), { computed: { url: hyperlink('it') } });
    const rows = [{ id: Uint8Array.of(255, 254) }, { id: { toString: () => 'a1' } }];
    const view = viewOf((request) => Page.representMany(rows, { request })).asView();
    const { body } = await appClient(new SimpleRouter().all('it', '/:id', view).routes()).get('/a');
    expect(body.map(({ url }) => pathOf(url))).to.eql(['/%2F%2F4%3D/', '/a1/']);
  });

  it("escapes a dot only before a format of the route's own view, and only with no slash", async () => {
    class CSVRenderer extends JSONRenderer {
      format = 'csv';
      mediaType = 'text/csv';
    }
    const rows = ['a.json', 'a.csv', 'a@b.org'].map((slug, id) => ({ id, slug }));
    const linksUnder = async (trailingSlash) => {
      const view = viewOf((request) => pageOf().representMany(rows, { request })).asView();
      const router = new DefaultRouter({ trailingSlash }).all('/other', view);
      const client = serve(pagesOf(rows, { renderers: [JSONRenderer, CSVRenderer] }), router);
      return (await client.get('/other').expect(200)).body.map(({ url }) => pathOf(url).slice(7));
    };
    expect(await linksUnder(false)).to.eql(['a%2Ejson', 'a%2Ecsv', 'a%40b.org']);
    expect(await linksUnder(true)).to.eql(['a.json/', 'a.csv/', 'a%40b.org/']);
  });
});

describe('a row with any text as its key', () => {
  const piece = fc.constantFrom(...'. .. / \\ % %2e ? # json .json stats parts a'.split(' '), ' ');
  const key = fc.oneof(
    fc.array(piece, { maxLength: 3 }).map((pieces) => pieces.join('')),
    fc.string({ unit: 'binary', maxLength: 4 }),
  );
  const examples = ['stats', 'stats.json', 'a.json', '...', '..'].map((text) => [text, text]);

  const withStats = (Base) =>
    class extends Base {
      static actions = { stats: { detail: false } };
      stats() {
        return {};
      }
    };

  for (const Router of [SimpleRouter, DefaultRouter]) {
    for (const trailingSlash of [true, false]) {
      it(`is refused or found by its link: ${Router.name}, trailingSlash ${trailingSlash}`, async () => {
        const links = (url, more = {}) => pageOf({ computed: { url, ...more } });
        const Pages = pagesOf([], {
          serializer: links(hyperlink('page-detail', { slug: 'slug' }), {
            parts: hyperlink('part-list', { pageId: 'slug' }),
          }),
        });
        const serializer = links(hyperlink('part-detail', { slug: 'slug' }));
        const Parts = pagesOf([], { serializer }, { pageId: 'integer' });
        const router = new Router({ trailingSlash });
        router
          .register('pages', withStats(Pages), { basename: 'page' })
          .register('parts', withStats(Parts), { basename: 'part', parentField: 'pageId' });
        const { url, close } = await listen(appOf(router.routes()));

        async function create(list, slug) {
          const headers = { 'Content-Type': 'application/json' };
          const response = await fetch(list, {
            method: 'POST',
            headers,
            body: JSON.stringify({ slug }),
          });
          const row = await response.json();
          const isRefused = /^\.{0,2}$|\0/.test(slug);
          expect(response.status).to.equal(isRefused ? 400 : 201);
          if (isRefused) return void expect(row).to.have.keys('slug');
          expect(await (await fetch(row.url)).json()).to.eql({ ...row, slug });
          return row;
        }
        const property = fc.asyncProperty(key, key, async (outer, inner) => {
          await Promise.all([Pages, Parts].map(({ source }) => source.delete({ where: {} })));
          const page = await create(`${url}/pages/`, outer);
          if (page) await create(page.parts, inner);
        });
        await check(property, 30, examples).finally(close);
      });
    }
  }
});
