import { expect } from 'chai';
import { MemorySource, ReadOnlyModelViewSet, SimpleRouter, serializer } from 'koa-rest-framework';
import { z } from 'zod';
import { apiOf } from '../support/app.js';
import { documentOf } from './support.js';

describe("a nested route whose parent's parameter has a name of its own", () => {
  it('is described with that name, and the type of the field that finds the parent', async () => {
    class Shelves extends ReadOnlyModelViewSet {
      static source = new MemorySource([{ id: 1 }]);
      static serializer = serializer(z.object({ id: z.int() }));
    }
    class Books extends Shelves {
      static source = new MemorySource([{ id: 1, shelfId: 1 }]);
    }
    const router = new SimpleRouter();
    router
      .register('shelves', Shelves)
      .register('books', Books, { parentField: 'shelfId', parentParam: 'shelf' });

    const { paths } = await documentOf(apiOf({}, router.routes()));

    const [own] = paths['/shelves/{id}/'].get.parameters;
    expect(own.schema.type).not.to.equal('string');
    expect(paths['/shelves/{shelf}/books/'].get.parameters).to.eql([{ ...own, name: 'shelf' }]);
  });
});
