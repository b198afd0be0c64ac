// The related sources that `sourceContract` asks for, on each kind of source that has relations.

import * as mysql from 'drizzle-orm/mysql-core';
import * as pg from 'drizzle-orm/pg-core';
import * as sqlite from 'drizzle-orm/sqlite-core';
import { MemorySource, memorySources } from 'koa-rest-framework';
import { drizzleSources, transactional } from 'koa-rest-framework/drizzle';
import * as orm from 'koa-rest-framework/sequelize';
import { DataTypes } from 'sequelize';
import { newJoin } from '../../lib/data/relate.js';
import { sourceOf } from '../../lib/data/sequelize/source.js';
import { associate, defineModels, required, serial } from './sequelize.js';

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

function libraryOfModels(sequelize, { reviews: { replies, ...reviews }, authors, books }) {
  const { INTEGER, TEXT, DATE } = DataTypes;
  const key = (type) => required(type, { primaryKey: true });
  const named = () => ({ id: serial(), name: required(TEXT) });
  const models = defineModels(sequelize, {
    authors: { ...named(), mentorId: INTEGER },
    books: { ...named(), authorId: INTEGER, publishedAt: DATE(3) },
    reviews: { bookId: key(INTEGER), name: key(TEXT), stars: INTEGER },
    replies: { ...named(), bookId: required(INTEGER), text: TEXT },
    tags: named(),
    bookTags: { bookId: key(INTEGER), tagId: key(INTEGER) },
  });
  associate(models, { authors, books, reviews });
  const sources = Object.fromEntries(
    Object.entries(models).map(([name, model]) => [name, sourceOf(model)]),
  );

  // No association has a composite key, so the contract's two such relations are joined by hand.
  const reference = { fields: replies.foreignKey, references: replies.references };
  const join = (from, name, source, many) =>
    from.$relations.set(name, {
      label: name,
      many,
      source,
      joins: [newJoin(source, reference, !many)],
    });
  join(sources.reviews, 'replies', sources.replies, true);
  join(sources.replies, 'review', sources.reviews, false);
  return sources;
}

/** In a database of `useSqlite`, `usePostgres`, `useMariaDb` or `useSequelize`. */
export async function libraryIn(database, relations) {
  const { script, tables } = DIALECTS[database.dialect];
  await database.run(script);
  if (database.sequelize) return libraryOfModels(orm.transactional(database.sequelize), relations);
  return drizzleSources(transactional(database.db), tables, relations);
}
