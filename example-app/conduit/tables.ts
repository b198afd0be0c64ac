import { index, integer, primaryKey, sqliteTable, text } from 'drizzle-orm/sqlite-core';
import type { AnySQLiteColumn } from 'drizzle-orm/sqlite-core';

const id = () => integer().primaryKey({ autoIncrement: true });
const time = () => integer({ mode: 'timestamp_ms' });
const now = () => new Date();
const timestamps = {
  createdAt: time().notNull().$default(now),
  updatedAt: time().notNull().$onUpdate(now),
};
const belongsTo = (table: { id: AnySQLiteColumn }) =>
  integer()
    .notNull()
    .references(() => table.id, { onDelete: 'cascade' });

/** A link table has each pair once, and is indexed from both ends. */
const linking = (name: string, from: AnySQLiteColumn, to: AnySQLiteColumn) => [
  primaryKey({ columns: [from, to] }),
  index(name).on(to, from),
];

export const users = sqliteTable('users', {
  id: id(),
  username: text().notNull().unique(),
  email: text().notNull().unique(),
  passwordHash: text().notNull(),
  bio: text().notNull().default(''),
  image: text().notNull().default(''),
});

export const tokens = sqliteTable('tokens', {
  digest: text().primaryKey(),
  userId: belongsTo(users),
  name: text().notNull(),
  createdAt: time().notNull(),
  expiresAt: time(),
});

export const articles = sqliteTable(
  'articles',
  {
    id: id(),
    authorId: belongsTo(users),
    slug: text().notNull().unique(),
    title: text({ length: 200 }).notNull(),
    description: text().notNull(),
    body: text().notNull(),
    ...timestamps,
  },
  (table) => [index('articles_by_author').on(table.authorId)],
);

export const comments = sqliteTable(
  'comments',
  {
    id: id(),
    articleId: belongsTo(articles),
    authorId: belongsTo(users),
    body: text().notNull(),
    ...timestamps,
  },
  (table) => [index('comments_by_article').on(table.articleId)],
);

export const tags = sqliteTable('tags', { id: id(), name: text().notNull().unique() });

export const articleTags = sqliteTable(
  'article_tags',
  { articleId: belongsTo(articles), tagId: belongsTo(tags) },
  (table) => linking('articles_by_tag', table.articleId, table.tagId),
);

export const favorites = sqliteTable(
  'favorites',
  { articleId: belongsTo(articles), userId: belongsTo(users) },
  (table) => linking('favorites_by_user', table.articleId, table.userId),
);

export const follows = sqliteTable(
  'follows',
  { userId: belongsTo(users), followerId: belongsTo(users) },
  (table) => linking('follows_by_follower', table.userId, table.followerId),
);
