// A blog of two teams, on each kind of source that has relations.

import { asc } from 'drizzle-orm';
import * as mysql from 'drizzle-orm/mysql-core';
import * as pg from 'drizzle-orm/pg-core';
import * as sqlite from 'drizzle-orm/sqlite-core';
import {
  BaseAuthentication,
  MemorySource,
  SimpleRouter,
  memorySources,
  serializer,
} from 'koa-rest-framework';
import { drizzleSources, modelSerializer, transactional } from 'koa-rest-framework/drizzle';
import * as orm from 'koa-rest-framework/sequelize';
import { DataTypes } from 'sequelize';
import { z } from 'zod';
import { apiClient } from './app.js';
import { useMariaDb, usePostgres, useSqlite } from './databases.js';
import { SERVERS, associate, defineModels, serial, useSequelize } from './sequelize.js';

/** A column is `type`, `type?` if it is nullable, or `>table` for a foreign key. */
const SCHEMA = {
  teams: { columns: { name: 'text' }, unique: [['name']] },
  users: { columns: { name: 'text', secret: 'text?', bossId: '>users?' }, unique: [['name']] },
  profiles: { columns: { userId: '>users', bio: 'text' }, unique: [['userId']] },
  members: {
    columns: { teamId: '>teams', userId: '>users', role: 'text' },
    key: ['teamId', 'userId'],
  },
  follows: { columns: { fanId: '>users', idolId: '>users' }, key: ['fanId', 'idolId'] },
  covers: { columns: { url: 'text' } },
  articles: {
    columns: {
      title: 'text',
      teamId: '>teams',
      authorId: '>users?',
      coverId: '>covers?',
      postedAt: 'time?',
    },
    unique: [['teamId', 'title'], ['coverId']],
  },
  comments: {
    columns: { articleId: '>articles', text: 'text', stars: 'integer?', userId: '>users?' },
    unique: [['articleId', 'text']],
  },
  tags: { columns: { teamId: '>teams', name: 'text' }, unique: [['teamId', 'name']] },
  articleTags: { columns: { articleId: '>articles', tagId: '>tags' }, key: ['articleId', 'tagId'] },
  // No constraint keeps a like from being stored twice.
  likes: { columns: { articleId: '>articles', userId: '>users' } },
};

/** With every key, which a memory source needs. */
export const RELATIONS = {
  teams: {
    members: { many: 'members', foreignKey: 'teamId' },
    articles: { many: 'articles', foreignKey: 'teamId' },
  },
  users: {
    boss: { one: 'users', foreignKey: 'bossId' },
    reports: { many: 'users', foreignKey: 'bossId' },
    profile: { one: 'profiles', foreignKey: 'userId' },
    fans: { many: 'users', through: 'follows', foreignKey: 'idolId', otherKey: 'fanId' },
  },
  members: { user: { one: 'users', foreignKey: 'userId' } },
  articles: {
    team: { one: 'teams', foreignKey: 'teamId' },
    author: { one: 'users', foreignKey: 'authorId' },
    cover: { one: 'covers', foreignKey: 'coverId' },
    comments: { many: 'comments', foreignKey: 'articleId' },
    tags: { many: 'tags', through: 'articleTags', foreignKey: 'articleId', otherKey: 'tagId' },
    likers: { many: 'users', through: 'likes', foreignKey: 'articleId', otherKey: 'userId' },
  },
  comments: {
    article: { one: 'articles', foreignKey: 'articleId' },
    user: { one: 'users', foreignKey: 'userId' },
  },
  tags: {
    articles: {
      many: 'articles',
      through: 'articleTags',
      foreignKey: 'tagId',
      otherKey: 'articleId',
    },
  },
};

