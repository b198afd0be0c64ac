// Each workload: its requests, the answer that they must get, its contenders and its targets.
// The first contender is ours. A peer with several settings is judged by its fastest.

import { NEW_BOOK, PAGE_SIZE } from './books.js';
import { DATA_WORKLOADS } from './data-workloads.js';
import { GREETING, LIMITS, USERS } from './fixtures.js';

const orderRequests = [...USERS.keys()].map((key) => ({
  path: '/api/v1/orders/7',
  headers: { Authorization: `Token ${key}` },
}));

const withAndWithoutPipelining = (peer, server, options, setting = '') => [
  { peer, server, ...options, setting },
  { peer, server, ...options, pipelines: true, setting: `${setting} auto-pipelining`.trim() },
];

const koaAlone = [
  { peer: 'ours', server: 'ours' },
  { peer: 'Koa', server: 'koa' },
];

/** From an app's first transaction on, AsyncLocalStorage follows every promise in the process. */
const afterTransaction = {
  peer: 'ours',
  server: 'ours',
  hasRunTransaction: true,
  setting: 'after a transaction',
};

const byHand = [
  ...koaAlone,
  { peer: 'Koa', server: 'koa', prepares: true, setting: 'prepared statements' },
];

export const WORKLOADS = {
  plain: {
    app: 'plain',
    requests: [{ path: '/hello' }],
    status: 200,
    isRight: (body) => body.answer === GREETING.answer,
    contenders: [...koaAlone, afterTransaction],
    targets: { Koa: 0.95 },
  },
  guarded: {
    app: 'guarded',
    limits: LIMITS.guarded,
    requests: orderRequests,
    status: 200,
    isRight: ({ id, version, owner }) => id === '7' && version === 'v1' && owner === 1,
    contenders: [
      { peer: 'ours', server: 'ours' },
      ...withAndWithoutPipelining('Koa', 'koa'),
      ...withAndWithoutPipelining('Fastify', 'fastify'),
      ...withAndWithoutPipelining('NestJS', 'nest'),
      afterTransaction,
    ],
    targets: { Koa: 1.3, NestJS: 1.7, Fastify: 1.1 },
  },
  flood: {
    app: 'guarded',
    limits: LIMITS.flood,
    requests: orderRequests,
    status: 429,
    isRight: (body) => typeof body.detail === 'string',
    contenders: [
      { peer: 'ours', server: 'ours' },
      ...withAndWithoutPipelining('Koa', 'koa'),
      { peer: 'Koa with its in-memory block', server: 'koa', blocksInMemory: true },
      ...withAndWithoutPipelining('Fastify', 'fastify'),
    ],
    targets: { Koa: 1.2, Fastify: 1 },
  },
  create: {
    app: 'resource',
    requests: [{ method: 'POST', path: '/books/', json: NEW_BOOK }],
    status: 201,
    isRight: ({ id, title, inStock }) => id > 1000 && title === NEW_BOOK.title && inStock,
    contenders: byHand,
    targets: { Koa: 0.9 },
  },
  page: {
    app: 'resource',
    requests: [{ path: '/books/?page=3' }],
    status: 200,
    isRight: ({ count, results }) =>
      count === 1000 && results.length === PAGE_SIZE && results[0].id === 101,
    contenders: byHand,
    targets: { Koa: 0.9 },
  },
  routes: {
    app: 'routes',
    // This viewset is the last to be registered.
    requests: [{ path: '/things-0/7/' }],
    status: 200,
    isRight: (body) => body.answer === GREETING.answer,
    contenders: [
      { peer: 'ours', server: 'ours', count: 500, setting: '500 routes' },
      { peer: 'ours with 5 routes', server: 'ours', count: 5 },
    ],
    targets: { 'ours with 5 routes': 0.9 },
  },
  ...DATA_WORKLOADS,
};
