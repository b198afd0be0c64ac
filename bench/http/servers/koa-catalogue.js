// The catalogue by hand on Koa, with Fastify's statements. The gap between the two is Koa's own.

import { bodyParser } from '@koa/bodyparser';
import Router from '@koa/router';
import Koa from 'koa';
import { z } from 'zod';
import { BOOK_INPUT, openPool } from '../catalogue.js';
import { createBook, findBook, findPage, prepareOn } from '../statements.js';

export function catalogue({ url }) {
  const statements = prepareOn(openPool(url));
  const bookInput = z.fromJSONSchema(BOOK_INPUT);
  const router = new Router()
    .get('/books/:id/', async (ctx) => {
      ctx.body = await findBook(statements.book, ctx.params.id);
    })
    .get('/books/', async (ctx) => {
      ctx.body = await findPage(statements, Math.max(1, Number.parseInt(ctx.query.page) || 1), ctx);
    })
    .post('/books/', bodyParser(), async (ctx) => {
      const { data, error } = bookInput.safeParse(ctx.request.body);
      if (error) ctx.throw(400, error.message);
      ctx.body = await createBook(statements, data);
      ctx.status = 201;
    });
  return new Koa().use(router.routes()).callback();
}
