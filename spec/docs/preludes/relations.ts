import { integer, primaryKey, sqliteTable, text } from 'drizzle-orm/sqlite-core';

declare module 'koa-rest-framework' {
  interface UserTypes {
    id: number;
  }
}

const named = (name: string) =>
  sqliteTable(name, { id: integer().primaryKey(), name: text().notNull() });

export const schema = {
  teams: named('teams'),
  users: named('users'),
  tags: named('tags'),
  members: sqliteTable(
    'members',
    { teamId: integer().notNull(), userId: integer().notNull() },
    ({ teamId, userId }) => [primaryKey({ columns: [teamId, userId] })],
  ),
  articles: sqliteTable('articles', {
    id: integer().primaryKey(),
    title: text().notNull(),
    teamId: integer().notNull(),
    authorId: integer().notNull(),
  }),
  comments: sqliteTable('comments', {
    id: integer().primaryKey(),
    articleId: integer().notNull(),
    text: text().notNull(),
  }),
  articleTags: sqliteTable('article_tags', { articleId: integer(), tagId: integer() }),
  likes: sqliteTable('likes', { articleId: integer(), userId: integer() }),
};
