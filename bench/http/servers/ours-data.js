// The built package on real databases, through its public entries.

import { drizzle } from 'drizzle-orm/node-postgres';
import Koa from 'koa';
import { z } from 'zod';
import { DrizzleSource, transactional } from '../../../dist/drizzle.js';
import {
  DefaultRouter,
  ModelViewSet,
  PageNumberPagination,
  belongsTo,
  restFramework,
  serializer,
} from '../../../dist/index.js';
import { GENRES, PAGE_SIZE, authors, books, openPool } from '../catalogue.js';
import { importConduit } from '../conduit.js';

export async function catalogue({ url, prepare, isTransactional }) {
  const db = drizzle(openPool(url));
  // Node tracks asynchronous context from the first transaction on.
  if (isTransactional) await transactional(db).transaction(async () => {});
  const sourceOf = (table) => new DrizzleSource(db, table, prepare && { prepare });
  const authorSource = sourceOf(authors);

  const Author = serializer(z.object({ id: z.int(), name: z.string(), country: z.string() }));
  const book = z.object({
    id: z.int(),
    title: z.string().min(1).max(200),
    authorId: z.int(),
    pages: z.int().min(1),
    genre: z.enum(GENRES),
    inStock: z.boolean().default(true),
  });
  class BookViewSet extends ModelViewSet {
    static source = sourceOf(books);
    static serializer = serializer(book, {
      readOnly: ['id'],
      related: { authorId: { source: authorSource } },
      computed: {
        author: belongsTo({ source: authorSource, serializer: Author, foreignKey: 'authorId' }),
      },
    });
    static pagination = new PageNumberPagination({ pageSize: PAGE_SIZE });
  }
  const router = new DefaultRouter();
  router.register('books', BookViewSet);
  return new Koa().use(restFramework()).use(router.routes()).callback();
}

/** The example as it stands. */
export async function conduit({ url }) {
  return (await importConduit('app.ts', url)).app.callback();
}
