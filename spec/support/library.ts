// The related sources that `sourceContract` asks for, on each kind of source that has relations.

import * as mysql from 'drizzle-orm/mysql-core';
import * as pg from 'drizzle-orm/pg-core';
import * as sqlite from 'drizzle-orm/sqlite-core';
import { MemorySource, memorySources } from 'koa-rest-framework';
import { drizzleSources, transactional } from 'koa-rest-framework/drizzle';

/** `Source` may be a subclass of `MemorySource`. */
export function libraryInMemory(relations, Source = MemorySource) {
  const source = (fields, ...unique) => new Source([], { fields, unique });
  const sources = {
    authors: source({ mentorId: 'integer' }),
    books: source({ authorId: 'integer', publishedAt: 'datetime' }),
    reviews: source({ bookId: 'integer', name: 'string', stars: 'integer' }, ['bookId', 'name']),
    replies: source({ bookId: 'integer', name: 'string' }),
    tags: source({}),
    bookTags: source({ bookId: 'integer', tagId: 'integer' }, ['bookId', 'tagId']),
  };
  return memorySources(sources, relations);
}

function tablesOf({ integer, text, primaryKey }, table, id, time) {
  const [name, bookId] = [() => text().notNull(), () => integer().notNull()];
  return {
    authors: table('authors', { id: id(), name: name(), mentorId: integer() }),
    books: table('books', { id: id(), name: name(), authorId: integer(), publishedAt: time }),
    reviews: table('reviews', { bookId: bookId(), name: name(), stars: integer() }, (own) => [
      primaryKey({ columns: [own.bookId, own.name] }),
    ]),
    replies: table('replies', { id: id(), bookId: bookId(), name: name(), text: text() }),
    tags: table('tags', { id: id(), name: name() }),
    bookTags: table('bookTags', { bookId: bookId(), tagId: integer().notNull() }, (own) => [
      primaryKey({ columns: [own.bookId, own.tagId] }),
    ]),
  };
}

const ddl = (id, time) => `
  drop table if exists "bookTags"; drop table if exists tags; drop table if exists replies;
  drop table if exists reviews; drop table if exists books; drop table if exists authors;
  create table authors (id ${id} primary key, name text not null, "mentorId" integer references authors (id));
  create table books (
    id ${id} primary key, name text not null, "authorId" integer references authors (id), "publishedAt" ${time}
  );
  create table reviews (
    "bookId" integer not null references books (id), name text not null, stars integer,
    primary key ("bookId", name)
  );
  create table replies (
    id ${id} primary key, "bookId" integer not null, name text not null, text text,
    foreign key ("bookId", name) references reviews ("bookId", name)
  );
  create table tags (id ${id} primary key, name text not null);
  create table "bookTags" (
    "bookId" integer not null references books (id), "tagId" integer not null references tags (id),
    primary key ("bookId", "tagId")
  );
`;

const DIALECTS = {
  mysql: {
    script: ddl('int auto_increment', 'datetime(3)').replaceAll('name text', 'name varchar(80)'),
    tables: tablesOf(
      { ...mysql, integer: mysql.int },
      mysql.mysqlTable,
      () => mysql.int().autoincrement().primaryKey(),
      mysql.datetime({ fsp: 3 }),
    ),
  },
  sqlite: {
    script: ddl('integer', 'integer'),
    tables: tablesOf(
      sqlite,
      sqlite.sqliteTable,
      () => sqlite.integer().primaryKey(),
      sqlite.integer({ mode: 'timestamp_ms' }),
    ),
  },
  postgresql: {
    script: ddl('serial', 'timestamptz'),
    tables: tablesOf(
      pg,
      pg.pgTable,
      () => pg.serial().primaryKey(),
      pg.timestamp({ withTimezone: true }),
    ),
  },
};

/** In a database of `useSqlite`, `usePostgres` or `useMariaDb`. */
export async function libraryIn(database, relations) {
  const { script, tables } = DIALECTS[database.dialect];
  await database.run(script);
  return drizzleSources(transactional(database.db), tables, relations);
}
