// The table and the schema of the resource workloads.

import { createClient } from '@libsql/client';
import { drizzle } from 'drizzle-orm/libsql';
import { integer, sqliteTable, text } from 'drizzle-orm/sqlite-core';
import { z } from 'zod';

export const PAGE_SIZE = 50;
export const NEW_BOOK = {
  title: 'Night Trains',
  author: 'A. Writer',
  pages: 320,
  genre: 'fiction',
};

export const books = sqliteTable('books', {
  id: integer().primaryKey(),
  title: text().notNull(),
  author: text().notNull(),
  pages: integer().notNull(),
  genre: text().notNull(),
  inStock: integer({ mode: 'boolean' }).notNull(),
});

export const bookInput = z.object({
  title: z.string().min(1).max(200),
  author: z.string().min(1).max(100),
  pages: z.int().min(1),
  genre: z.enum(['fiction', 'history', 'poetry', 'science']),
  inStock: z.boolean().default(true),
});

export async function openBooks() {
  const db = drizzle(createClient({ url: ':memory:' }));
  await db.$client.execute(`create table books (
    id integer primary key, title text not null, author text not null, pages integer not null,
    genre text not null, inStock integer not null
  )`);
  await db
    .insert(books)
    .values(Array.from({ length: 1000 }, () => ({ ...NEW_BOOK, inStock: true })));
  return db;
}
