// Whether a viewset on SQLite costs more as its table grows, or asks more as its page does.

import assert from 'node:assert/strict';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import type { AddressInfo } from 'node:net';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { createClient } from '@libsql/client';
import { drizzle } from 'drizzle-orm/libsql';
import { integer, sqliteTable, text } from 'drizzle-orm/sqlite-core';
import Koa from 'koa';
import {
  CursorPagination,
  LimitOffsetPagination,
  ReadOnlyModelViewSet,
  SimpleRouter,
  belongsTo,
  hasMany,
} from 'koa-rest-framework';
import { DrizzleSource, modelSerializer } from 'koa-rest-framework/drizzle';

const SIZES = [100_000, 1_000_000];
const MOST_RATIO = 1.5;
const PAGE_SIZES = [1, 10, 100];
/** How far down the list a deep page is. */
const DEPTH = 0.9;

const authors = sqliteTable('authors', { id: integer().primaryKey(), name: text().notNull() });
const books = sqliteTable('books', {
  id: integer().primaryKey(),
  title: text().notNull(),
  authorId: integer().notNull(),
  addedAt: integer({ mode: 'timestamp' }).notNull(),
  rank: integer(),
});
const reviews = sqliteTable('reviews', { id: integer().primaryKey(), bookId: integer().notNull() });

/** Ten books share each time. One in twenty has no rank. Each has an author and a review. */
const seed = (size: number) => `
  create table authors (id integer primary key, name text not null);
  create table books (
    id integer primary key, title text not null, authorId integer not null,
    addedAt integer not null, rank integer
  );
  create table reviews (id integer primary key, bookId integer not null);
  with recursive n(i) as (select 1 union all select i + 1 from n where i < ${size})
    insert into books
    select i, 'Book ' || i, i % 1000 + 1, 1700000000 + i / 10, iif(i % 20, i * 7919 % ${size}, null)
    from n;
  insert into authors select id, 'Author ' || id from books where id <= 1000;
  insert into reviews select id, id from books;
  create index books_by_time on books (addedAt, id);
  create index books_by_rank on books (rank, id);
  create index reviews_by_book on reviews (bookId);
`;

async function startShop(folder: string, size: number) {
  const client = createClient({ url: `file:${join(folder, `${size}.db`)}` });
  await client.executeMultiple(seed(size));
  let queries = 0;
  const db = drizzle(client, { logger: { logQuery: () => void queries++ } });

  const author = belongsTo({
    source: new DrizzleSource(db, authors),
    serializer: modelSerializer(authors, { fields: ['id', 'name'] }),
    foreignKey: 'authorId',
  });
  const bookReviews = hasMany({
    source: new DrizzleSource(db, reviews),
    serializer: modelSerializer(reviews, { fields: ['id'] }),
    foreignKey: 'bookId',
  });

  class Books extends ReadOnlyModelViewSet {
    static override source = new DrizzleSource(db, books);
    static override serializer = modelSerializer(books, {
      fields: ['id', 'title', 'addedAt', 'rank'],
      computed: { author, reviews: bookReviews },
    });
    static override pagination = new CursorPagination({ pageSizeParam: 'size' });
    static override filterFields = { id: ['lte'], rank: ['gte'] };
    static override orderingFields = ['addedAt', 'rank'];
  }
  class CountedBooks extends Books {
    static override pagination = new LimitOffsetPagination();
  }

  const router = new SimpleRouter();
  router.register('books', Books);
  router.register('counted', CountedBooks);
  const server = new Koa().use(router.routes()).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const origin = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;

  return {
    size,
    queries: () => queries,
    async get(path: string) {
      const response = await fetch(new URL(path, origin));
      assert.equal(response.status, 200, path);
      return response.json();
    },
    stop() {
      server.close().closeAllConnections();
      client.close();
    },
  };
}

type Shop = Awaited<ReturnType<typeof startShop>>;