/** In the order of their columns. Ids count from 1. */
const ROWS = {
  teams: [['red'], ['blue']],
  users: [
    ['ann', 's1', null],
    ['bob', 's2', 1],
    ['cy', null, 1],
  ],
  profiles: [[1, 'Writes.']],
  members: [
    [1, 1, 'admin'],
    [1, 2, 'guest'],
    [2, 2, 'admin'],
    [2, 3, 'guest'],
  ],
  follows: [
    [2, 1],
    [3, 1],
    [1, 2],
  ],
  covers: [['a.png']],
  articles: [
    ['Night sky', 1, 1, 1, new Date('2029-12-31T23:59:59Z')],
    ['Sky at night', 1, 2, null, new Date('2030-01-01T00:00:00Z')],
    ['Blue notes', 2, 2, null, new Date('2030-06-15T12:00:00Z')],
    ['Untitled', 2, null, null, null],
  ],
  comments: [
    [1, 'good', 4, 2],
    [1, 'bad', 1, 3],
    [1, 'fine', null, 2],
    [2, 'great', 5, 1],
    [3, 'so-so', 3, 3],
  ],
  tags: [
    [1, 'space'],
    [1, 'poetry'],
    [2, 'space'],
    [2, 'music'],
  ],
  articleTags: [
    [1, 1],
    [1, 2],
    [2, 1],
    [3, 3],
    [3, 4],
    [1, 4],
  ],
  likes: [
    [1, 1],
    [1, 2],
    [1, 2],
    [2, 3],
  ],
};

const columnsOf = (name) =>
  Object.entries(SCHEMA[name].columns).map(([column, spec]) => ({
    column,
    nullable: spec.endsWith('?'),
    type: spec.startsWith('>') ? 'integer' : spec.replace('?', ''),
    target: /^>(\w+)/.exec(spec)?.[1],
  }));

function tablesOf(core, table, types) {
  const tables = {};
  for (const [name, { key, unique = [] }] of Object.entries(SCHEMA)) {
    const columns = columnsOf(name).map(({ column, nullable, type, target }) => {
      const typed = target ? types[type]().references(() => tables[target].id) : types[type]();
      return [column, nullable ? typed : typed.notNull()];
    });
    const id = key ? {} : { id: types.id() };
    tables[name] = table(name, { ...id, ...Object.fromEntries(columns) }, (own) => [
      ...(key ? [core.primaryKey({ columns: key.map((each) => own[each]) })] : []),
      ...unique.map((group) => core.unique().on(...group.map((each) => own[each]))),
    ]);
  }
  return tables;
}

function ddl(types) {
  const quoted = (names) => names.map((name) => `"${name}"`).join();
  const drops = Object.keys(SCHEMA).map((name) => `drop table if exists "${name}";`);
  const creates = Object.entries(SCHEMA).map(([name, { key, unique = [] }]) => {
    const columns = columnsOf(name).map(({ column, nullable, type, target }) => {
      const cascade = column === 'articleId' ? ' on delete cascade' : '';
      const reference = target ? ` references "${target}" (id)${cascade}` : '';
      return `"${column}" ${types[type]}${nullable ? '' : ' not null'}${reference}`;
    });
    const parts = [
      ...(key ? [] : [`id ${types.id} primary key`]),
      ...columns,
      ...(key ? [`primary key (${quoted(key)})`] : []),
      ...unique.map((group) => `unique (${quoted(group)})`),
    ];
    return `create table "${name}" (${parts.join()});`;
  });
  return [...drops.reverse(), ...creates].join('\n');
}

