// The two places where the service can keep its books and genres.

import { createClient } from '@libsql/client';
import { drizzle } from 'drizzle-orm/libsql';
import { integer, sqliteTable, text } from 'drizzle-orm/sqlite-core';
import { MemorySource, type DataSource } from 'koa-rest-framework';
import { DrizzleSource } from 'koa-rest-framework/drizzle';
import { BOOKS, GENRES, type Book } from './seed.js';

export interface Genre {
  slug: string;
  label: string;
}

export interface Library {
  books: DataSource<Book>;
  genres: DataSource<Genre>;
  /** Restores the seed data and the id counter. */
  reset(): Promise<void>;
}

const genreRows = GENRES.map((slug) => ({ slug, label: slug[0]!.toUpperCase() + slug.slice(1) }));

export async function memoryLibrary(): Promise<Library> {
  const seeded = () =>
    new MemorySource(BOOKS, {
      unique: ['isbn'],
      defaults: { published: null, access_code: '' },
      fields: { pages: 'integer', published: 'date', genre: { type: 'string', choices: GENRES } },
    });
  return {
    books: seeded(),
    genres: new MemorySource(genreRows, { primaryKey: 'slug' }),
    async reset(this: Library) {
      this.books = seeded();
    },
  };
}

const books = sqliteTable('books', {
  id: integer().primaryKey(),
  title: text().notNull(),
  isbn: text().notNull().unique(),
  pages: integer().notNull(),
  genre: text({ enum: GENRES }).notNull(),
  published: text(),
  in_stock: integer({ mode: 'boolean' }).notNull(),
  owner: text().notNull(),
  access_code: text().notNull().default(''),
});
const genres = sqliteTable('genres', { slug: text().primaryKey(), label: text().notNull() });

export async function sqliteLibrary(): Promise<Library> {
  const client = createClient({ url: ':memory:' });
  await client.executeMultiple(`
    create table books (
      id integer primary key, title text not null, isbn text not null unique,
      pages integer not null, genre text not null, published text, in_stock integer not null,
      owner text not null, access_code text not null default ''
    );
    create table genres (slug text primary key, label text not null);
  `);
  const db = drizzle(client);
  await db.insert(genres).values(genreRows);

  const library = {
    books: new DrizzleSource(db, books, { fields: { published: 'date' } }),
    genres: new DrizzleSource(db, genres),
    async reset() {
      await db.batch([db.delete(books), db.insert(books).values(BOOKS)]);
    },
  };
  await library.reset();
  return library;
}
