import Router from '@koa/router';
import { expect } from 'chai';
import {
  ImproperlyConfigured,
  MemorySource,
  ModelViewSet,
  NamespaceVersioning,
  SimpleRouter,
  belongsTo,
  hasMany,
  hyperlink,
  serializer,
} from 'koa-rest-framework';
import { z } from 'zod';
import { apiClient, appClient } from '../support/app.js';
import { viewOf } from '../support/views.js';

const linked = (url, more = {}) => serializer(z.object({}), { computed: { url, ...more } });
const pathOf = (url) => url && new URL(url).pathname;

const shops = new MemorySource([{ id: 1 }, { id: 2 }]);
const books = new MemorySource([
  { id: 1, shopId: 1, slug: 'dune', sequelId: 2 },
  { id: 2, shopId: 1, slug: 'emma', sequelId: null },
  { id: 3, shopId: 2, slug: 'kim', sequelId: null },
]);
const reviews = new MemorySource([
  { id: 11, bookId: 1, quotedId: 21 },
  { id: 12, bookId: 1, quotedId: 11 },
  { id: 13, bookId: 1, quotedId: 31 },
  { id: 21, bookId: 2, quotedId: null },
  { id: 31, bookId: 3, quotedId: null },
]);

const viewSet = (source, statics = {}) =>
  Object.assign(class extends ModelViewSet {}, { source, serializer: linked(() => null) }, statics);

const quoting = (url = hyperlink('review-detail')) =>
  linked(url, {
    quoted: belongsTo({ source: reviews, serializer: linked(url), foreignKey: 'quotedId' }),
  });

/** Books with their reviews, on a router or under a registration. */
function nest(parent, { book = {}, review = {}, parentField = undefined } = {}) {
  parent
    .register('books', viewSet(books, book), {
      basename: 'book',
      ...(parentField && { parentField }),
    })
    .register('reviews', viewSet(reviews, { serializer: quoting(), ...review }), {
      basename: 'review',
      parentField: 'bookId',
    });
}

function serve(options = {}, routerOptions = {}, settings = {}) {
  const router = new SimpleRouter(routerOptions);
  nest(router, options);
  router.all('author', '/authors/:id', viewOf(() => null).asView());
  return apiClient(settings, router.routes());
}

function serveShops(options = {}) {
  const router = new SimpleRouter();
  const shop = router.register('shops', viewSet(shops), { basename: 'shop' });
  nest(shop, { ...options, parentField: 'shopId' });
  return appClient(router.routes());
}

async function linksAt(client, path) {
  const { body } = await client.get(path).expect(200);
  return [body.url, body.quoted.url].map(pathOf);
}

async function expectUnknown(client, path, parameter) {
  await client.get(path).expect(500);
  expect(client.errors.at(-1)).to.be.instanceOf(ImproperlyConfigured);
  expect(client.errors.at(-1).message).to.include(`{ ${parameter}: 'field' }`);
}

async function expectNoLink(client, path) {
  const { body } = await client.get(path).expect(200);
  expect(body.quoted).to.have.property('url', null);
}

describe('the parent in a hyperlink', () => {
  it("is each row's own, and not the request's", async () => {
    expect(await linksAt(serve(), '/books/1/reviews/11/')).to.eql([
      '/books/1/reviews/11/',
      '/books/2/reviews/21/',
    ]);
  });

  it('is found for a route in the namespace of the version', async () => {
    const client = serve({}, { namespace: 'v1' }, { versioning: new NamespaceVersioning() });
    expect((await linksAt(client, '/books/1/reviews/11/'))[1]).to.equal('/books/2/reviews/21/');
  });

  it("has the request's ancestors if it is the request's parent, and else is null", async () => {
    const client = serveShops();
    expect(await linksAt(client, '/shops/1/books/1/reviews/12/')).to.eql([
      '/shops/1/books/1/reviews/12/',
      '/shops/1/books/1/reviews/11/',
    ]);
    await expectNoLink(client, '/shops/1/books/1/reviews/13/');
  });

  it("is the request's lookup value for a related row of the same parent", async () => {
    const client = serve({ book: { lookupField: 'slug' } });
    expect(await linksAt(client, '/books/dune/reviews/12/')).to.eql([
      '/books/dune/reviews/12/',
      '/books/dune/reviews/11/',
    ]);
  });
});

