// The workloads on real databases. `database` makes one for a contender, and returns its URL.

import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { isDeepStrictEqual } from 'node:util';
import { postgresUrl } from '../../spec/support/postgres.ts';
import { AUTHORS, BOOKS, PAGE_SIZE, authorOf, createCatalogue } from './catalogue.js';
import { ARTICLES, READERS, keyOf, seedConduit } from './conduit.js';

const upTo = (count) => Array.from({ length: count }, (_, at) => at + 1);
const draft = (authorId) => ({ title: 'Night Trains', authorId, pages: 320, genre: 'fiction' });

/** Whether a body is exactly this book with its author. */
function isBook(body, book) {
  const author = { id: book.authorId, name: `Author ${book.authorId}`, country: 'NZ' };
  return isDeepStrictEqual(body, { ...book, inStock: true, author });
}

const stored = (id) => ({ ...draft(authorOf(id)), id, title: `Book ${id}` });

const OURS = { peer: 'ours', server: 'ours-data' };
const FASTIFY = { peer: 'Fastify', server: 'fastify-catalogue' };

const onPostgres = (options = {}, feathers = {}) => ({
  app: 'catalogue',
  database: async () => createCatalogue(await postgresUrl()),
  contenders: [
    { ...OURS, ...options, prepare: true, setting: 'prepare' },
    { ...OURS, ...options },
    { ...FASTIFY, ...options },
    ...(options.isTransactional
      ? []
      : [
          { peer: 'Koa', server: 'koa-catalogue' },
          { peer: 'Feathers', server: '../../feathers/catalogue', ...feathers },
          {
            peer: 'Feathers',
            server: '../../feathers/catalogue',
            ...feathers,
            joins: true,
            setting: 'join',
          },
        ]),
  ],
});

const PAGES = upTo(BOOKS / PAGE_SIZE);

const posting = {
  requests: upTo(AUTHORS).map((id) => ({ method: 'POST', path: '/books/', json: draft(id) })),
  status: 201,
  isRight: (body) => body.id > BOOKS && isBook(body, { ...draft(1), id: body.id }),
};

const oneBook = onPostgres();

export const DATA_WORKLOADS = {
  book: {
    ...oneBook,
    contenders: [
      ...oneBook.contenders,
      { ...OURS, prepare: true, isTransactional: true, setting: 'prepare, transactional' },
    ],
    requests: upTo(BOOKS).map((id) => ({ path: `/books/${id}/` })),
    status: 200,
    isRight: (body) => isBook(body, stored(1)),
    targets: { Fastify: 0.8, Feathers: 1.5 },
  },
  books: {
    ...onPostgres(
      {},
      { requests: PAGES.map((page) => ({ path: `/books/?$skip=${(page - 1) * PAGE_SIZE}` })) },
    ),
    requests: PAGES.map((page) => ({ path: `/books/?page=${page}` })),
    status: 200,
    isRight: ({ total, data, count = total, results = data }) =>
      count === BOOKS && upTo(PAGE_SIZE).every((id) => isBook(results[id - 1], stored(id))),
    targets: { Fastify: 0.8, Feathers: 1.5 },
  },
  post: { ...onPostgres(), ...posting, targets: { Fastify: 0.7, Feathers: 1.5 } },
  'atomic-post': {
    ...onPostgres({ isTransactional: true }),
    ...posting,
    targets: { Fastify: 0.8 },
  },
  'atomic-patch': {
    ...onPostgres({ isTransactional: true }),
    requests: upTo(BOOKS).map((id) => ({
      method: 'PATCH',
      path: `/books/${id}/`,
      json: { pages: id },
    })),
    status: 200,
    isRight: (body) => isBook(body, { ...stored(1), pages: 1 }),
    targets: { Fastify: 0.8 },
  },
  articles: {
    app: 'conduit',
    async database() {
      const folder = mkdtempSync(join(tmpdir(), 'conduit-'));
      process.once('exit', () => rmSync(folder, { recursive: true }));
      const url = pathToFileURL(join(folder, 'conduit.db')).href;
      await seedConduit(url);
      return url;
    },
    requests: upTo(READERS).map((id) => ({
      path: `/api/articles?offset=${((id - 1) % 5) * 20}`,
      headers: { Authorization: `Token ${keyOf(id)}` },
    })),
    status: 200,
    isRight: ({ articles, articlesCount }) =>
      articlesCount === ARTICLES &&
      articles.length === 20 &&
      isDeepStrictEqual(articles[19], {
        slug: 'article-981',
        title: 'Article 981',
        description: 'About it.',
        createdAt: '2023-11-14T22:13:20.000Z',
        updatedAt: '2023-11-14T22:13:20.000Z',
        author: { username: 'user82', bio: 'Writes.', image: '', following: true },
        tagList: ['tag13', 'tag29', 'tag6'],
        favorited: true,
        favoritesCount: 5,
      }),
    contenders: [OURS, { peer: 'Fastify', server: 'fastify-conduit' }],
    targets: { Fastify: 0.8 },
  },
};
