// Sequelize on the databases of `usePostgres` and `useMariaDb`.

import { DataTypes, Sequelize } from 'sequelize';
import { useMariaDb, usePostgres } from './databases.js';

export const SERVERS = {
  // `sync()` reads the indexes of a table's namesakes in every schema, which other specs may be dropping.
  PostgreSQL: (options) => usePostgres({ ...options, ownCatalogue: true }),
  MariaDB: useMariaDb,
};

/** A new instance, which the caller closes. Its statements go to the database's `statements`. */
export function sequelizeOn(database, options = {}) {
  const { uri, connectionString, options: settings } = database.connection;
  return new Sequelize(uri ?? connectionString.replace(/^postgresql:/, 'postgres:'), {
    logging: (text) => database.statements.push(text.replace(/^Executing \(.*?\): /, '')),
    dialectOptions: settings ? { options: settings } : {},
    ...options,
  });
}

/** Call it inside a `describe`. The database then has a `sequelize` too. */
export function useSequelize(server, options = {}, serverOptions = {}) {
  // First, as a database that has a connection cannot be dropped.
  after(() => database.sequelize?.close());
  const database = SERVERS[server](serverOptions);
  before(() => void (database.sequelize = sequelizeOn(database, options)));
  return database;
}

/** Declares the same specs for both servers. */
export function onEachServer(title, specs) {
  for (const server of Object.keys(SERVERS)) {
    describe(`${title}, through Sequelize on ${server}`, () =>
      void specs(useSequelize(server), server));
  }
}

/** New models of existing tables, by name, which replace any earlier ones. */
export function defineModels(sequelize, tables, indexesOf = (_name) => []) {
  const entries = Object.entries(tables).map(([name, attributes]) => {
    const options = { tableName: name, timestamps: false, indexes: indexesOf(name) };
    return [name, sequelize.define(name, attributes, options)];
  });
  return Object.fromEntries(entries);
}

/** The associations that mean the same as the declarations of `drizzleSources`. */
export function associate(models, relations) {
  for (const [name, own] of Object.entries(relations)) {
    for (const [as, { one, many, through, foreignKey, otherKey }] of Object.entries(own)) {
      const [model, target] = [models[name], models[one ?? many]];
      if (through) {
        const link = { model: models[through], unique: false };
        model.belongsToMany(target, { as, through: link, foreignKey, otherKey });
      } else if (many) model.hasMany(target, { as, foreignKey });
      else if (foreignKey in model.rawAttributes) model.belongsTo(target, { as, foreignKey });
      else model.hasOne(target, { as, foreignKey });
    }
  }
}

export const serial = () => ({ type: DataTypes.INTEGER, primaryKey: true, autoIncrement: true });
export const required = (type, more = {}) => ({ type, allowNull: false, ...more });
