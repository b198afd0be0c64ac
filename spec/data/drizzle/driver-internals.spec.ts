// What `transactional` relies on in Drizzle's sessions and in libSQL, and the drivers it refuses.

import { rejects } from 'node:assert/strict';
import { once } from 'node:events';
import { createServer } from 'node:http';
import Module, { createRequire } from 'node:module';
import { json } from 'node:stream/consumers';
import { createClient } from '@libsql/client';
import { expect } from 'chai';
import { entityKind } from 'drizzle-orm';
import { BetterSQLiteSession } from 'drizzle-orm/better-sqlite3/session';
import { drizzle as onD1 } from 'drizzle-orm/d1';
import { drizzle as onLibsql } from 'drizzle-orm/libsql';
import * as pg from 'drizzle-orm/pg-core';
import { drizzle as onPgProxy } from 'drizzle-orm/pg-proxy';
import { PostgresJsSession } from 'drizzle-orm/postgres-js/session';
import * as lite from 'drizzle-orm/sqlite-core';
import { drizzle as onSqliteProxy } from 'drizzle-orm/sqlite-proxy';
import { DrizzleSource, transactional } from 'koa-rest-framework/drizzle';
import { statementKind } from '../../../lib/data/sql/driver.js';
import { isDrizzle1 } from '../../support/installed.js';
import { notesIn, usePostgresNotes, useSqliteNotes } from '../../support/transactions.js';

const refusal = (message) => ({ name: 'ImproperlyConfigured', message });
// Drizzle 1.0 renames these.
const PgDatabase = pg.PgAsyncDatabase ?? pg.PgDatabase;
const SQLiteDatabase = lite.SQLiteAsyncDatabase ?? lite.BaseSQLiteDatabase;
const relations = isDrizzle1 ? {} : undefined;
const pgDatabase = (Session, client) =>
  new PgDatabase(new pg.PgDialect(), new Session(client, new pg.PgDialect(), relations), relations);

/** These drivers import their client, which is not installed, only for the ids of some types. */
function sessionOf(driver) {
  const load = Module._load;
  Module._load = (name, ...rest) =>
    /^@(electric-sql|neondatabase)\//.test(name)
      ? { types: { builtins: {} } }
      : load(name, ...rest);
  try {
    return createRequire(import.meta.url)(`drizzle-orm/${driver}/session`);
  } finally {
    Module._load = load;
  }
}

for (const [kind, use, Transaction] of [
  ['LibSQLSession', useSqliteNotes, lite.SQLiteAsyncTransaction ?? lite.SQLiteTransaction],
  ['NodePgSession', usePostgresNotes, pg.PgAsyncTransaction ?? pg.PgTransaction],
]) {
  describe(`the internals of Drizzle's ${kind}`, () => {
    const open = use();

    it('hold the client, and before 1.0 pass it to each prepared statement', async () => {
      const { db, notes } = await open();
      const { session } = db;

      expect(session.constructor[entityKind]).to.equal(kind);
      expect(session).to.include.keys('client', 'dialect', isDrizzle1 ? 'relations' : 'schema');
      const prepared = db.select().from(notes).prepare();
      if (isDrizzle1) {
        expect(prepared).to.include.keys('paramsInErrors').but.not.include.keys('client');
      } else {
        expect(prepared)
          .to.include({ client: session.client })
          .and.nested.include({ 'queryMetadata.type': 'select' })
          .and.include.keys('cache');
      }
      expect(db.delete(notes).returning().constructor[entityKind]).to.match(/Delete$/);
    });

    it("let `transactional` make a `tx` of Drizzle's own class", async () => {
      const { db } = await open();

      await transactional(db).transaction(async (tx) => {
        expect(tx).to.be.instanceOf(Transaction);
        expect(() => transactional(tx)).to.throw('takes the database that drizzle() returns');
      });
    });
  });
}

describe('a libSQL connection that has met SQLITE_BUSY', () => {
  const open = useSqliteNotes();

  for (const [method, isKept] of [
    ['execute', false],
    ['executeMultiple', true],
  ]) {
    it(`${isKept ? 'commits' : 'loses'} its next write, after \`${method}\``, async () => {
      const { client, url } = await open();
      const other = createClient({ url });
      const lock = await other.transaction('write');

      await rejects(client[method]('insert into notes (id) values (1)'), { code: 'SQLITE_BUSY' });
      await lock.rollback();
      await client.execute('insert into notes (id) values (2)');

      expect((await other.execute('select id from notes')).rows).to.have.length(isKept ? 1 : 0);
      other.close();
    });
  }
});

