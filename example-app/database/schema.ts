// After a change here, `npm run example:migration` writes the migration that makes it.

import { index, integer, sqliteTable, text, unique } from 'drizzle-orm/sqlite-core';

const now = (): Date => new Date();

export const users = sqliteTable('users', {
  id: integer().primaryKey({ autoIncrement: true }),
  username: text().notNull().unique(),
  passwordHash: text().notNull(),
  isVip: integer({ mode: 'boolean' }).notNull().default(false),
  isStaff: integer({ mode: 'boolean' }).notNull().default(false),
});

export const tokens = sqliteTable(
  'tokens',
  {
    digest: text().primaryKey(),
    userId: integer()
      .notNull()
      .references(() => users.id, { onDelete: 'cascade' }),
    name: text().notNull(),
    createdAt: integer({ mode: 'timestamp_ms' }).notNull().$defaultFn(now),
    expiresAt: integer({ mode: 'timestamp_ms' }),
  },
  (table) => [index('tokens_by_user').on(table.userId)],
);

export const sessions = sqliteTable('sessions', {
  id: text().primaryKey(),
  data: text({ mode: 'json' }).notNull(),
  expiresAt: integer({ mode: 'timestamp_ms' }).notNull(),
});

export const books = sqliteTable('books', {
  id: integer().primaryKey({ autoIncrement: true }),
  title: text({ length: 200 }).notNull(),
  author: text({ length: 100 }).notNull(),
  isbn: text().unique(),
  genre: text({ enum: ['fiction', 'history', 'poetry', 'science'] })
    .notNull()
    .default('fiction'),
  priceCents: integer().notNull().default(0),
  inStock: integer({ mode: 'boolean' }).notNull().default(true),
  ownerId: integer()
    .notNull()
    .references(() => users.id),
  createdAt: integer({ mode: 'timestamp_ms' }).notNull().$defaultFn(now),
});

export const reviews = sqliteTable(
  'reviews',
  {
    id: integer().primaryKey({ autoIncrement: true }),
    bookId: integer()
      .notNull()
      .references(() => books.id, { onDelete: 'cascade' }),
    ownerId: integer()
      .notNull()
      .references(() => users.id, { onDelete: 'cascade' }),
    stars: integer().notNull(),
    comment: text({ length: 2000 }).notNull().default(''),
    createdAt: integer({ mode: 'timestamp_ms' }).notNull().$defaultFn(now),
  },
  (table) => [unique('one_review_each').on(table.bookId, table.ownerId)],
);

export const orders = sqliteTable(
  'orders',
  {
    id: integer().primaryKey({ autoIncrement: true }),
    userId: integer()
      .notNull()
      .references(() => users.id),
    bookId: integer()
      .notNull()
      .references(() => books.id),
    quantity: integer().notNull(),
    createdAt: integer({ mode: 'timestamp_ms' }).notNull().$defaultFn(now),
  },
  (table) => [index('orders_by_user').on(table.userId)],
);

export type Book = typeof books.$inferSelect;
export type Review = typeof reviews.$inferSelect;
export type Order = typeof orders.$inferSelect;
