// Koa and @koa/router, with the rest written by hand.

import { bodyParser } from '@koa/bodyparser';
import Router from '@koa/router';
import Koa from 'koa';
import { RateLimiterRedis } from 'rate-limiter-flexible';
import { GREETING, VERSIONS, findUser, order, tokenIn } from '../fixtures.js';

const serve = (router) => new Koa().use(router.routes()).callback();

export function plain() {
  return serve(new Router().get('/hello', (ctx) => void (ctx.body = GREETING)));
}

function refuse(ctx, status, detail) {
  ctx.status = status;
  ctx.body = { detail };
}

/** `blocksInMemory` is rate-limiter-flexible's own advice against floods. */
export function guarded({ redis, limits, blocksInMemory }) {
  const limiters = limits.map(({ name, most, seconds }) => {
    const block = blocksInMemory && { inMemoryBlockOnConsumed: most };
    return new RateLimiterRedis({
      storeClient: redis,
      keyPrefix: name,
      points: most,
      duration: seconds,
      ...block,
    });
  });

  const version = (ctx, next) =>
    VERSIONS.includes(ctx.params.version) ? next() : refuse(ctx, 404, 'No such version.');

  async function authenticate(ctx, next) {
    const key = tokenIn(ctx.headers.authorization);
    ctx.state.user = key && (await findUser(key));
    return next();
  }

  const permit = (ctx, next) => (ctx.state.user?.isActive ? next() : refuse(ctx, 401, 'Sign in.'));

  async function throttle(ctx, next) {
    let standing;
    try {
      // With a block in memory, asking in turn spares Redis the second call too.
      if (blocksInMemory) {
        for (const each of limiters) standing = await each.consume(ctx.state.user.id);
      } else {
        [standing] = await Promise.all(limiters.map((each) => each.consume(ctx.state.user.id)));
      }
    } catch (refusal) {
      if (refusal instanceof Error) throw refusal;
      describe(ctx, refusal);
      ctx.set('Retry-After', Math.ceil(refusal.msBeforeNext / 1000));
      return refuse(ctx, 429, 'Too many requests.');
    }
    describe(ctx, standing);
    return next();
  }

  function describe(ctx, { remainingPoints, msBeforeNext }) {
    ctx.set('X-RateLimit-Limit', limits[0].most);
    ctx.set('X-RateLimit-Remaining', remainingPoints);
    ctx.set('X-RateLimit-Reset', Math.ceil(msBeforeNext / 1000));
  }

  const answer = (ctx) =>
    void (ctx.body = order(ctx.params.id, ctx.params.version, ctx.state.user));
  return serve(
    new Router().get('/api/:version/orders/:id', version, authenticate, permit, throttle, answer),
  );
}

/** `prepares` follows Drizzle's advice for speed: each statement is prepared once, by hand. */
export async function resource({ prepares }) {
  const { PAGE_SIZE, bookInput, books, openBooks } = await import('../books.js');
  const { count, sql } = await import('drizzle-orm');
  const db = await openBooks();
  const router = new Router();

  const insertion = (values) => db.insert(books).values(values).returning();
  const slice = (offset) =>
    db.select().from(books).orderBy(books.id).limit(PAGE_SIZE).offset(offset);
  let [insert, select, tally] = [insertion, slice, () => db.$count(books)];
  if (prepares) {
    const fields = Object.keys(bookInput.shape).map((name) => [name, sql.placeholder(name)]);
    const inserting = insertion(Object.fromEntries(fields)).prepare();
    const selecting = slice(sql.placeholder('offset')).prepare();
    const counting = db.select({ rows: count() }).from(books).prepare();
    insert = (values) => inserting.all(values);
    select = (offset) => selecting.all({ offset });
    tally = async () => (await counting.get()).rows;
  }

  router.post('/books', bodyParser(), async (ctx) => {
    const { data, error } = bookInput.safeParse(ctx.request.body);
    if (error) return refuse(ctx, 400, error.issues);
    [ctx.body] = await insert(data);
    ctx.status = 201;
  });

  router.get('/books', async (ctx) => {
    const page = Math.max(1, Number.parseInt(ctx.query.page) || 1);
    const count = await tally();
    const results = await select((page - 1) * PAGE_SIZE);
    const link = (to) => `${ctx.protocol}://${ctx.host}${ctx.path}?page=${to}`;
    const next = page * PAGE_SIZE < count ? link(page + 1) : null;
    ctx.body = { count, next, previous: page > 1 ? link(page - 1) : null, results };
  });
  return serve(router);
}
