import { fileURLToPath, pathToFileURL } from 'node:url';
import { type Client, createClient } from '@libsql/client';
import { type LibSQLDatabase, drizzle } from 'drizzle-orm/libsql';
import { migrate } from 'drizzle-orm/libsql/migrator';
import { transactional } from 'koa-rest-framework/drizzle';
import { seed } from './seed.js';

export type Database = LibSQLDatabase & { $client: Client };

const DEFAULT_URL = new URL('../bookshop.db', import.meta.url).href;

/** Opens a SQLite file, by its `file:` URL or its path. Creates, migrates and seeds it as needed. */
export async function openDatabase(location = DEFAULT_URL): Promise<Database> {
  const isUrl = /^(file:|:memory:$)/.test(location);
  const db = drizzle(createClient({ url: isUrl ? location : pathToFileURL(location).href }));
  // So that several instances can share the file.
  await db.$client.executeMultiple('pragma busy_timeout = 5000; pragma journal_mode = wal;');
  await migrate(db, { migrationsFolder: fileURLToPath(new URL('migrations', import.meta.url)) });
  await seed(db);
  return transactional(db);
}