describe('a prefix in a hyperlink', () => {
  it("is the request's, even if the row has a field of that name", async () => {
    const client = serve({}, { prefix: '/api/:slug' });
    const sequel = belongsTo({
      source: books,
      serializer: linked(hyperlink('book-detail')),
      foreignKey: 'sequelId',
    });
    const book = { serializer: linked(hyperlink('book-detail'), { quoted: sequel }) };
    expect(await linksAt(serve({ book }, { prefix: '/api/:slug' }), '/api/en/books/1/')).to.eql([
      '/api/en/books/1/',
      '/api/en/books/2/',
    ]);
    expect((await linksAt(client, '/api/en/books/1/reviews/11/'))[1]).to.equal(
      '/api/en/books/2/reviews/21/',
    );
  });
});

describe("the request's own id in a hyperlink that does not map it", () => {
  it('is not used for a route of other rows', async () => {
    const book = { serializer: linked(hyperlink('author', { slug: 'slug' })) };
    await expectUnknown(serve({ book }), '/books/1/', 'id');
  });

  it('is not used for another row of the same route', async () => {
    const Book = linked(hyperlink('book', {}));
    const view = viewOf((request) => Book.represent({ id: 2 }, { request })).asView();
    const router = new Router().all('book', '/books/:id', view).all('/books/:id/sequel', view);
    await expectUnknown(appClient(router.routes()), '/books/1/sequel', 'id');
  });

  it('is used for the rows that the view lists under it', async () => {
    const Review = linked(hyperlink('review', { n: 'id' }));
    const view = viewOf((request) => Review.represent({ id: 11 }, { request })).asView();
    const router = new Router()
      .all('/books/:id/reviews', view)
      .all('review', '/books/:id/reviews/:n', view);
    const { body } = await appClient(router.routes()).get('/books/1/reviews').expect(200);
    expect(pathOf(body.url)).to.equal('/books/1/reviews/11');
  });

  it("follows an update of the view's own row", async () => {
    const Book = serializer(z.object({ slug: z.string() }), {
      computed: { url: hyperlink('book-detail') },
    });
    const source = new MemorySource([{ id: 1, slug: 'a' }]);
    const router = new SimpleRouter();
    router.register('books', viewSet(source, { serializer: Book, lookupField: 'slug' }), {
      basename: 'book',
    });
    const { body } = await appClient(router.routes())
      .patch('/books/a/')
      .send({ slug: 'b' })
      .expect(200);
    expect(pathOf(body.url)).to.equal('/books/b/');
  });
});

describe('the hyperlink of a related row', () => {
  const sequelOf = (url) =>
    belongsTo({ source: books, serializer: linked(url), foreignKey: 'sequelId' });

  it("never has the request's id, through belongsTo, hasMany or nested", async () => {
    const url = hyperlink('book-detail', {});
    const children = hasMany({ source: reviews, serializer: linked(url), foreignKey: 'bookId' });
    const source = new MemorySource([{ id: 1, inner: {} }]);
    for (const book of [
      { serializer: linked(sequelOf(url)) },
      { serializer: linked(children) },
      { source, serializer: serializer(z.object({}), { nested: { inner: linked(url) } }) },
    ]) {
      await expectUnknown(serve({ book }), '/books/1/', 'id');
    }
  });

  it("never has the lookup value of the request's parent if it has another", async () => {
    await expectNoLink(serve({ book: { lookupField: 'slug' } }), '/books/dune/reviews/11/');
  });

  it("never has the request's ancestor if it belongs to another parent", async () => {
    const review = {
      serializer: quoting(hyperlink('review-detail', { bookId: 'bookId', id: 'id' })),
    };
    await expectNoLink(serveShops({ review }), '/shops/1/books/1/reviews/13/');
  });

  it("has the request's ancestor if it is a child of the view's own row", async () => {
    const serializer = linked(hyperlink('review-detail'));
    const book = {
      serializer: linked(hasMany({ source: reviews, serializer, foreignKey: 'bookId' })),
    };
    const { body } = await serveShops({ book }).get('/shops/2/books/').expect(200);
    expect(pathOf(body[0].url[0].url)).to.equal('/shops/2/books/3/reviews/31/');
  });

  it('has its own parent in a path that was written by hand', async () => {
    const row = { id: 11, bookId: 1, quotedId: 21 };
    const view = viewOf((request) => quoting().represent(row, { request })).asView();
    const router = new Router().all('review-detail', '/books/:bookId/reviews/:id', view);
    expect(await linksAt(appClient(router.routes()), '/books/1/reviews/11')).to.eql([
      '/books/1/reviews/11',
      '/books/2/reviews/21',
    ]);
  });
});
