import Router from '@koa/router';
import { expect } from 'chai';
import { MemorySource, URLPathVersioning, hyperlink, serializer } from 'koa-rest-framework';
import { z } from 'zod';
import { apiClient } from '../support/app.js';
import { viewOf } from '../support/views.js';
import { serving } from './support.js';

describe('a hyperlink', () => {
  async function linkOf(url, row) {
    const Linked = serializer(z.object({}), { computed: { url } });
    const view = viewOf((request) => Linked.represent(row, { request })).asView();
    const router = new Router()
      .all('shelf', '/:version/shelves/:shelf', view)
      .all('book', '/:version/shelves/:shelf/books/:id', view)
      .all('author', '/:version/authors/:name', view);
    const versioning = new URLPathVersioning({ allowedVersions: ['v1', 'v2'] });
    const client = apiClient({ versioning }, router.routes());
    return (await client.get('/v2/shelves/7').set('Host', 'api.example').expect(200)).body.url;
  }

  it("is absolute, and takes the version and other parameters from the request's path", async () => {
    expect(await linkOf(hyperlink('book'), { id: 3 })).to.equal(
      'http://api.example/v2/shelves/7/books/3',
    );
  });

  it('fills parameters from the named fields, escaped', async () => {
    const url = await linkOf(hyperlink('author', { name: 'by' }), { by: 'a/b?c' });
    expect(url).to.equal('http://api.example/v2/authors/a%2Fb%3Fc');
  });

  it('holds a 64-bit id exactly', async () => {
    expect(await linkOf(hyperlink('book'), { id: 9007199254740993n })).to.match(
      /\/9007199254740993$/,
    );
  });

  it('is null if the row has no value for a parameter', async () => {
    for (const row of [{ by: null }, {}]) {
      expect(await linkOf(hyperlink('author', { name: 'by' }), row)).to.equal(null);
    }
  });

  it("leads to a viewset's own row", async () => {
    const Item = serializer(z.object({ id: z.int() }), {
      computed: { url: hyperlink('item-detail') },
    });
    const client = serving(new MemorySource([{ id: 4 }]), Item);

    const { body } = await client.get('/items/').expect(200);
    const followed = await client.get(new URL(body[0].url).pathname).expect(200);

    expect(followed.body.id).to.equal(4);
  });
});
