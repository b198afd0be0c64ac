// Presents Sequelize's pool to the drivers as the pool of pg or mysql2 that they expect.

import { ignore } from '../../core/awaitable.js';
import { databaseBusy } from '../sql/driver-errors.js';
import type { Driver } from '../sql/driver.js';
import { MysqlDriver } from '../sql/mysql-driver.js';
import { PostgresDriver } from '../sql/postgres-driver.js';
import type { Sequelize } from './internals.js';

interface Connection {
  query(sql: unknown): Promise<unknown>;
  /** mysql2's connection takes callbacks, and this is the same one with promises. */
  promise?(): Connection;
}

/** What a driver gives a statement to run on. */
export interface Client extends Connection {
  readonly connection: object;
  release(isBroken?: boolean): void;
  destroy(): void;
}

export function driverOf(sequelize: Sequelize): Driver {
  const connect = async (): Promise<Client> => {
    const pool = sequelize.connectionManager;
    const connection = (await pool.getConnection({ type: 'write' }).catch((error: Error) => {
      throw error.name === 'SequelizeConnectionAcquireTimeoutError' ? databaseBusy(error) : error;
    })) as Connection;
    const promised = connection.promise?.() ?? connection;
    const destroy = (): void => void pool.destroyConnection(connection).catch(ignore);
    return {
      connection,
      query: (sql) => promised.query(sql),
      release: (isBroken) => (isBroken ? destroy() : pool.releaseConnection(connection)),
      destroy,
    };
  };
  // Sequelize listens for each connection's errors itself.
  return sequelize.getDialect() === 'mysql'
    ? new MysqlDriver({ getConnection: connect })
    : new PostgresDriver({ totalCount: 0, on: ignore, connect });
}