const SQL = {
  SQLite: {
    use: useSqlite,
    ddl: ddl({ id: 'integer', integer: 'integer', text: 'text', time: 'integer' }),
    tables: tablesOf(sqlite, sqlite.sqliteTable, {
      id: () => sqlite.integer().primaryKey(),
      integer: sqlite.integer,
      text: () => sqlite.text({ length: 20 }),
      time: () => sqlite.integer({ mode: 'timestamp_ms' }),
    }),
  },
  PostgreSQL: {
    use: usePostgres,
    ddl: ddl({ id: 'serial', integer: 'integer', text: 'varchar(20)', time: 'timestamptz' }),
    tables: tablesOf(pg, pg.pgTable, {
      id: () => pg.serial().primaryKey(),
      integer: pg.integer,
      text: () => pg.varchar({ length: 20 }),
      time: () => pg.timestamp({ withTimezone: true }),
    }),
  },
  MariaDB: {
    use: useMariaDb,
    ddl: ddl({
      id: 'int auto_increment',
      integer: 'int',
      text: 'varchar(20)',
      time: 'datetime(3)',
    }),
    tables: tablesOf(mysql, mysql.mysqlTable, {
      id: () => mysql.int().autoincrement().primaryKey(),
      integer: mysql.int,
      text: () => mysql.varchar({ length: 20 }),
      time: () => mysql.datetime({ fsp: 3 }),
    }),
  },
};

for (const server of Object.keys(SERVERS)) {
  SQL[`${server} through Sequelize`] = { ...SQL[server], use: () => useSequelize(server) };
}

const SEQUELIZE = {
  integer: DataTypes.INTEGER,
  text: DataTypes.STRING(20),
  time: DataTypes.DATE(3),
};

function sequelizeSources(sequelize, relations) {
  const tables = Object.entries(SCHEMA).map(([name, { key }]) => {
    const attributes = columnsOf(name).map(({ column, nullable, type, target }) => [
      column,
      {
        type: SEQUELIZE[type],
        allowNull: nullable,
        primaryKey: key?.includes(column),
        ...(target && { references: { model: target, key: 'id' } }),
      },
    ]);
    return [name, { ...(!key && { id: serial() }), ...Object.fromEntries(attributes) }];
  });
  const indexesOf = (name) =>
    (SCHEMA[name].unique ?? []).map((fields) => ({ unique: true, fields }));
  const models = defineModels(orm.transactional(sequelize), Object.fromEntries(tables), indexesOf);
  associate(models, relations);
  for (const [name, own] of Object.entries(relations)) {
    const scopes = Object.entries(own).flatMap(([as, { scope }]) => (scope ? [[as, scope]] : []));
    orm.scopeRelations(models[name], Object.fromEntries(scopes));
  }
  return Object.fromEntries(
    Object.entries(models).map(([name, model]) => [name, new orm.SequelizeSource(model)]),
  );
}

export const BACKENDS = ['memory', ...Object.keys(SQL)];

const ZOD = { integer: z.int(), text: z.string().max(20), time: z.date() };

function inMemory(name) {
  const { key, unique = [] } = SCHEMA[name];
  const fields = columnsOf(name).map(({ column, nullable, type }) => [
    column,
    { type: { text: 'string', time: 'datetime' }[type] ?? type, nullable },
  ]);
  const nulls = columnsOf(name).filter(({ nullable }) => nullable);
  return new MemorySource([], {
    fields: Object.fromEntries(fields),
    unique: key ? [key] : unique,
    defaults: Object.fromEntries(nulls.map(({ column }) => [column, null])),
  });
}

/** What `modelSerializer` would derive, for a memory source. */
function memorySerializer(name, source, { fields, schemas, virtual = {}, readOnly = [], ...rest }) {
  const derived = columnsOf(name).map(({ column, nullable, type }) => [
    column,
    nullable ? ZOD[type].nullable().optional() : ZOD[type],
  ]);
  const all = { id: z.int(), ...Object.fromEntries(derived), ...schemas };
  const shape = Object.fromEntries(fields.map((field) => [field, all[field]]));
  return serializer(z.object({ ...shape, ...virtual }), {
    source,
    virtual: Object.keys(virtual),
    readOnly: [...fields.filter((field) => field === 'id'), ...readOnly],
    ...rest,
  });
}

