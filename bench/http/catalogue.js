// The tables of the PostgreSQL workloads: books that each show their author.

import { boolean, integer, pgTable, serial, text } from 'drizzle-orm/pg-core';
import pg from 'pg';

export const AUTHORS = 100;
export const BOOKS = 1000;
export const PAGE_SIZE = 20;
export const POOL_SIZE = 10;
export const GENRES = ['fiction', 'history', 'poetry', 'science'];

export const authors = pgTable('authors', {
  id: serial().primaryKey(),
  name: text().notNull(),
  country: text().notNull(),
});

export const books = pgTable('books', {
  id: serial().primaryKey(),
  title: text().notNull(),
  authorId: integer()
    .notNull()
    .references(() => authors.id),
  pages: integer().notNull(),
  genre: text().notNull(),
  inStock: boolean().notNull(),
});

/** A book's input, for the contenders that validate by JSON Schema. */
export const BOOK_INPUT = {
  type: 'object',
  required: ['title', 'authorId', 'pages', 'genre'],
  additionalProperties: false,
  properties: {
    title: { type: 'string', minLength: 1, maxLength: 200 },
    authorId: { type: 'integer' },
    pages: { type: 'integer', minimum: 1 },
    genre: { type: 'string', enum: GENRES },
    inStock: { type: 'boolean' },
  },
};

export const authorOf = (bookId) => (bookId % AUTHORS) + 1;

/** The first and the last contender wait longer between turns than pg keeps an idle connection. */
export const openPool = (url) =>
  new pg.Pool({ connectionString: url, max: POOL_SIZE, idleTimeoutMillis: 0 });

let made = 0;

/** Makes a database on a server, with the tables and their rows. Returns its URL. */
export async function createCatalogue(serverUrl) {
  const url = Object.assign(new URL(serverUrl), { pathname: `catalogue_${process.pid}_${made++}` });
  await execute(serverUrl, `create database ${url.pathname.slice(1)}`);
  await execute(
    url.href,
    `create table authors (id serial primary key, name text not null, country text not null);
     create table books (
       id serial primary key, title text not null, "authorId" integer not null references authors,
       pages integer not null, genre text not null, "inStock" boolean not null
     );
     insert into authors (name, country) select 'Author ' || n, 'NZ' from generate_series(1, ${AUTHORS}) n;
     insert into books (title, "authorId", pages, genre, "inStock")
       select 'Book ' || n, n % ${AUTHORS} + 1, 320, 'fiction', true from generate_series(1, ${BOOKS}) n`,
    'vacuum analyze',
  );
  return url.href;
}

async function execute(url, ...scripts) {
  const client = new pg.Client(url);
  await client.connect();
  try {
    for (const script of scripts) await client.query(script);
  } finally {
    await client.end();
  }
}
