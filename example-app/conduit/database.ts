import { execSync } from 'node:child_process';
import { pathToFileURL } from 'node:url';
import { sql } from 'drizzle-orm';
import { drizzle } from 'drizzle-orm/libsql';
import { drizzleSources, transactional } from 'koa-rest-framework/drizzle';
import * as tables from './tables.js';

const file = process.env.DATABASE_URL || 'example-app/conduit.db';
export const db = transactional(drizzle(/^file:/.test(file) ? file : pathToFileURL(file).href));

if ((await db.$count(sql`sqlite_schema`)) === 0) {
  const command = 'npx --no drizzle-kit export --dialect sqlite --schema tables.ts';
  const statements = execSync(command, { cwd: new URL('.', import.meta.url), encoding: 'utf8' });
  await db.$client.executeMultiple(`begin; ${statements} commit;`);
}

export const sources = drizzleSources(db, tables, {
  users: {
    followers: { many: 'users', through: 'follows', foreignKey: 'userId', otherKey: 'followerId' },
  },
  articles: {
    author: { one: 'users' },
    tagList: { many: 'tags', through: 'articleTags', scope: () => ({}) },
    fans: { many: 'users', through: 'favorites' },
  },
  comments: { author: { one: 'users' } },
  tags: { articles: { many: 'articles', through: 'articleTags' } },
});