/** Signs in the user whose id is in the header `User`. Each has the team of the same number. */
class HeaderAuthentication extends BaseAuthentication {
  authenticate({ headers: { user } }) {
    return user ? { user: { id: Number(user), teamId: Number(user) } } : null;
  }
}

/**
 * Call it inside a `describe`. `await blog.open(changes)` stores the rows afresh, and returns the
 * sources. `changes` adds to the declarations, as in `{ articles: { tags: { scope } } }`.
 */
export function useBlog(backend, { seed = ROWS } = {}) {
  const { use, ddl: script, tables } = SQL[backend] ?? {};
  const database = use?.();
  const blog = {
    tables,
    database,
    sources: null,
    /** Whether foreign keys are checked after each row of a write, and not at its end. */
    isRowByRow: /MariaDB|Sequelize/.test(backend),
    async open(changes = {}, rows = seed) {
      const relations = structuredClone(RELATIONS);
      for (const [table, own] of Object.entries(changes)) {
        for (const [name, options] of Object.entries(own)) {
          relations[table] = { ...relations[table] };
          relations[table][name] = { ...relations[table][name], ...options };
        }
      }
      await database?.run(script);
      const names = Object.keys(SCHEMA);
      blog.sources = database?.sequelize
        ? sequelizeSources(database.sequelize, relations)
        : database
          ? drizzleSources(transactional(database.db), tables, relations)
          : memorySources(
              Object.fromEntries(names.map((name) => [name, inMemory(name)])),
              relations,
            );
      for (const name of names) {
        const columns = Object.keys(SCHEMA[name].columns);
        const named = (row) => Object.fromEntries(columns.map((column, at) => [column, row[at]]));
        await blog.insert(name, (rows[name] ?? []).map(named));
      }
      return blog.sources;
    },
    /** Row by row, a user gets a later one as boss afterwards. */
    async insert(name, list) {
      const source = blog.sources[name];
      if (!blog.isRowByRow || name !== 'users') return source.createMany(list);
      const users = await source.createMany(list.map((row) => ({ ...row, bossId: null })));
      for (const [at, { bossId }] of list.entries()) {
        if (bossId) await source.update({ where: { id: users[at].id } }, { bossId });
      }
    },
    /** It takes the options of `modelSerializer`. */
    serializer: (name, options) =>
      database
        ? (database.sequelize ? orm.modelSerializer : modelSerializer)(blog.sources[name], options)
        : memorySerializer(name, blog.sources[name], options),
    /** Every row of every table, read without the package where that is possible. */
    async dump() {
      const entries = [];
      for (const [name, { key = ['id'] }] of Object.entries(SCHEMA)) {
        const order = database && key.map((column) => asc(tables[name][column]));
        const rows = database
          ? await database.db
              .select()
              .from(tables[name])
              .orderBy(...order)
          : await blog.sources[name].find({ order: key });
        entries.push([name, rows]);
      }
      return Object.fromEntries(entries);
    },
    /** How many SELECTs the work sends. On memory sources, how often they are asked. */
    async reads(work) {
      if (database) {
        const before = database.statements.length;
        await work();
        return database.statements.slice(before).filter((sql) => sql.startsWith('select')).length;
      }
      let count = 0;
      for (const source of Object.values(blog.sources)) {
        for (const method of ['find', 'count']) {
          source[method] = (query) => (count++, MemorySource.prototype[method].call(source, query));
        }
      }
      await work();
      return count;
    },
  };
  return blog;
}

/** A client of viewsets by path. `.set('User', '1')` signs in. */
export function blogClient(viewSets, settings = {}, routed = () => {}) {
  const router = new SimpleRouter();
  for (const [path, ViewSet] of Object.entries(viewSets)) {
    router.register(path, ViewSet, { basename: path });
  }
  routed(router);
  return apiClient({ authenticators: [new HeaderAuthentication()], ...settings }, router.routes());
}

/** The scope of a relation whose rows belong to teams. */
export const ownTeam = (request) => ({ teamId: request.requireUser().teamId });
