// The same few tables in each source.

import { getTableName } from 'drizzle-orm';
import * as my from 'drizzle-orm/mysql-core';
import * as pg from 'drizzle-orm/pg-core';
import * as lite from 'drizzle-orm/sqlite-core';
import { MemorySource, ModelViewSet, serializer } from 'koa-rest-framework';
import { DrizzleSource } from 'koa-rest-framework/drizzle';
import { z } from 'zod';
import { apiOf, clientOf } from './app.js';
import { useMariaDb, usePostgres, useSqlite } from './databases.js';
import { viewSetRoutes } from './routes.js';

/** For each: the options of a MemorySource, and each dialect's table with its columns in SQL. */
const TABLES = {
  people: {
    memory: {
      unique: ['email'],
      defaults: { score: null, seenAt: null },
      fields: { score: 'integer', active: 'boolean', seenAt: 'datetime' },
    },
    sqlite: [
      lite.sqliteTable('people', {
        id: lite.integer().primaryKey(),
        email: lite.text().notNull().unique(),
        name: lite.text().notNull(),
        score: lite.integer(),
        active: lite.integer({ mode: 'boolean' }).notNull(),
        seenAt: lite.integer('seen_at', { mode: 'timestamp_ms' }),
      }),
      `id integer primary key, email text not null unique, name text not null, score integer,
       active integer not null, seen_at integer`,
    ],
    postgresql: [
      pg.pgTable('people', {
        id: pg.serial().primaryKey(),
        email: pg.text().notNull().unique(),
        name: pg.text().notNull(),
        score: pg.integer(),
        active: pg.boolean().notNull(),
        seenAt: pg.timestamp('seen_at', { withTimezone: true }),
      }),
      `id serial primary key, email text not null unique, name text collate "C" not null,
       score integer, active boolean not null, seen_at timestamptz`,
    ],
    mysql: [
      my.mysqlTable('people', {
        id: my.int().autoincrement().primaryKey(),
        email: my.varchar({ length: 255 }).notNull().unique(),
        name: my.text().notNull(),
        score: my.int(),
        active: my.boolean().notNull(),
        seenAt: my.datetime('seen_at', { fsp: 6 }),
      }),
      `id int auto_increment primary key, email varchar(255) not null unique, name text not null,
       score int, active boolean not null, seen_at datetime(6)`,
    ],
  },
  // `at` is written as ISO text, to the microsecond.
  events: {
    memory: { fields: { date: 'date', at: 'datetime' } },
    sqlite: [
      lite.sqliteTable('events', {
        id: lite.integer().primaryKey(),
        date: lite.text(),
        at: lite.text(),
      }),
      'id integer primary key, date text, at text',
    ],
    postgresql: [
      pg.pgTable('events', {
        id: pg.serial().primaryKey(),
        date: pg.date(),
        at: pg.timestamp({ withTimezone: true, mode: 'string' }),
      }),
      'id serial primary key, date date, at timestamptz',
    ],
    mysql: [
      my.mysqlTable('events', {
        id: my.serial().primaryKey(),
        date: my.date({ mode: 'string' }),
        at: my.datetime({ mode: 'string', fsp: 6 }),
      }),
      'id serial primary key, date date, at datetime(6)',
    ],
  },
  ledgers: {
    memory: { fields: { id: 'bigint' } },
    sqlite: [
      lite.sqliteTable('ledgers', { id: lite.blob({ mode: 'bigint' }).primaryKey() }),
      'id blob primary key',
    ],
    postgresql: [
      pg.pgTable('ledgers', { id: pg.bigint({ mode: 'bigint' }).primaryKey() }),
      'id bigint primary key',
    ],
    mysql: [
      my.mysqlTable('ledgers', { id: my.bigint({ mode: 'bigint' }).primaryKey() }),
      'id bigint primary key',
    ],
  },
  tokens: {
    memory: { primaryKey: 'digest' },
    sqlite: [
      lite.sqliteTable('tokens', {
        digest: lite.text().primaryKey(),
        userId: lite.integer('user_id').notNull(),
        name: lite.text().notNull(),
        createdAt: lite.integer('created_at', { mode: 'timestamp_ms' }).notNull(),
        expiresAt: lite.integer('expires_at', { mode: 'timestamp_ms' }),
      }),
      `digest text primary key, user_id integer not null, name text not null,
       created_at integer not null, expires_at integer`,
    ],
    postgresql: [
      pg.pgTable('tokens', {
        digest: pg.text().primaryKey(),
        userId: pg.integer('user_id').notNull(),
        name: pg.text().notNull(),
        createdAt: pg.timestamp('created_at', { withTimezone: true }).notNull(),
        expiresAt: pg.timestamp('expires_at', { withTimezone: true }),
      }),
      `digest text primary key, user_id integer not null, name text not null,
       created_at timestamptz not null, expires_at timestamptz`,
    ],
    mysql: [
      my.mysqlTable('tokens', {
        digest: my.varchar({ length: 80 }).primaryKey(),
        userId: my.int('user_id').notNull(),
        name: my.text().notNull(),
        createdAt: my.datetime('created_at', { fsp: 3 }).notNull(),
        expiresAt: my.datetime('expires_at', { fsp: 3 }),
      }),
      `digest varchar(80) primary key, user_id int not null, name text not null,
       created_at datetime(3) not null, expires_at datetime(3)`,
    ],
  },
};

