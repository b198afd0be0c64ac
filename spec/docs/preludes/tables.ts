import { integer, sqliteTable, text } from 'drizzle-orm/sqlite-core';

export const books = sqliteTable('books', {
  id: integer().primaryKey(),
  title: text().notNull(),
  isbn: text().notNull(),
  pages: integer(),
  inStock: integer({ mode: 'boolean' }).notNull(),
  ownerId: integer().notNull(),
});

export const notes = sqliteTable('notes', {
  id: integer().primaryKey(),
  text: text().notNull(),
  ownerId: integer().notNull(),
});
