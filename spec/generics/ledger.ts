// What the specs of atomic requests share: accounts under teams, on each database.

import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createClient } from '@libsql/client';
import { drizzle as onLibsql } from 'drizzle-orm/libsql';
import * as mysqlCore from 'drizzle-orm/mysql-core';
import { drizzle as onMysql } from 'drizzle-orm/mysql2';
import { drizzle as onPg } from 'drizzle-orm/node-postgres';
import * as pgCore from 'drizzle-orm/pg-core';
import * as sqliteCore from 'drizzle-orm/sqlite-core';
import { ModelViewSet } from 'koa-rest-framework';
import { DrizzleSource, modelSerializer, transactional } from 'koa-rest-framework/drizzle';
import mysql from 'mysql2/promise';
import pg from 'pg';
import { useMariaDb, usePostgres } from '../support/databases.js';

const schemaFor = (key) => `
  create table teams (id ${key} primary key, state text not null default 'open', size integer not null default 0);
  create table accounts (id ${key} primary key, team integer references teams (id), name text not null,
    low integer not null default 0, high integer not null default 10, pin text,
    payer integer references accounts (id) deferrable initially deferred);
  create table log (id ${key} primary key, line text not null);`;

const CORES = {
  sqlite: {
    ...sqliteCore,
    table: sqliteCore.sqliteTable,
    key: sqliteCore.integer,
    connect: onLibsql,
  },
  postgresql: {
    ...pgCore,
    table: pgCore.pgTable,
    key: pgCore.serial,
    connect: (target) => onPg({ client: new pg.Pool({ ...target, max: 4 }) }),
  },
  mysql: {
    ...mysqlCore,
    table: mysqlCore.mysqlTable,
    integer: mysqlCore.int,
    key: () => mysqlCore.int().autoincrement(),
    connect: (target) => onMysql({ client: mysql.createPool({ ...target, connectionLimit: 4 }) }),
  },
};

/** Opens the database that `target` names: a libSQL URL, or a configuration of pg or mysql2. */
export function openLedger(target) {
  const isSqlite = typeof target === 'string';
  const { integer, text, table, key, connect } =
    CORES[isSqlite ? 'sqlite' : target.uri ? 'mysql' : 'postgresql'];
  const id = () => key().primaryKey();
  const tables = {
    teams: table('teams', {
      id: id(),
      state: text().notNull().default('open'),
      size: integer().notNull().default(0),
    }),
    accounts: table('accounts', {
      id: id(),
      team: integer(),
      name: text().notNull(),
      low: integer().notNull().default(0),
      high: integer().notNull().default(10),
      pin: text(),
      payer: integer(),
    }),
    log: table('log', { id: id(), line: text().notNull() }),
  };
  const db = transactional(connect(target));
  const account = (options = {}) =>
    modelSerializer(tables.accounts, {
      fields: ['id', 'name', 'low', 'high', 'pin', 'payer'],
      writeOnly: ['pin'],
      ...options,
    });
  class Accounts extends ModelViewSet {
    static source = new DrizzleSource(db, tables.accounts);
    static serializer = account();
  }
  class Teams extends ModelViewSet {
    static source = new DrizzleSource(db, tables.teams);
    static serializer = modelSerializer(tables.teams, { fields: ['id', 'state'] });
  }
  const close = () => (isSqlite ? db.$client.close() : db.$client.end());
  return { ...tables, db, account, Accounts, Teams, close };
}

/**
 * A ledger with one team and one account, afresh for each spec: on 'PostgreSQL' or 'MariaDB', or
 * else in a SQLite file. `query` has a connection of its own, so it sees only what is committed.
 */
export function useLedger(kind = 'SQLite') {
  const server = { PostgreSQL: usePostgres, MariaDB: useMariaDb }[kind]?.();
  const ledger = { target: null, query: null };
  let folder, client;
  before(async () => {
    if (server) {
      ledger.target = server.connection;
      ledger.query = async (text) => (await server.run(text)).rows;
      const forMariaDb = schemaFor('int auto_increment').replace(/ deferrable.*deferred/, '');
      await server.run(kind === 'MariaDB' ? forMariaDb : schemaFor('serial'));
    } else {
      folder = mkdtempSync(join(tmpdir(), 'ledger-'));
      client = createClient({ url: (ledger.target = `file:${join(folder, 'ledger.db')}`) });
      ledger.query = async (text) => (await client.execute(text)).rows;
      await client.executeMultiple(`pragma journal_mode = wal; ${schemaFor('integer')}`);
    }
    Object.assign(ledger, openLedger(ledger.target));
  });
  beforeEach(async () => {
    if (kind === 'PostgreSQL') await ledger.query('truncate accounts, teams, log restart identity');
    for (const table of ['accounts', 'teams', 'log']) {
      await ledger.query(`delete from ${table}`);
      if (kind === 'MariaDB') await ledger.query(`alter table ${table} auto_increment = 1`);
    }
    await ledger.query(`insert into teams (state) values ('open')`);
    await ledger.query(`insert into accounts (team, name) values (1, 'first')`);
  });
  after(async () => {
    await ledger.close?.();
    client?.close();
    if (folder) rmSync(folder, { recursive: true });
  });
  return ledger;
}
