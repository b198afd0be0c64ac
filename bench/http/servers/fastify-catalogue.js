// The catalogue by hand on Fastify, with its compiled schemas.

import { createHash } from 'node:crypto';
import Fastify from 'fastify';
import { BOOK_INPUT, openPool } from '../catalogue.js';
import { createBook, findAuthor, findBook, findPage, prepareOn, refusal } from '../statements.js';

const [INTEGER, STRING] = [{ type: 'integer' }, { type: 'string' }];
const objectOf = (properties) => ({ type: 'object', properties });
const BOOK = objectOf({
  id: INTEGER,
  ...BOOK_INPUT.properties,
  author: objectOf({ id: INTEGER, name: STRING, country: STRING }),
});
const LINK = { type: ['string', 'null'] };
const PAGE = objectOf({
  count: INTEGER,
  next: LINK,
  previous: LINK,
  results: { type: 'array', items: BOOK },
});

const etagOf = (book) =>
  `"${createHash('sha256').update(JSON.stringify(book)).digest('base64url')}"`;

/** If it `isTransactional`, its writes keep the guarantees of an atomic view. */
export async function catalogue({ url, isTransactional }) {
  const pool = openPool(url);
  const pooled = prepareOn(pool);
  const byClient = new WeakMap();
  const app = Fastify();

  async function inTransaction(work) {
    const client = await pool.connect();
    if (!byClient.has(client)) byClient.set(client, prepareOn(client));
    try {
      await client.query('begin; set local lock_timeout = 10000');
      const result = await work(byClient.get(client));
      await client.query('commit');
      return result;
    } catch (error) {
      await client.query('rollback');
      throw error;
    } finally {
      client.release();
    }
  }

  app.get('/books/:id/', { schema: { response: { 200: BOOK } } }, ({ params }) =>
    findBook(pooled.book, params.id),
  );

  const querystring = objectOf({ page: { ...INTEGER, minimum: 1, default: 1 } });
  app.get('/books/', { schema: { querystring, response: { 200: PAGE } } }, (request) =>
    findPage(pooled, request.query.page, request),
  );

  const creation = { body: BOOK_INPUT, response: { 201: BOOK } };
  app.post('/books/', { schema: creation }, ({ body }, reply) => {
    reply.code(201);
    return isTransactional
      ? inTransaction((own) => createBook(own, body))
      : createBook(pooled, body);
  });

  // The row is checked before the body is read, and again under its lock.
  const onRequest = async ({ params }) => void (await findBook(pooled.exists, params.id));
  const schema = { body: { ...BOOK_INPUT, required: [] }, response: { 200: BOOK } };
  app.patch('/books/:id/', { onRequest, schema }, ({ params, body, headers }, reply) =>
    inTransaction(async (statements) => {
      const book = await findBook(statements.lock, params.id);
      if ('if-match' in headers && headers['if-match'] !== etagOf(book)) {
        throw refusal(412, 'The book has changed.');
      }
      const author = 'authorId' in body ? await findAuthor(statements, body.authorId) : book.author;
      const [updated] = await statements.update.execute({ ...book, ...body });
      updated.author = author;
      reply.header('etag', etagOf(updated));
      return updated;
    }),
  );

  await app.ready();
  return app.routing;
}
