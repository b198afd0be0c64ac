// Conduit's list of articles by hand, on Fastify and Drizzle, in three prepared statements.

import { and, count, desc, eq, exists, sql } from 'drizzle-orm';
import { drizzle } from 'drizzle-orm/libsql';
import Fastify from 'fastify';
import { digestOf, importConduit } from '../conduit.js';
import { tokenIn } from '../fixtures.js';

const [INTEGER, STRING, BOOLEAN] = ['integer', 'string', 'boolean'].map((type) => ({ type }));
const TIME = { ...STRING, format: 'date-time' };
const objectOf = (properties) => ({ type: 'object', properties });
const ARTICLE = objectOf({
  slug: STRING,
  title: STRING,
  description: STRING,
  createdAt: TIME,
  updatedAt: TIME,
  author: objectOf({ username: STRING, bio: STRING, image: STRING, following: BOOLEAN }),
  tagList: { type: 'array', items: STRING },
  favorited: BOOLEAN,
  favoritesCount: INTEGER,
});

export async function conduit({ url }) {
  const tables = await importConduit('tables.ts', url);
  const { articleTags, articles, favorites, follows, tags, tokens, users } = tables;
  const db = drizzle(url);
  const me = sql.placeholder('me');
  const isIn = (table, ...conditions) =>
    exists(
      db
        .select({ one: sql`1` })
        .from(table)
        .where(and(...conditions)),
    ).mapWith(Boolean);

  const signIn = db
    .select({ user: users, expiresAt: tokens.expiresAt })
    .from(tokens)
    .innerJoin(users, eq(users.id, tokens.userId))
    .where(eq(tokens.digest, sql.placeholder('digest')))
    .prepare();
  const total = db.select({ rows: count() }).from(articles).prepare();
  const { slug, title, description, createdAt, updatedAt } = articles;
  const page = db
    .select({
      ...{ slug, title, description, createdAt, updatedAt },
      author: {
        username: users.username,
        bio: users.bio,
        image: users.image,
        following: isIn(follows, eq(follows.userId, users.id), eq(follows.followerId, me)),
      },
      tagList: sql`(select json_group_array(name) from (
        select ${tags.name} as name from ${articleTags} join ${tags} on ${tags.id} = ${articleTags.tagId}
        where ${articleTags.articleId} = ${articles.id} order by 1))`.mapWith(JSON.parse),
      favorited: isIn(favorites, eq(favorites.articleId, articles.id), eq(favorites.userId, me)),
      favoritesCount: db.$count(favorites, eq(favorites.articleId, articles.id)),
    })
    .from(articles)
    .innerJoin(users, eq(users.id, articles.authorId))
    .orderBy(desc(articles.id))
    .limit(sql.placeholder('limit'))
    .offset(sql.placeholder('offset'))
    .prepare();

  const schema = {
    querystring: objectOf({
      limit: { ...INTEGER, minimum: 1, maximum: 100, default: 20 },
      offset: { ...INTEGER, minimum: 0, default: 0 },
    }),
    response: {
      200: objectOf({ articles: { type: 'array', items: ARTICLE }, articlesCount: INTEGER }),
    },
  };
  const app = Fastify().get('/api/articles', { schema }, async ({ headers, query }, reply) => {
    const token = await signIn.get({ digest: digestOf(tokenIn(headers.authorization) ?? '') });
    if (!token || (token.expiresAt ?? Infinity) < Date.now()) return reply.code(401).send();
    const found = await page.all({ me: token.user.id, ...query });
    return { articles: found, articlesCount: (await total.get()).rows };
  });
  await app.ready();
  return app.routing;
}
