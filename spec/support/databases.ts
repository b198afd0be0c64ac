// Databases for the specs of one `describe`. Call these inside it; they add their own hooks.

import { randomBytes } from 'node:crypto';
import { createClient } from '@libsql/client';
import { drizzle as onLibsql } from 'drizzle-orm/libsql';
import { drizzle as onPg } from 'drizzle-orm/node-postgres';
import pg from 'pg';

/** `db` is Drizzle's, `run` takes a script, and `statements` is the SQL that `db` sent since. */
function handle(dialect: 'sqlite' | 'postgresql') {
  const statements: string[] = [];
  const logger = { logQuery: (text) => void statements.push(text) };
  return { dialect, statements, logger, db: null, run: null };
}

export function useSqlite(options = {}) {
  const database = handle('sqlite');
  let client;
  before(() => {
    client = createClient({ url: ':memory:' });
    database.db = onLibsql(client, { logger: database.logger, ...options });
    database.run = (script) => client.executeMultiple(script);
  });
  after(() => client.close());
  return database;
}

/** A schema of its own on the server at TEST_DATABASE_URL. Without one, the specs are pending. */
export function usePostgres(options = {}) {
  const database = handle('postgresql');
  const schema = `spec_${randomBytes(8).toString('hex')}`;
  let pool;
  before(async function () {
    const connectionString = process.env.TEST_DATABASE_URL;
    if (!connectionString && process.env.CI === 'true') {
      throw new Error('CI needs TEST_DATABASE_URL. Run the specs through .ci/with-postgres.');
    }
    if (!connectionString) this.skip();
    // A zone far from UTC shows up any time that is read or written as local.
    const settings = `-c search_path=${schema} -c timezone=Asia/Kolkata`;
    pool = new pg.Pool({ connectionString, options: settings, max: 4 });
    await pool.query(`create schema ${schema}`);
    database.db = onPg(pool, { logger: database.logger, ...options });
    database.run = (script) => pool.query(script);
  });
  after(async () => {
    await pool?.query(`drop schema ${schema} cascade`).finally(() => pool.end());
  });
  return database;
}
