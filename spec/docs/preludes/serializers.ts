import { integer, sqliteTable, text } from 'drizzle-orm/sqlite-core';
import { MemorySource, serializer } from 'koa-rest-framework';
import { z } from 'zod';

declare module 'koa-rest-framework' {
  interface UserTypes {
    id: number;
  }
}

export { belongsTo, hasMany, hyperlink } from 'koa-rest-framework';
export { books } from './tables.js';
export const authors = new MemorySource([{ id: 1, name: 'Mary Shelley' }]);
export const tags = new MemorySource([{ id: 1, ownerId: 1 }]);
export const reviews = new MemorySource([{ id: 1, bookId: 1, stars: 5 }]);
export const Author = serializer(z.object({ id: z.int(), name: z.string() }));
export const Review = serializer(z.object({ id: z.int(), stars: z.int() }));

export const users = sqliteTable('users', {
  id: integer().primaryKey(),
  displayName: text().notNull(),
  email: text().notNull(),
  passwordHash: text().notNull(),
  isStaff: integer({ mode: 'boolean' }).notNull().default(false),
});
export declare function hash(password: string): Promise<string>;
