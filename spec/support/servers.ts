// Mocha's global fixtures, which run once however many workers there are.

import { mariaDbUrl } from './mariadb.js';
import { postgresUrl } from './postgres.js';
import { stopServers } from './supervisor.js';

/** Parallel workers share one server of each kind. A serial run starts only those that it needs. */
export async function mochaGlobalSetup() {
  if (!this.isParallelMode()) return;
  const [postgres, mariaDb] = await Promise.all([postgresUrl(), mariaDbUrl()]);
  if (postgres) process.env.TEST_DATABASE_URL = postgres;
  if (mariaDb) process.env.TEST_MYSQL_URL = mariaDb;
}

export function mochaGlobalTeardown() {
  return stopServers();
}