/** Makes a table afresh from its columns in SQL, and gives its source. */
export async function tableSource(database, table, columns, options = {}) {
  const name = getTableName(table);
  await database.run(`drop table if exists ${name}; create table ${name} (${columns})`);
  return new DrizzleSource(database.db, table, options);
}

/** Gives `open(table, rows)`, which makes a fresh source in the database, or with null in memory. */
export const sourcesIn =
  (database) =>
  async (name: keyof typeof TABLES, rows = []) => {
    const source = database
      ? await tableSource(database, ...TABLES[name][database.dialect])
      : new MemorySource([], TABLES[name].memory);
    await source.createMany(rows);
    database?.statements.splice(0);
    return source;
  };

/** Declares the same specs for SQLite and for PostgreSQL, whose writes return their rows. */
export function onReturningDatabases(title, specs) {
  describe(`${title}, on SQLite`, () => void specs(useSqlite()));
  describe(`${title}, on PostgreSQL`, () => void specs(usePostgres()));
}

/** The same for those two and for MariaDB. */
export function onEachDatabase(title, specs) {
  onReturningDatabases(title, specs);
  describe(`${title}, on MariaDB`, () => void specs(useMariaDb()));
}

/** Declares the same specs for every source. They are given `open`, as from `sourcesIn`. */
export function onEachSource(title, specs) {
  describe(`${title}, in memory`, () => void specs(sourcesIn(null)));
  onEachDatabase(title, (database) => specs(sourcesIn(database)));
}

/** Rows for `people`, numbered from 1, each with what `more` gives for its number. */
export const people = (count, more = (_number) => ({})) =>
  Array.from({ length: count }, (_, index) => ({
    email: `p${index + 1}@example.test`,
    name: `Person ${index + 1}`,
    active: true,
    ...more(index + 1),
  }));

export const range = (first, last) =>
  Array.from({ length: last - first + 1 }, (_, index) => first + index);

/** A viewset of the source at `/items/`, with these static fields. By default it shows ids alone. */
export function serveItems(source, statics = {}, settings = {}) {
  class Items extends ModelViewSet {}
  const IdOnly = serializer(z.object({ id: z.unknown() }));
  Object.assign(Items, { source, serializer: IdOnly, ...statics });
  const app = apiOf(settings, viewSetRoutes('items', Items));
  const client = clientOf(app);

  /** GETs a path or one of our own links, and expects a 200. */
  const get = async (url) =>
    (await client.get(url.replace(/^http:\/\/[^/]+/, '')).expect(200)).body;
  const ids = async (url) => idsOf(await get(url));

  /** The pages from this one on, by the links of one direction. */
  async function walk(url, direction = 'next') {
    const pages = [];
    for (let link = url; link; link = pages.at(-1)[direction]) {
      if (pages.push(await get(link)) > 200) throw new Error('The links go round in a circle.');
    }
    return pages;
  }

  /** Every id, as the next links give them and as the previous links do from the last page. */
  async function walkBothWays(url) {
    const pages = await walk(url);
    const back = await walk(pages.at(-1).previous, 'previous');
    return {
      forwards: pages.flatMap(idsOf),
      backwards: [...back.reverse(), pages.at(-1)].flatMap(idsOf),
    };
  }

  return { app, client, get, ids, walk, walkBothWays };
}

export const idsOf = (body) => (body.results ?? body).map(({ id }) => id);
