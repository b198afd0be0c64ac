// Databases for the specs of one `describe`. Call these inside it; they add their own hooks.

import { randomBytes } from 'node:crypto';
import { createClient } from '@libsql/client';
import { drizzle as onLibsql } from 'drizzle-orm/libsql';
import { drizzle as onMysql } from 'drizzle-orm/mysql2';
import { drizzle as onPg } from 'drizzle-orm/node-postgres';
import mysql from 'mysql2/promise';
import pg from 'pg';
import { mariaDbUrl } from './mariadb.js';
import { postgresUrl } from './postgres.js';

/** `db` is Drizzle's, `run` takes a script, and `statements` is the SQL that `db` sent since. */
function handle(dialect: 'sqlite' | 'postgresql' | 'mysql') {
  const statements: string[] = [];
  const logger = { logQuery: (text) => void statements.push(text) };
  return { dialect, statements, logger, db: null, run: null };
}

export function useSqlite(options = {}) {
  const database = handle('sqlite');
  let client;
  before(() => {
    client = createClient({ url: ':memory:' });
    database.db = onLibsql({ client, logger: database.logger, ...options });
    database.run = (script) => client.executeMultiple(script);
  });
  after(() => client.close());
  return database;
}

/**
 * A schema of its own on the run's server. Without a server, the specs are pending. `pool` is the
 * one under `db`, and `connection` is its configuration as plain JSON, for another pool or process.
 * The default zone, far from UTC, shows up any time that is read or written as local. Other options
 * go to Drizzle. With `ownCatalogue`, the schema is in a database of its own.
 */
export function usePostgres({ timezone = 'Asia/Kolkata', ownCatalogue = false, ...options } = {}) {
  const schema = `spec_${randomBytes(8).toString('hex')}`;
  const database = { ...handle('postgresql'), schema, connection: null, pool: null };
  let pool, server;
  before(async function () {
    // The first caller waits for initdb.
    this.timeout(120_000);
    let connectionString = await postgresUrl();
    if (!connectionString) this.skip();
    if (ownCatalogue) {
      server = new pg.Pool({ connectionString });
      await server.query(`create database ${schema}`);
      connectionString = Object.assign(new URL(connectionString), { pathname: schema }).href;
    }
    const settings = `-c search_path=${schema} -c timezone=${timezone}`;
    database.connection = { connectionString, options: settings };
    database.pool = pool = new pg.Pool({ ...database.connection, max: 4 });
    await pool.query(`create schema ${schema}`);
    database.db = onPg({ client: pool, logger: database.logger, ...options });
    database.run = (script) => pool.query(script);
  });
  after(async () => {
    await pool?.query(`drop schema ${schema} cascade`).finally(() => pool.end());
    await server?.query(`drop database ${schema}`).finally(() => server.end());
  });
  return database;
}

/**
 * The same on MariaDB, in a database of its own, whose `collation` by default compares as the other
 * sources do. `run` has a connection of its own, takes names in double quotes, and gives `{ rows }`.
 */
export function useMariaDb({ collation = 'utf8mb4_nopad_bin', ...options } = {}) {
  const database = { ...handle('mysql'), connection: null, pool: null };
  const name = `spec_${randomBytes(8).toString('hex')}`;
  let scripts;
  before(async function () {
    // The first caller waits for the server.
    this.timeout(120_000);
    const uri = await mariaDbUrl();
    if (!uri) this.skip();
    scripts = await mysql.createConnection({ uri, multipleStatements: true });
    await scripts.query(
      `create database ${name} collate ${collation}; use ${name};
       set sql_mode = concat(@@sql_mode, ',ANSI_QUOTES')`,
    );
    database.connection = { uri: `${new URL(`/${name}`, uri)}` };
    database.pool = mysql.createPool({ ...database.connection, connectionLimit: 4 });
    database.db = onMysql({
      client: database.pool,
      logger: database.logger,
      mode: 'default',
      ...options,
    });
    database.run = async (script, values?) => ({ rows: (await scripts.query(script, values))[0] });
  });
  after(async () => {
    await database.pool?.end();
    await scripts?.query(`drop database ${name}`).finally(() => scripts.end());
  });
  return database;
}
