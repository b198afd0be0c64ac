// Databases for the specs of transactions. Call these inside a `describe`; they add their own hooks.

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { createClient } from '@libsql/client';
import * as orm from 'drizzle-orm';
import { drizzle as onLibsql } from 'drizzle-orm/libsql';
import * as mysqlCore from 'drizzle-orm/mysql-core';
import { drizzle as onMysql } from 'drizzle-orm/mysql2';
import { drizzle as onPg } from 'drizzle-orm/node-postgres';
import * as pgCore from 'drizzle-orm/pg-core';
import * as lite from 'drizzle-orm/sqlite-core';
import { DrizzleSource } from 'koa-rest-framework/drizzle';
import mysql from 'mysql2/promise';
import pg from 'pg';
import { useMariaDb, usePostgres } from './databases.js';
import { isDrizzle1 } from './installed.js';

const NOTES = `drop table if exists notes;
  create table notes (id integer primary key, title text unique)`;

export const notesIn = {
  sqlite: lite.sqliteTable('notes', { id: lite.integer().primaryKey(), title: lite.text() }),
  postgresql: pgCore.pgTable('notes', { id: pgCore.integer().primaryKey(), title: pgCore.text() }),
  mysql: mysqlCore.mysqlTable('notes', {
    id: mysqlCore.int().primaryKey(),
    title: mysqlCore.text(),
  }),
};

/** Returns a function that registers what to call after the current case. */
function useCleanup() {
  const tasks = [];
  afterEach(async () => {
    for (const task of tasks.splice(0).reverse()) await task();
  });
  return (task) => void tasks.push(task);
}

/** The option that gives a database `db.query.notes`. */
const related = (notes) =>
  isDrizzle1 ? { relations: orm.defineRelations({ notes }) } : { schema: { notes } };

function withNotes(db, notes) {
  const source = new DrizzleSource(db, notes);
  const ids = async () => (await source.find()).map(({ id }) => id).sort((a, b) => a - b);
  return { db, notes, source, ids };
}

/** `open()` returns a plain database with an empty table of notes, in a new file or in memory. */
export function useSqliteNotes({ journal = 'delete', inMemory = false } = {}) {
  const later = useCleanup();
  return async function open(clientOptions = {}, drizzleOptions = {}) {
    const folder = mkdtempSync(join(tmpdir(), 'transactions-'));
    const url = inMemory ? ':memory:' : `file:${join(folder, 'app.db')}`;
    const client = createClient({ url, ...clientOptions });
    later(() => (client.close(), rmSync(folder, { recursive: true })));
    await client.executeMultiple(
      `pragma synchronous = off; pragma journal_mode = ${journal}; ${NOTES}`,
    );
    const notes = notesIn.sqlite;
    const db = onLibsql({ client, ...related(notes), ...drizzleOptions });
    return { ...withNotes(db, notes), client, url, run: (sql) => client.executeMultiple(sql) };
  };
}

/** The same on a new pool, or a single connection. `run` uses another connection. */
export function usePostgresNotes({ single = false, ...defaults } = {}) {
  const database = usePostgres();
  const later = useCleanup();
  return async function open(clientOptions = {}, drizzleOptions = {}) {
    const config = { ...database.connection, ...defaults, ...clientOptions };
    const client = single ? new pg.Client(config) : new pg.Pool(config);
    if (single) await client.connect();
    later(() => client.end());
    await database.run(NOTES);
    const notes = notesIn.postgresql;
    const db = onPg({ client, ...related(notes), ...drizzleOptions });
    return { ...withNotes(db, notes), client, run: database.run, other: database.pool };
  };
}

/** The same on MariaDB. */
export function useMariaDbNotes({ single = false, ...defaults } = {}) {
  const database = useMariaDb();
  const later = useCleanup();
  return async function open(clientOptions = {}, drizzleOptions = {}) {
    const config = { ...database.connection, ...defaults, ...clientOptions };
    const client = single ? await mysql.createConnection(config) : mysql.createPool(config);
    later(() => client.end());
    await database.run(NOTES.replace('text', 'varchar(80)'));
    const notes = notesIn.mysql;
    // MariaDB has no lateral joins, which the default mode's relational queries use.
    const db = onMysql({ client, ...related(notes), mode: 'planetscale', ...drizzleOptions });
    return { ...withNotes(db, notes), client, run: database.run };
  };
}

const SQLITE_SHELL = `
  const Database = require('libsql');
  let db;
  require('node:readline').createInterface(process.stdin).on('line', (line) => {
    const { path, sql } = JSON.parse(line);
    if (path) db?.close(), (db = new Database(path));
    let reply;
    try {
      reply = sql.startsWith('select') ? db.prepare(sql).raw().all().flat() : (db.exec(sql), 'ok');
    } catch (error) {
      reply = error.code;
    }
    console.log(JSON.stringify(reply));
  });
`;

/** Returns `connect(url)`, which returns a function that runs SQL on that file in another process. */
export function useOtherProcess() {
  let child, replies;
  before(() => {
    child = spawn(process.execPath, ['-e', SQLITE_SHELL], { stdio: ['pipe', 'pipe', 'inherit'] });
    replies = createInterface(child.stdout)[Symbol.asyncIterator]();
  });
  after(() => (child.stdin.end(), once(child, 'exit')));
  return function connect(url) {
    let path = url.slice('file:'.length);
    return async (sql) => {
      child.stdin.write(`${JSON.stringify({ path, sql })}\n`);
      path = undefined;
      return JSON.parse((await replies.next()).value);
    };
  };
}

/** A promise, with the function that resolves it as `open`. */
export function gate() {
  let open;
  return Object.assign(new Promise((resolve) => (open = resolve)), { open });
}

export const BUSY = { status: 503, code: 'database_busy', headers: { 'Retry-After': '1' } };