/** A link deep into the whole list. A filter finds the place, and is then left out. */
async function deepLink(shop: Shop, ordering: string, filter: string, bound: number) {
  const link = new URL((await shop.get(`/books/?ordering=${ordering}&${filter}=${bound}`)).next);
  link.searchParams.delete(filter);
  const page = await shop.get(link.href);
  assert.ok(page.results.length === 25 && page.next && page.previous);
  return link.href;
}

const median = (values: number[]) => values.toSorted((a, b) => a - b)[values.length >> 1]!;

/** The median milliseconds of a request at each shop. They take turns, and take turns to lead. */
async function timings(
  shops: Shop[],
  rounds: number,
  pathOf: (shop: Shop, round: number) => string,
) {
  const times = new Map(shops.map((shop) => [shop, [] as number[]]));
  for (let round = -Math.ceil(rounds / 5); round < rounds; round++) {
    for (const shop of round % 2 ? shops : shops.toReversed()) {
      const start = performance.now();
      await shop.get(pathOf(shop, Math.abs(round)));
      if (round >= 0) times.get(shop)!.push(performance.now() - start);
    }
  }
  return [...times.values()].map(median);
}

function report(name: string, figures: string, isMet?: boolean): void {
  if (isMet === false) process.exitCode = 1;
  const verdict = isMet === undefined ? 'for comparison' : isMet ? 'ok' : 'MISS';
  console.log(`${name.padEnd(42)}${figures}  ${verdict}`);
}

function reportTimes(name: string, times: number[], isJudged = true): void {
  const ratio = Math.max(...times) / Math.min(...times);
  const figures = times.map((time) => `${time.toFixed(2)} ms`.padStart(11)).join('');
  report(name, `${figures}   x${ratio.toFixed(2)}`, isJudged ? ratio <= MOST_RATIO : undefined);
}

async function measureTimes(shops: Shop[]): Promise<void> {
  console.log('Median time at rows:'.padEnd(42) + SIZES.map((n) => `${n}`.padStart(11)).join(''));
  for (const [name, ordering, filter, share] of [
    ['Deep cursor page, by a time with ties', '-addedAt', 'id__lte', 1 - DEPTH],
    ['Deep cursor page, by a rank with nulls', 'rank', 'rank__gte', DEPTH],
  ] as const) {
    const links = new Map<Shop, string>();
    for (const shop of shops) {
      links.set(shop, await deepLink(shop, ordering, filter, Math.round(shop.size * share)));
    }
    reportTimes(name, await timings(shops, 301, (shop) => links.get(shop)!));
  }
  const scattered = ({ size }: Shop, round: number) => `/books/${1 + ((round * 104_729) % size)}/`;
  reportTimes('Detail lookup', await timings(shops, 301, scattered));

  const offset = ({ size }: Shop) => `/counted/?ordering=-addedAt&offset=${size * DEPTH}`;
  reportTimes('Deep limit/offset page', await timings(shops, 21, offset), false);
}

async function countQueries(shop: Shop): Promise<void> {
  const counts: number[] = [];
  for (const size of PAGE_SIZES) {
    const before = shop.queries();
    const { results } = await shop.get(`/books/?size=${size}`);
    counts.push(shop.queries() - before);
    assert.equal(results.filter((book) => book.author && book.reviews.length === 1).length, size);
  }
  const isFixed = counts.every((count) => count > 0 && count === counts[0]);
  report(`Queries for pages of ${PAGE_SIZES.join(', ')}`, counts.join(', ').padStart(30), isFixed);
}

const folder = mkdtempSync(join(tmpdir(), 'bench-resources-'));
const shops: Shop[] = [];
try {
  console.log(`Node ${process.version}, ${cpus().length} cores of ${cpus()[0]!.model}\n`);
  for (const size of SIZES) shops.push(await startShop(folder, size));
  await measureTimes(shops);
  await countQueries(shops[0]!);
} finally {
  for (const shop of shops) shop.stop();
  rmSync(folder, { recursive: true, force: true });
}