describe('the kind of a statement', () => {
  const KINDS = {
    read: [
      'select "update", \'delete\' from "insert"',
      '/* insert */ (select replace(a, 1, 2)) -- delete',
      'with a as (select 1) select * from a',
    ],
    write: [
      '-- note\n INSERT into a values (1)',
      'with a as (delete from b returning *) select * from a',
      'select 1 from a for no key update',
      'select 1 from a for share',
    ],
    schema: ['create table a (b)', 'drop table a'],
    other: ['pragma foreign_keys = on', 'vacuum', 'call work()', ''],
  };
  for (const [kind, statements] of Object.entries(KINDS)) {
    it(`is ${kind} by its keywords, and not by names, strings or comments`, () => {
      expect(statements.map(statementKind)).to.eql(statements.map(() => kind));
    });
  }
});

describe('setting up a transactional database', () => {
  const open = useSqliteNotes({ inMemory: true });
  const sent = [];
  const send = (text) => (sent.push(text), { rows: [] });

  const dialect = new (lite.SQLiteSyncDialect ?? lite.SQLiteDialect)();
  const syncClient = { prepare: send, transaction: (work) => ({ deferred: work }) };
  const d1Client = { prepare: (text) => ({ bind: () => ({ run: async () => send(text) }) }) };
  const REFUSED = {
    'better-sqlite3': new SQLiteDatabase(
      'sync',
      dialect,
      new BetterSQLiteSession(syncClient, dialect, relations),
      relations,
    ),
    D1: onD1(d1Client),
    'sqlite-proxy': onSqliteProxy(isDrizzle1 ? { run: async (text) => send(text) } : send),
    'pg-proxy': onPgProxy(send),
    'neon-http': pgDatabase(sessionOf('neon-http').NeonHttpSession, send),
  };

  for (const [name, db] of Object.entries(REFUSED)) {
    it(`refuses ${name}, and nothing is written through \`using\``, async () => {
      const isPostgres = db instanceof PgDatabase;
      const source = new DrizzleSource(db, isPostgres ? notesIn.postgresql : notesIn.sqlite);

      expect(() => transactional(db)).to.throw(/^transactional\(\) needs a driver with async/);
      await rejects(
        async () => db.transaction((tx) => source.using(tx).create({ id: 1 })),
        isPostgres ? /transactions/i : refusal(/^source.using\(\) needs a driver/),
      );
      expect(sent.join()).not.to.include('insert');
    });
  }

  it('refuses a driver that it does not know, replicas, and what is no database', async () => {
    const [{ db }, { db: replica }] = [await open(), await open()];

    expect(() => transactional(pgDatabase(PostgresJsSession, {}))).to.throw(
      'not PostgresJsSession',
    );
    expect(() => transactional(lite.withReplicas(db, [replica]))).to.throw('replicas');
    expect(() => transactional(undefined)).to.throw('takes the database');
    const replicated = lite.withReplicas(transactional(db), [replica]);
    expect(new DrizzleSource(replicated, notesIn.sqlite).$isTransactional).to.equal(false);
  });

  it('refuses bad options, and options that would be ignored', async () => {
    const { db } = await open();

    expect(() => transactional(db, { timeOut: 5 })).to.throw('Write "timeout"');
    expect(() => transactional(db, { timeout: 0 })).to.throw('at least 1');
    expect(transactional(transactional(db))).to.equal(db);
    expect(() => transactional(db, { timeout: 5 })).to.throw('called twice');
  });

  it('refuses a database whose sources have cached statements that would not join', async () => {
    const { db, ids } = await open();
    await ids();

    expect(() => transactional(db)).to.throw('after a source had used the database');
  });
});

describe("Drizzle's PGlite driver, over a mock of PGlite on a real connection", () => {
  const open = usePostgresNotes({ single: true });

  it('commits, notices an aborted transaction, and logs no values', async () => {
    const { client, notes, run } = await open();
    const pglite = {
      exec: (script) => client.query(script),
      query: (query, params, { rowMode } = {}) =>
        client.query({ text: query, rowMode }, params).then(
          ({ rows }) => ({ rows }),
          (error) => Promise.reject(Object.assign(error, { query, params })),
        ),
    };
    const db = transactional(pgDatabase(sessionOf('pglite').PgliteSession, pglite));
    const source = new DrizzleSource(db, notes);

    await db.transaction(() => source.create({ id: 1 }));
    const swallowing = () =>
      source.create({ id: 2 }).then(() => source.create({ id: 1 }).catch(String));
    await rejects(db.transaction(swallowing), /aborted/);

    expect(await source.count()).to.equal(1);
    await run('drop table notes');
    const error = await source.create({ id: 3, title: 'Secret' }).catch((thrown) => thrown);
    expect(error).to.include({ code: '42P01' }).and.not.have.any.keys('query', 'params');
  });
});

describe('remote libSQL, over a mock of the Hrana protocol on a real file', () => {
  const open = useSqliteNotes();
  let server;
  afterEach(() => server.close().closeAllConnections());

  /** Serves one stream at a time, on the one connection of `Database`. */
  async function remote() {
    const { url, notes, ids } = await open();
    const Database = createRequire(import.meta.url)('libsql');
    const file = new Database(url.slice('file:'.length));
    const texts = new Map();
    const encode = (value) =>
      value === null
        ? { type: 'null' }
        : { type: typeof value === 'number' ? 'integer' : 'text', value: String(value) };

    function execute({ sql, sql_id: id, args = [] }) {
      const statement = file.prepare(sql ?? texts.get(id));
      const values = args.map(({ value = null }) => value);
      const cols = statement.columns().map(({ name }) => ({ name }));
      const rows = cols.length ? statement.raw().all(values) : (statement.run(values), []);
      return { cols, rows: rows.map((row) => row.map(encode)), affected_row_count: 0 };
    }
    const failure = ({ message }) => ({ message: `SQLite error: ${message}`, code: 'UNKNOWN' });
    function batch({ steps }) {
      const outcome = { step_results: [], step_errors: [] };
      for (const { stmt, condition } of steps) {
        let [result, error] = [null, null];
        try {
          if (!condition || outcome.step_results[condition.step]) result = execute(stmt);
        } catch (thrown) {
          error = failure(thrown);
        }
        outcome.step_results.push(result);
        outcome.step_errors.push(error);
      }
      return outcome;
    }
    function answer({ type, ...request }) {
      try {
        if (type === 'store_sql') texts.set(request.sql_id, request.sql);
        if (type === 'close' && file.inTransaction) file.exec('rollback');
        const result = request.stmt ? execute(request.stmt) : request.batch && batch(request.batch);
        return { type: 'ok', response: { type, result } };
      } catch (thrown) {
        return { type: 'error', error: failure(thrown) };
      }
    }
    server = createServer(async (request, response) => {
      const results = (await json(request)).requests.map(answer);
      response.end(JSON.stringify({ baton: 'stream', results }));
    });
    await once(
      server.listen(0, '127.0.0.1').on('close', () => file.close()),
      'listening',
    );
    const db = transactional(onLibsql(`http://127.0.0.1:${server.address().port}`));
    return { db, source: new DrizzleSource(db, notes), ids };
  }

  it('commits and rolls back, and finds a violation without an extended code', async () => {
    const { db, source, ids } = await remote();
    const both = (id) => source.create({ id }).then(() => source.create({ id: 9, title: 'A' }));

    await db.transaction(() => source.create({ id: 1, title: 'A' }));
    await rejects(
      db.transaction(() => both(2)),
      { detail: { title: ['Another record already has this value.'] } },
    );

    expect(await ids()).to.eql([1]);
  });

  it('commits nothing after an error that has rolled the transaction back', async () => {
    const { db, source, ids } = await remote();

    const outcome = db.transaction(async () => {
      await source.create({ id: 1 });
      await rejects(async () => await db.run('insert or rollback into notes (id) values (1)'));
      await source.create({ id: 2 });
    });

    await rejects(outcome, { code: 'TRANSACTION_CLOSED' });
    expect(await ids()).to.eql([]);
  });
});
